"""The gateware's CAN frames: reporter and controller under Verilator, heard by a second node.

They are simulated apart from the lanes, since they hold the table and compile in seconds.
"""

import ctypes
import weakref
from ctypes import c_uint64, c_void_p
from pathlib import Path

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CARRIERS, Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.contents import SENDING_ORDER
from cabsig.models.protocol.can.frame import MOST_BYTES
from cabsig.models.twins.io.reporter import SentFrame
from cabsig.sim.engines.rtl.build import build_library, elaborated, load_library


class RtlBus:
    """A simulated CAN bus, so idle that each report's frames are sent before the next report."""

    def __init__(self, design: Design, table: AlsenTable, train_class: str) -> None:
        gateware = elaborated(f"{__package__}.bus_fixture", "the bus", design, table, train_class)
        harness = Path(__file__).with_name("bus.cpp")
        self._library = library = load_library(build_library(gateware, harness, "bus"))
        words = np.ctypeslib.ndpointer(np.uint64, flags="C_CONTIGUOUS")
        library.bus_open.restype = c_void_p
        library.bus_run.argtypes = [c_void_p, words, c_uint64, c_uint64, words, c_uint64]
        library.bus_run.restype = ctypes.c_int64
        library.bus_close.argtypes = [c_void_p]
        self._bus = library.bus_open()
        self.close = weakref.finalize(self, library.bus_close, self._bus)

    def feed(self, reports: list[int], settings: Settings) -> list[SentFrame]:
        """The frames that packed reports cause."""
        rows = np.zeros((len(SENDING_ORDER) * len(reports), 3), np.uint64)
        carrier = ALSN_CARRIERS.index(settings.alsn_carrier)
        packed = np.array(reports, np.uint64)
        count = self._library.bus_run(self._bus, packed, len(packed), carrier, rows, len(rows))
        if count < 0:
            raise CabsigError(
                "the gateware's CAN frames did not end; this is a fault in the design"
            )
        return [
            SentFrame(report, identifier, data.to_bytes(MOST_BYTES, "little"))
            for report, identifier, data in rows[:count].tolist()
        ]
