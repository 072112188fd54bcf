"""A board for those who have none: the whole device under Verilator, on a pseudo-terminal."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.device import FOLDED_CLOCK_HZ, Device
from cabsig.hdl.export.verilog import to_verilog
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design
from cabsig.sim.engines.verilator import Recipe, build_simulator
from cabsig.sim.formats.alsen_table import load_table

# The module that the harness drives, with the ports `clk`, `rx` and `tx`.
TOP = "pins"

_CLOCK_HZ = 2_000_000
_CLOCKS_PER_BIT = 4
_RECIPE = Recipe(
    kind="board",
    verilator_flags=("-O3", "--x-assign", "fast", "--no-assert"),
    compiler_flags=("-O1", "-DVL_TIME_CONTEXT"),
    runtime_flags=("-O0",),
)


class BoardSimulator(NamedTuple):
    """A program that runs a board, and the timing for which that board was built."""

    program: Path
    clock_hz: float
    clocks_per_bit: int


class _Bench(wiring.Component):
    """The device with its audio output looped to its input, alone on its CAN bus."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.clock_hz = FOLDED_CLOCK_HZ if design.folded else _CLOCK_HZ
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.device = device = Device(
            self._design,
            table=load_table(None),
            clock_hz=self.clock_hz,
            baud=self.clock_hz / _CLOCKS_PER_BIT,
        )
        m.d.comb += [
            device.rx.eq(self.rx),
            self.tx.eq(device.tx),
            device.sdin.eq(device.sdout),
            device.can_rx.eq(device.can_tx),
            # A handle at rest returns only the second test signal.
            device.rb[1].eq(device.handle_test[1]),
            device.rbs[1].eq(device.handle_test[1]),
        ]
        return m


def build_program(recipe: Recipe, verilog: Mapping[str, str]) -> Path:
    """Compiles Verilog files, one of which holds `TOP`, with the harness."""
    harness = Path(__file__).with_name("board_pins.cpp")
    sources = {**verilog, harness.name: harness.read_text(encoding="utf-8")}
    return build_simulator(recipe, TOP, sources)


def device_simulator(design: Design) -> BoardSimulator:
    bench = _Bench(design)
    program = build_program(_RECIPE, {"pins.v": to_verilog(bench, TOP)})
    return BoardSimulator(program, bench.clock_hz, _CLOCKS_PER_BIT)


class SimulatedBoard:
    """A simulated board that runs from power-up until closed. Open `port` as a real board's."""

    def __init__(self, simulator: BoardSimulator) -> None:
        if not hasattr(os, "openpty"):
            raise CabsigError("a simulated board needs a system with pseudo-terminals")
        import tty

        self._simulator = simulator
        # The user's end is held open too, so that the line stays up between two users.
        self._ends = self._board_end, user_end = os.openpty()
        tty.setraw(user_end)
        self.port = os.ttyname(user_end)
        self._process = self._power_up()

    def power_cycle(self) -> None:
        """Restarts the chip while its port stays open, as loading a bitstream does."""
        self._power_down()
        self._process = self._power_up()

    def wait(self, seconds: float | None = None) -> None:
        """Lets the board run for so long, or else for ever."""
        try:
            status = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return
        raise CabsigError(f"the simulated board stopped, with exit status {status}")

    def close(self) -> None:
        self._power_down()
        for end in self._ends:
            os.close(end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _power_up(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [str(part) for part in self._simulator],
            stdin=self._board_end,
            stdout=self._board_end,
            process_group=0,  # Ctrl-C is for its owner, who may have a last request to make.
        )

    def _power_down(self) -> None:
        self._process.kill()
        self._process.wait()
