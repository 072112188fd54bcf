"""Twin of the crest counter: from axles and wagons to cuts, in one lane and in three."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cabsig.models.kernels import kernel
from cabsig.models.layout import Records
from cabsig.models.redundancy import ARCHITECTURES, RosterTwin
from cabsig.models.yard.counter_axles import AXLE, DETECTOR, NOTHING, TIME_MASK, detect_axle
from cabsig.models.yard.counter_wagons import (
    COUPLING,
    FIRST,
    GAUGE,
    PARSER,
    gauge_spacing,
    parse_spacing,
)
from cabsig.models.yard.interface import CUT, TICK_SAMPLES

ARCHITECTURE = ARCHITECTURES["2oo3"]
# In ticks: 20 s, for a restarted lane cannot match the others until a new cut has come.
TRIAL = 2048
# More axles than fit between the sensors. A sensor is dead if the other counts as many alone.
MOST_BETWEEN = 8
# A lobe is 0.10 to 0.15 m long, so this many are further than any axle has to go.
QUIET_LOBES = 128
SLOWING_LOBES = 32  # the part of them allowed for slowing, which an implausible cut does not get
SLOW_LOBE = 48  # samples; a cut below about 2.5 m/s may still be on the train, and stop with it

_SOUND, _ENDED, _IMPLAUSIBLE, _WAGON, _AXLE = (
    1 << CUT.offset(name) for name in ("sound", "ended", "implausible", "wagons", "axles")
)
MOST_WAGONS, MOST_AXLES = _AXLE // _WAGON - 1, (1 << CUT.width) // _AXLE - 1

_NUMBERS = (
    *("now", "passing", "implausible", "halted", "standing", "wagons", "axles", "gauged"),
    *("oldest", "between", "lobe", "quiet", "first_missed", "second_missed"),
)
LANE = np.dtype(
    [
        *((name, np.int64) for name in _NUMBERS),
        ("entered", np.int64, MOST_BETWEEN),
        ("first", DETECTOR),
        ("second", DETECTOR),
        ("gauge", GAUGE),
        ("parser", PARSER),
    ]
)

Words = NDArray[np.int64]


def new_lane() -> Records:
    """A lane's state after reset, for `count_ticks`."""
    return np.zeros(1, LANE)


@kernel
def _begin_cut(lane: Any) -> None:
    lane.passing = 1
    lane.implausible = lane.halted = lane.wagons = lane.axles = lane.gauged = lane.between = 0
    lane.parser.expects, lane.parser.depth = FIRST, 0


@kernel
def _enter(lane: Any) -> None:
    lane.first_missed, lane.second_missed = 0, min(lane.second_missed + 1, MOST_BETWEEN)
    if lane.between == MOST_BETWEEN or lane.axles == MOST_AXLES:
        lane.implausible = 1
    lane.axles = min(lane.axles + 1, MOST_AXLES)
    if lane.between < MOST_BETWEEN:
        lane.entered[(lane.oldest + lane.between) % MOST_BETWEEN] = lane.first.crossed
        lane.between += 1


@kernel
def _leave(lane: Any) -> None:
    lane.second_missed, lane.first_missed = 0, min(lane.first_missed + 1, MOST_BETWEEN)
    if lane.between == 0:
        lane.implausible = 1
        return
    spacing = gauge_spacing(lane.gauge, lane.entered[lane.oldest], lane.second.crossed)
    lane.oldest = (lane.oldest + 1) % MOST_BETWEEN
    lane.between -= 1
    if lane.gauged and not lane.implausible:
        fits = parse_spacing(lane.parser, spacing)
        whole = lane.parser.expects == COUPLING
        if not fits or (whole and lane.wagons == MOST_WAGONS):
            lane.implausible = 1
        elif whole:
            lane.wagons += 1
    lane.gauged = 1


@kernel
def _end_tick(lane: Any) -> int:
    if lane.passing:
        silent = lane.quiet <= lane.implausible * lane.lobe * SLOWING_LOBES
        if lane.between == 0 and (lane.halted or not lane.implausible):
            if lane.halted or lane.parser.expects == COUPLING:
                lane.passing = 0
            else:
                lane.implausible = 1
        elif silent and not lane.standing:
            # Counts that may be wrong cannot end a cut, so silence does. A cut that has only
            # stopped keeps its counts, and is waited for: once, since it may have lost an axle.
            stopped = lane.lobe >= SLOW_LOBE and not lane.implausible
            lane.halted = lane.standing = lane.passing = stopped
            lane.implausible = 1
    begun = lane.passing or lane.axles or lane.implausible
    return (
        _SOUND * (max(lane.first_missed, lane.second_missed) < MOST_BETWEEN)
        + _ENDED * (begun and not lane.passing)
        + _IMPLAUSIBLE * lane.implausible
        + _WAGON * lane.wagons
        + _AXLE * (max(lane.axles, 1) if begun else 0)
    )


@kernel
def count_ticks(state: Records, sensors: NDArray[np.int16], words: Words) -> None:
    """Runs one lane through whole ticks of samples, and puts a packed `CUT` in `words` for each."""
    lane = state[0]
    for tick in range(len(sensors) // TICK_SAMPLES):
        for n in range(tick * TICK_SAMPLES, (tick + 1) * TICK_SAMPLES):
            first = detect_axle(lane.first, sensors[n, 0], lane.now)
            second = detect_axle(lane.second, sensors[n, 1], lane.now)
            lane.now = (lane.now + 1) & TIME_MASK
            if first == NOTHING and second == NOTHING:
                lane.quiet = max(lane.quiet - 1, 0)
                continue
            if not lane.passing:
                _begin_cut(lane)
            lane.lobe = lane.second.width if first == NOTHING else lane.first.width
            lane.quiet, lane.standing = lane.lobe * QUIET_LOBES, 0
            if max(first, second) > AXLE:
                lane.implausible, lane.halted = 1, 0
            if first == AXLE:
                _enter(lane)
            if second == AXLE:
                _leave(lane)
        words[tick] = _end_tick(lane)


class CounterTwin:
    """The three lanes and their voter. One state stands for all the lanes that are in step.

    Each bit of `upset` inverts the lowest bit of a lane's word, as the gateware's port does.
    """

    def __init__(self) -> None:
        self.upset = 0
        self._common = new_lane()
        self._states = dict.fromkeys(range(ARCHITECTURE.lanes), self._common)
        self._roster: RosterTwin | None = None

    def step(self, sensors: NDArray[np.int16], words: Words, shut_out: Words) -> None:
        """For each whole tick of samples: the voted `CUT`, packed, and the lanes with no vote."""
        if self._roster is None and not self.upset:
            count_ticks(self._common, sensors, words)
            shut_out[:] = 0
            return
        self._roster = roster = self._roster or RosterTwin(ARCHITECTURE, TRIAL)
        for tick, block in enumerate(sensors.reshape(-1, TICK_SAMPLES, 2)):
            voted, out = roster.end_block(self._outputs(block))
            words[tick], shut_out[tick] = voted or 0, sum(1 << lane for lane in out)
            self._states = {
                lane: self._states[lane] if lane in self._states else new_lane()
                for lane in roster.running
            }

    def _outputs(self, block: NDArray[np.int16]) -> dict[int, int]:
        word, given = np.zeros(1, np.int64), {}
        for key, state in {id(state): state for state in self._states.values()}.items():
            count_ticks(state, block, word)
            given[key] = int(word[0])
        return {n: given[id(state)] ^ self.upset >> n & 1 for n, state in self._states.items()}
