"""Twin of all a yard's nodes, a step at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.yard.frames import (
    CIRCUITS_FRAME,
    CUT_FRAME,
    CUT_NUMBERS,
    POINTS_FRAME,
    REPORT_FRAMES,
)
from cabsig.models.protocol.yard.interface import (
    CIRCUITS,
    CUT,
    LEFT,
    NODE_POINTS,
    RIGHT,
    STEP_TICKS,
    Drives,
    LinesideInputs,
)
from cabsig.models.protocol.yard.messages import BusFrame
from cabsig.models.railway.yard_plan import Plan
from cabsig.models.twins.yard.circuits import EVERY_INPUT, new_circuits, tick_circuits
from cabsig.models.twins.yard.counter import CounterTwin
from cabsig.models.twins.yard.point import (
    BOTH,
    DRIVE_AT,
    POSITION_AT,
    RETURNED_AT,
    SOUND_AT,
    TRIPPED_AT,
    new_points,
    tick_point,
)
from cabsig.models.twins.yard.relay import RelaysTwin, agreed_command, buses_heard
from cabsig.models.twins.yard.reporter import ABSENT, ReportersTwin, Words, drain, report_tick

_CUT, _CIRCUITS, _POINTS = map(REPORT_FRAMES.index, (CUT_FRAME, CIRCUITS_FRAME, POINTS_FRAME))
# Each field of the `CUT` word: its place there, its mask, and its place in the frame.
_CUT_FIELDS = tuple(
    (CUT.offset(name), (1 << CUT_FRAME.widths[name]) - 1, CUT_FRAME.starts[name])
    for name in CUT.fields
)
_ENDED_AT, _AXLES_AT = CUT.offset("ended"), CUT.offset("axles")
_AXLES = 1 << CUT_FRAME.widths["axles"]
_SOUND_INPUTS_AT = CIRCUITS.offset("sound")
_NUMBER, _SHUT_OUT = (CUT_FRAME.starts[name] for name in ("number", "shut_out"))
_FREE, _FAULTY, _HEARS = (CIRCUITS_FRAME.starts[name] for name in ("free", "faulty", "hears"))
_SOUND, _LEFT, _RIGHT, _MOVING, _RETURNED, _TRIPPED = (
    POINTS_FRAME.starts[name]
    for name in ("sound", "left", "right", "moving", "returned", "tripped")
)


class NodesTwin:
    """All a yard's nodes: the gateware's drives and frames, with buses that take no time.

    `dead_buses` has a bit for each bus that carries nothing, and `upset` one for each lane of the
    counter whose word is spoilt. Both may be changed between steps.
    """

    def __init__(self, plan: Plan) -> None:
        self.dead_buses = self.upset = 0
        self._now = 0
        self._counter = CounterTwin()
        self._relays, self._reporters = RelaysTwin(plan.nodes), ReportersTwin(plan.nodes)
        self._reporters.contents[1:, _CUT] = ABSENT
        self._cuts, self._shut_out = np.zeros(STEP_TICKS, np.int64), np.zeros(STEP_TICKS, np.int64)
        self._numbering = new_state("number", "passing")
        self._circuits, self._points = new_circuits(plan.nodes), new_points(len(plan.points))
        self._drives_shape = STEP_TICKS, plan.nodes * NODE_POINTS

    def step(
        self, field: LinesideInputs, commands: Sequence[BusFrame]
    ) -> tuple[Drives, list[BusFrame]]:
        """The commands arrive before the step's first tick."""
        if commands:
            self._relays.receive(commands, self._now, self.dead_buses)
        self._counter.upset = self.upset
        self._counter.step(field.sensors, self._cuts, self._shut_out)
        drives, reporters = np.zeros(self._drives_shape, np.uint8), self._reporters
        count = _step(
            self._now,
            self.dead_buses,
            self._cuts,
            self._shut_out,
            field.to_same,
            field.to_opposite,
            field.machines,
            self._numbering,
            self._circuits,
            self._points,
            self._relays.held,
            reporters.contents,
            reporters.reported,
            reporters.halves,
            reporters.sent,
            drives,
        )
        self._now += STEP_TICKS
        return drives, reporters.frames(count) if count else []


@kernel
def _step(
    now: int,
    dead: int,
    cuts: Words,
    shut_out: Words,
    to_same: NDArray[np.uint32],
    to_opposite: NDArray[np.uint32],
    machines: NDArray[np.uint8],
    numbering: Records,
    circuits: Records,
    points: Records,
    held: Words,
    contents: Words,
    reported: Words,
    halves: Words,
    sent: Words,
    drives: Drives,
) -> int:
    # A bus that has just come back first takes what has been waiting for it.
    count = drain(reported, halves, now, dead, sent, 0)
    for tick in range(STEP_TICKS):
        contents[0, _CUT] = _cut_content(numbering, cuts[tick]) | shut_out[tick] << _SHUT_OUT
        for node in range(len(circuits)):
            heard = buses_heard(held, node, now)
            inputs = tick_circuits(circuits[node], to_same[tick, node], to_opposite[tick, node])
            contents[node, _CIRCUITS] = _circuits_content(inputs) | heard << _HEARS
            content, first = 0, node * NODE_POINTS
            for n in range(min(NODE_POINTS, len(points) - first)):
                command, machine = agreed_command(held, node, heard, n), machines[tick, first + n]
                word = tick_point(points[first + n], command, inputs >> n & 1, machine)
                drives[tick, first + n] = word >> DRIVE_AT & BOTH
                content |= _point_content(word) << n
            contents[node, _POINTS] = content
        now += 1
        report_tick(contents, reported, halves, now)
        count = drain(reported, halves, now, dead, sent, count)
    return count


@kernel
def _cut_content(numbering: Records, word: int) -> int:
    state = numbering[0]
    # A word of zeros is no verdict, and must not make two cuts of one.
    if word:
        passing = (word >> _AXLES_AT) % _AXLES != 0 and not word >> _ENDED_AT & 1
        if passing and not state["passing"]:
            state["number"] = (state["number"] + 1) % CUT_NUMBERS
        state["passing"] = passing
    content: int = state["number"] << _NUMBER
    for place, mask, start in _CUT_FIELDS:
        content |= (word >> place & mask) << start
    return content


@kernel
def _circuits_content(word: int) -> int:
    unsound, faulty = ~word >> _SOUND_INPUTS_AT & EVERY_INPUT, 0
    while unsound and not unsound & (1 << faulty) - 1:
        faulty += 1
    return (word & EVERY_INPUT) << _FREE | faulty << _FAULTY


@kernel
def _point_content(word: int) -> int:
    """As for the node's first point."""
    position = word >> POSITION_AT & BOTH
    return (
        (word >> SOUND_AT & 1) << _SOUND
        | (position == LEFT) << _LEFT
        | (position == RIGHT) << _RIGHT
        | (word >> DRIVE_AT & BOTH != 0) << _MOVING
        | (word >> RETURNED_AT & 1) << _RETURNED
        | (word >> TRIPPED_AT & 1) << _TRIPPED
    )
