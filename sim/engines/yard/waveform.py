"""What passes in and out of a yard's nodes, as a VCD file on the time axis of the run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from vcd import VCDWriter

from cabsig.models.protocol.can.frame import CAN_DATA, ID_BITS
from cabsig.models.protocol.yard.interface import (
    BUSES,
    NODE_CIRCUITS,
    OVERCURRENT,
    SENSOR_BITS,
    SENSOR_RATE,
    STEP_SAMPLES,
    TICK_SAMPLES,
    Drives,
    LinesideInputs,
)
from cabsig.models.protocol.yard.messages import BusFrame
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.engines.yard.engine import YardEngine
from cabsig.sim.formats.files import whole_text_file, writing

_SAMPLE_US = 10**6 // SENSOR_RATE
_STEP_US = STEP_SAMPLES * _SAMPLE_US
# An engine does not say when in a step a frame went, so a step's frames are drawn this far apart.
_FRAME_US = 10

# Microseconds into the step, a wire's path, and its new value.
_Change = tuple[int, tuple[str, str], int]


class _Recorded:
    def __init__(self, engine: YardEngine, plan: Plan, writer: VCDWriter, path: Path) -> None:
        self._engine, self._writer, self._path = engine, writer, path
        self.dead_buses, self.upset = engine.dead_buses, engine.upset
        self.now_us = 0
        self._sensors = [("sensors", "first"), ("sensors", "second")]
        self._same, self._opposite = (
            [(f"node{node}", name) for node in range(plan.nodes)]
            for name in ("to_same", "to_opposite")
        )
        self._machines, self._drives = (
            [(point.name, name) for point in plan.points] for name in ("machine", "drive")
        )
        widths = {
            **dict.fromkeys(self._sensors, SENSOR_BITS),
            **dict.fromkeys(self._same + self._opposite, NODE_CIRCUITS),
            **dict.fromkeys(self._machines, OVERCURRENT.bit_length()),
            **dict.fromkeys(self._drives, 2),
            **{
                (f"bus_{bus}", name): width
                for bus in BUSES
                for name, width in (("dead", 1), ("identifier", ID_BITS), ("data", CAN_DATA.width))
            },
        }
        self._variables = {
            wire: writer.register_var(
                ("cabsig", wire[0]),
                wire[1],
                "integer" if wire in self._sensors else "wire",
                size=width,
                init=0,
            )
            for wire, width in widths.items()
        }

    def step(
        self, field: LinesideInputs, commands: Sequence[BusFrame]
    ) -> tuple[Drives, list[BusFrame]]:
        self._engine.dead_buses, self._engine.upset = self.dead_buses, self.upset
        drives, frames = self._engine.step(field, commands)
        changes = sorted(self._changes(field, commands, drives, frames))
        with writing(self._path):
            for time, wire, value in changes:
                self._writer.change(self._variables[wire], self.now_us + time, value)
        self.now_us += _STEP_US
        return drives, frames

    def _changes(
        self,
        field: LinesideInputs,
        commands: Sequence[BusFrame],
        drives: Drives,
        frames: list[BusFrame],
    ) -> Iterator[_Change]:
        for wires, rows, samples in (
            (self._sensors, field.sensors, 1),
            (self._same, field.to_same, TICK_SAMPLES),
            (self._opposite, field.to_opposite, TICK_SAMPLES),
            (self._machines, field.machines, TICK_SAMPLES),
            (self._drives, drives, TICK_SAMPLES),
        ):
            for number, row in enumerate(rows[:, : len(wires)].tolist()):
                for wire, value in zip(wires, row, strict=True):
                    yield number * samples * _SAMPLE_US, wire, value
        for number, bus in enumerate(BUSES):
            yield 0, (f"bus_{bus}", "dead"), self.dead_buses >> number & 1
        for start, sent in ((0, commands), (_STEP_US - len(frames) * _FRAME_US, frames)):
            for number, frame in enumerate(sent):
                if not self.dead_buses >> frame.bus & 1:
                    time, scope = start + number * _FRAME_US, f"bus_{BUSES[frame.bus]}"
                    yield time, (scope, "identifier"), frame.identifier
                    yield time, (scope, "data"), frame.data


@contextmanager
def recorded(engine: YardEngine, plan: Plan, path: Path, origin: str) -> Iterator[YardEngine]:
    """The same engine, with a waveform that appears at `path` if the block succeeds."""
    with whole_text_file(path) as file:
        writer = VCDWriter(file, timescale="1 us", date="", version="cabsig", comment=origin)
        recording = _Recorded(engine, plan, writer, path)
        yield recording
        with writing(path):
            writer.close(recording.now_us)
