"""Twin of the crest counter: from the wheel sensors' samples to axles, wagons and cuts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records
from cabsig.models.protocol.yard.interface import CUT, TICK_SAMPLES
from cabsig.models.railway.yard_plan import SENSORS_M
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.vital.lane_manager import LaneManagerTwin

LOBE_LEVEL = 300
# Each comparison is a majority of this many samples, which takes out spikes.
WINDOW = 5
DELAY = WINDOW // 2
SHORTEST_LOBE = 6  # samples; the weakest wheel gives twice as many at 8.5 m/s
LONGEST_LOBE = 511
TIME_BITS = 18
TIME_MASK = (1 << TIME_BITS) - 1

# Where the wheel is: away, in the positive lobe, past the zero, or coming from the wrong side.
AWAY, LEADING, TRAILING, BACKING = range(4)
NOTHING, AXLE, BACKWARDS = range(3)

# `width` is the length of the first lobe, and `crossed` the time of the last positive sample.
DETECTOR = np.dtype(
    [(name, np.int64) for name in ("high", "low", "positive", "phase", "width", "calm", "crossed")]
)
MAJORITIES = sum(1 << bits for bits in range(1 << WINDOW) if bits.bit_count() > DELAY)

RATE_BITS = 24
RATE_SCALE = (1 << RATE_BITS) - 1
BASE_BITS = 9  # spacings are in 512ths of the distance between the sensors
LONGEST_SPACING = (2 << BASE_BITS) - 1
SPACING_UNIT_M = (SENSORS_M[1] - SENSORS_M[0]) / (1 << BASE_BITS)

# The first spacing over another, as fractions: at most 0.68 at the centre, else at least 0.8.
CENTRE_RATIO = (17, 25)
BOGIE_RATIO = (4, 5)
# The other limits are our own. Mirrored spacings may differ by one part in `SYMMETRY`.
SYMMETRY = 5
BOGIE_SPACINGS = (round(1.0 / SPACING_UNIT_M), round(3.0 / SPACING_UNIT_M))
COUPLING_SPACINGS = (round(2.0 / SPACING_UNIT_M), round(5.5 / SPACING_UNIT_M))
MOST_BOGIE_SPACINGS = 3

# What the next spacing should be: a wagon's first, one up to its centre, one after, or a coupling.
FIRST, OPENING, CLOSING, COUPLING = range(4)

# Of the axle before: its times at the two sensors, and its rate of passing between them.
GAUGE = np.dtype([(name, np.int64) for name in ("entered", "left", "rate")])
PARSER = np.dtype(
    [("expects", np.int64), ("depth", np.int64), ("bogie", np.int64, MOST_BOGIE_SPACINGS)]
)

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


@kernel
def detect_axle(detector: Any, sample: int, now: int) -> int:
    """Takes a sample into a `DETECTOR`. An AXLE is told once its negative lobe has begun."""
    window = (1 << WINDOW) - 1
    detector.high = (detector.high << 1 | (sample >= LOBE_LEVEL)) & window
    detector.low = (detector.low << 1 | (sample <= -LOBE_LEVEL)) & window
    detector.positive = (detector.positive << 1 | (sample >= 0)) & window
    if MAJORITIES >> detector.positive & 1:
        detector.crossed = now

    high, low = MAJORITIES >> detector.high & 1, MAJORITIES >> detector.low & 1
    if not (high or low):
        if detector.calm >= detector.width:
            detector.phase = AWAY
        else:
            detector.calm += 1
        return NOTHING
    detector.calm = 0
    if low and detector.phase == TRAILING:
        return NOTHING
    if low and detector.phase == LEADING and detector.width >= SHORTEST_LOBE:
        detector.phase = TRAILING
        return AXLE
    phase = LEADING if high else BACKING
    detector.width = min(detector.width + 1, LONGEST_LOBE) if phase == detector.phase else 1
    detector.phase = phase
    return BACKWARDS if low and detector.width >= SHORTEST_LOBE else NOTHING


@kernel
def _rate(start: int, end: int) -> int:
    return RATE_SCALE // max((end - start) & TIME_MASK, 1)


@kernel
def gauge_spacing(gauge: Any, entered: int, left: int) -> int:
    """The distance from the axle before, given this one's times at the two sensors.

    With a steady acceleration, a mean speed is the speed at the middle of its time. The two axles'
    runs between the sensors have the same four ends as their two intervals at the sensors, so the
    two pairs of speeds have the same sum, and the acceleration drops out.
    """
    rate = _rate(entered, left)
    intervals = _rate(gauge.entered, entered) + _rate(gauge.left, left)
    spacing = ((gauge.rate + rate) << BASE_BITS) // intervals
    gauge.entered, gauge.left, gauge.rate = entered, left, rate
    return min(spacing, LONGEST_SPACING)


@kernel
def parse_spacing(parser: Any, spacing: int) -> bool:
    """Whether the spacing fits. A wagon is whole when the `PARSER` then expects a COUPLING."""
    if parser.expects == COUPLING:
        parser.expects = FIRST
        return COUPLING_SPACINGS[0] <= spacing <= COUPLING_SPACINGS[1]
    if parser.expects == CLOSING:
        parser.depth -= 1
        if parser.depth == 0:
            parser.expects = COUPLING
        mirror = parser.bogie[parser.depth]
        return SYMMETRY * abs(spacing - mirror) <= mirror
    if parser.expects == OPENING:
        first = parser.bogie[0]
        if first * CENTRE_RATIO[1] <= spacing * CENTRE_RATIO[0]:
            parser.expects = CLOSING
            return True
        if first * BOGIE_RATIO[1] < spacing * BOGIE_RATIO[0] or parser.depth == MOST_BOGIE_SPACINGS:
            return False
    parser.expects = OPENING
    parser.bogie[parser.depth] = spacing
    parser.depth += 1
    return BOGIE_SPACINGS[0] <= spacing <= BOGIE_SPACINGS[1]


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
        self._manager: LaneManagerTwin | None = None

    def step(self, sensors: NDArray[np.int16], words: Words, shut_out: Words) -> None:
        """For each whole tick of samples: the voted `CUT`, packed, and the lanes with no vote."""
        if self._manager is None and not self.upset:
            count_ticks(self._common, sensors, words)
            shut_out[:] = 0
            return
        self._manager = manager = self._manager or LaneManagerTwin(ARCHITECTURE, TRIAL)
        for tick, block in enumerate(sensors.reshape(-1, TICK_SAMPLES, 2)):
            voted, out = manager.end_block(self._outputs(block))
            words[tick], shut_out[tick] = voted or 0, sum(1 << lane for lane in out)
            self._states = {
                lane: self._states[lane] if lane in self._states else new_lane()
                for lane in manager.running
            }

    def _outputs(self, block: NDArray[np.int16]) -> dict[int, int]:
        word, given = np.zeros(1, np.int64), {}
        for key, state in {id(state): state for state in self._states.values()}.items():
            count_ticks(state, block, word)
            given[key] = int(word[0])
        return {n: given[id(state)] ^ self.upset >> n & 1 for n, state in self._states.items()}
