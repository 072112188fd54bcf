"""The engine that runs all a yard's nodes under Verilator, on two CAN buses."""

import ctypes
import weakref
from collections.abc import Sequence
from ctypes import c_uint64, c_void_p
from pathlib import Path

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.yard.frames import REPORT_FRAMES
from cabsig.models.protocol.yard.interface import (
    BUSES,
    NODE_POINTS,
    SENSOR_BITS,
    STEP_SECONDS,
    STEP_TICKS,
    TICK_SAMPLES,
    Drives,
    LinesideInputs,
)
from cabsig.models.protocol.yard.messages import BusFrame
from cabsig.models.railway.yard_plan import Plan
from cabsig.models.twins.yard.counter import ARCHITECTURE
from cabsig.sim.engines.rtl.build import build_library, elaborated, load_library
from cabsig.sim.engines.verilator import find_compiler

_CONSTANTS = {
    "BUSES": len(BUSES),
    "NODE_POINTS": NODE_POINTS,
    "SENSOR_MASK": (1 << SENSOR_BITS) - 1,
    "STEP_TICKS": STEP_TICKS,
    "TICK_SAMPLES": TICK_SAMPLES,
}
# Every report at every tick, and up to twice more for a bus that has come back.
_MOST_FRAMES_A_NODE = (STEP_TICKS + 2) * len(BUSES) * len(REPORT_FRAMES)


class RtlYard:
    """The gateware as a `YardEngine`. A tick waits until the live buses have carried its frames."""

    def __init__(self, plan: Plan) -> None:
        self.dead_buses = self.upset = 0
        self._steps = 0
        self._library = library = _load(plan)
        self._field = field = LinesideInputs.for_nodes(plan.nodes)
        self._drives = np.zeros_like(field.machines)
        self._heard = np.zeros((_MOST_FRAMES_A_NODE * plan.nodes, 4), np.uint64)
        inputs = field.sensors, field.to_same, field.to_opposite, field.machines
        addresses = [array.ctypes.data for array in (*inputs, self._drives, self._heard)]
        self._yard = library.yard_open(
            np.array([*addresses, plan.nodes, len(self._heard)], np.uint64)
        )
        self.close = weakref.finalize(self, library.yard_close, self._yard)

    def step(
        self, field: LinesideInputs, commands: Sequence[BusFrame]
    ) -> tuple[Drives, list[BusFrame]]:
        if not self.close.alive:
            raise CabsigError("the yard's engine is closed")
        for name, array in vars(self._field).items():
            array[:] = getattr(field, name)
        rows = np.array([(0, *frame) for frame in commands], np.uint64)
        dead, upset = self.dead_buses % 2 ** len(BUSES), self.upset % 2**ARCHITECTURE.lanes
        count = self._library.yard_step(self._yard, rows, len(rows), dead, upset)
        if count < 0:
            raise CabsigError(
                f"the yard's gateware hung, or its CAN frames did not end, after "
                f"{self._steps * STEP_SECONDS:.1f} s; this is a fault in the design"
            )
        self._steps += 1
        # In a round, the order on the wire hangs on which controller happened to start first.
        heard = sorted(self._heard[:count].tolist(), key=lambda row: row[:-1])
        return self._drives.copy(), [BusFrame(*row[1:]) for row in heard]


def _load(plan: Plan) -> ctypes.CDLL:
    find_compiler()  # Say that it is missing before spending time on the Verilog.
    points = [len(plan.points[n * NODE_POINTS :][:NODE_POINTS]) for n in range(plan.nodes)]
    gateware = elaborated(f"{__package__}.fixture", f"a yard of {plan.tracks} tracks", points)
    constants = "".join(f"constexpr int {n} = {v};\n" for n, v in _CONSTANTS.items())
    harness = Path(__file__).with_name("yard.cpp")
    library = load_library(build_library(gateware, harness, "yard", constants=constants))
    words = np.ctypeslib.ndpointer(np.uint64, flags="C_CONTIGUOUS")
    library.yard_open.argtypes = [words]
    library.yard_open.restype = c_void_p
    library.yard_step.argtypes = [c_void_p, words, c_uint64, c_uint64, c_uint64]
    library.yard_step.restype = ctypes.c_int64
    library.yard_close.argtypes = [c_void_p]
    library.yard_close.restype = None
    return library
