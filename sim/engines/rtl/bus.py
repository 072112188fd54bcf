"""The gateware's CAN frames: reporter and controller under Verilator, heard by a second node.

They are simulated apart from the lanes, since they hold the table and compile in seconds.
"""

import ctypes
import weakref
from ctypes import c_uint64, c_void_p
from pathlib import Path

import numpy as np
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.io.reporter import Reporter, health_code
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CARRIERS, REPORT, Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.contents import SENDING_ORDER
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_DATA, ID_BITS, MOST_BYTES
from cabsig.models.twins.io.reporter import SentFrame
from cabsig.sim.engines.gating.verilog import gated_verilog
from cabsig.sim.engines.rtl.build import TOP, Gateware, build_library, load_library

_CLOCKS_PER_BIT = 8


class _Bus(wiring.Component):
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        super().__init__(
            {
                "clk": In(1),
                "report": In(REPORT.width),
                "reported": In(1),
                "carrier": In(2),
                "busy": Out(1),
                "heard": Out(1),
                "identifier": Out(ID_BITS),
                "data": Out(CAN_DATA.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.comb += sync.clk.eq(self.clk)
        m.submodules.reporter = reporter = self._reporter
        m.submodules.sender = sender = CanController(clock_hz=_CLOCKS_PER_BIT * BIT_RATE)
        m.submodules.listener = listener = CanController(clock_hz=_CLOCKS_PER_BIT * BIT_RATE)
        wiring.connect(m, reporter.o, sender.i)
        m.d.comb += [
            reporter.i.payload.eq(self.report),
            reporter.i.valid.eq(self.reported),
            reporter.alsn_carrier.eq(self.carrier),
            reporter.status.self_test_passed.eq(1),
            reporter.health_code.eq(health_code(reporter.i.p, reporter.status, coil_silent=0)),
            sender.rx.eq(sender.tx & listener.tx),
            listener.rx.eq(sender.rx),
            self.busy.eq(reporter.o.valid),
            self.heard.eq(listener.o.valid),
            self.identifier.eq(listener.o.payload.id),
            self.data.eq(listener.o.payload.data),
        ]
        return m


class RtlBus:
    """A simulated CAN bus, so idle that each report's frames are sent before the next report."""

    def __init__(self, design: Design, table: AlsenTable, train_class: str) -> None:
        fixture = _Bus(Reporter(design, table, train_class=train_class))
        gateware = Gateware(gated_verilog(fixture, TOP), [])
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
