"""The onboard unit's interface: what it is told, and what it shows.

Positions are metres along the line, of the train's head, and grow in the direction of travel.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import HIGHEST_KMH, AlsenTable
from cabsig.models.railway.gradients import Gradient, Profile
from cabsig.models.railway.stock import Stock
from cabsig.sim.control.onboard.mechanisms import Mechanisms, check_mechanisms

FIXED_BLOCK, MOVING_BLOCK = "fixed-block", "moving-block"
_LONGEST_TRAIN_M = 10_000

# Each kind of event in words for people, with a place for its detail.
EVENT_WORDS = {
    "ready": "the unit is ready",
    "aspect": "aspect {}",
    "refused": "code refused: {}",
    "no-signal": "no signal from the receiver: {}",
    "check": "check of the driver ({})",
    "whistle": "whistle ({})",
    "answered": "the driver answers",
    "brake": "EMERGENCY BRAKE: {}",
    "released": "emergency brake released",
    "radio": "radio: {}",
    "mode": "{} working",
    "link": "radio link: {}",
    "odometer-lost": "odometers lost: {}",
    "pair-failed": "unit: {}",
    "fault": "fault {}",
    "fault-cleared": "fault cleared {}",
}
BRAKE_WORDS = {
    "power-up": "moving before the unit was ready",
    "vigilance": "the driver did not answer",
    "overspeed": "overspeed",
    "red-speed": "too fast on red",
    "passed-red": "a red signal was passed",
    "rollaway": "the train is rolling away",
    "radio-stop": "a stop order by radio",
    "authority": "too fast for the end of authority",
    "odometers": "both odometers are lost",
    "unit-failed": "the unit has failed",
}
EVENT_KINDS, BRAKE_CAUSES = tuple(EVENT_WORDS), tuple(BRAKE_WORDS)

# For `OnboardUnit.inject(fault, copy=n)`. Copies 0 and 1 are pair A; 2 and 3 are pair B.
COPY_FAULTS = ("copy-dead", "copy-frozen", "copy-permissive")
# For `OnboardUnit.inject(fault)`. They act on frames as these come off the bus.
BUS_FAULTS = (
    "frames-lost",
    "frames-repeated",
    "frames-corrupt",
    "odometer-a-lost",
    "odometer-b-lost",
    "fixes-lost",
)


def _require(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise CabsigError(f"{name} should be from {least:g} to {most:g}, not {value}")


@dataclass(frozen=True, kw_only=True)
class TrainData:
    """The train's figures, entered at power-up. The braking curve assumes `deceleration` (m/s²)
    after `brake_delay_s`.

    `tuning` is the SG of the block where the train stands; with None, the first one heard.
    `start_m` is where it stands; with None, that is unknown until the first fix.

    A `radio_level` of 1 or 2 has the end of authority supervised, and so has `protected`, which
    keeps a train of any level short of a red on the map. That counts on an emergency brake of
    `emergency_deceleration` after `emergency_delay_s` (its delay and half its build-up), and on
    traction that gives at most `acceleration`. With None, the braking curve's figures serve.
    `radio_train_data` fills these three in from a `Stock`.
    """

    train_class: str = "freight"
    length_m: float = 400.0
    max_kmh: float = 90.0
    white_kmh: float = 40.0
    deceleration: float = 0.3
    brake_delay_s: float = 6.0
    tuning: int | None = None
    start_m: float | None = None
    radio_level: int = 0
    emergency_deceleration: float | None = None
    emergency_delay_s: float | None = None
    acceleration: float = 0.5
    protected: bool = False

    def __post_init__(self) -> None:
        _require("length_m", self.length_m, 0, _LONGEST_TRAIN_M)
        _require("max_kmh", self.max_kmh, 1, 2 * HIGHEST_KMH)
        _require("white_kmh", self.white_kmh, 0, HIGHEST_KMH)
        _require("deceleration", self.deceleration, 0.01, 5)
        _require("brake_delay_s", self.brake_delay_s, 0, 60)
        _require("start_m", self.start_m or 0, -1e8, 1e8)
        _require("acceleration", self.acceleration, 0, 100)
        if self.emergency_deceleration is not None:
            _require("emergency_deceleration", self.emergency_deceleration, 0.01, 5)
        _require("emergency_delay_s", self.emergency_delay_s or 0, 0, 60)
        if self.radio_level not in (0, 1, 2):
            raise CabsigError(f"radio_level should be 0, 1 or 2, not {self.radio_level}")

    def measured(self, length_m: float | None) -> "TrainData":
        """With the length that a wayside sensor found, if that is the greater."""
        return replace(self, length_m=min(max(self.length_m, length_m or 0), _LONGEST_TRAIN_M))


def radio_train_data(data: TrainData, stock: Stock, level: int) -> TrainData:
    """`data` with a radio level, or 0, and with what the supervision needs to know of `stock`."""
    return replace(
        data,
        radio_level=level,
        emergency_delay_s=stock.brake_lag_s,
        emergency_deceleration=stock.emergency_rate,
        acceleration=stock.traction_rate(0),
    )


class SpeedLimit(NamedTuple):
    """A speed limit, from when the head reaches `start_m` until the tail has left `end_m`."""

    start_m: float
    end_m: float
    kmh: float


class MapObject(NamedTuple):
    """A thing on the map. Red-yellow stops at a "signal"; any other `kind` is only displayed."""

    position_m: float
    name: str
    kind: str = "signal"


@dataclass(frozen=True, kw_only=True)
class LineMap:
    """The onboard map. Fixes are used only with `posts`: surveyed (metres, latitude, longitude).

    `uncoded` are the places of the signals that end a block with no transmitter.
    """

    limits: tuple[SpeedLimit, ...] = ()
    objects: tuple[MapObject, ...] = ()
    posts: tuple[tuple[float, float, float], ...] = ()
    gradients: tuple[Gradient, ...] = ()
    uncoded: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        Profile(self.gradients)
        for start_m, end_m, kmh in self.limits:
            _require("a limit's end_m", end_m, start_m, math.inf)
            _require("a limit's kmh", kmh, 0, 2 * HIGHEST_KMH)
        for position_m, _, _ in self.objects:
            _require("an object's position_m", position_m, -1e8, 1e8)


class Inputs(NamedTuple):
    """The cab's wires and the radio's orders, each for as long as it stands.

    `reverser` is 1 forward, 0 neutral or -1 back. `traction` says that the driver asks for power:
    a train that starts without it is rolling away. `tune` is an SG that the driver enters.

    `signal_open` is a protected train's button, for the driver who sees the next signal open.

    The fields between `tune` and that count only with a radio level; `RadioTerminal` sets them.
    `authority_m` is the end of the radio's authority, and `whole` the proof of train integrity.
    `pass_signal` names the one signal of the map that may be passed at red.
    """

    rb: bool = False
    rbs: bool = False
    reverser: int = 1
    traction: bool = False
    brake_pipe_kpa: float = 500.0
    stop_order: bool = False
    pass_red: bool = False
    radio_limit_kmh: float | None = None
    tune: int | None = None
    link_alive: bool = False
    authority_m: float | None = None
    whole: bool = True
    temporary_limits: tuple[SpeedLimit, ...] = ()
    cab_command: int | None = None
    pass_signal: str | None = None
    measured_length_m: float | None = None
    signal_open: bool = False


class Display(NamedTuple):
    """The cab display and the unit's outputs. The defaults are those of a dead unit.

    `aspect` is white, red, red-yellow, yellow, green or flashing-white, and `channel` the system
    that it came from. `free_blocks` of the six lamps are lit. `route` is straight or diverging,
    where ALS-EN says; `direction` is the motion: 1, 0 or -1. `distance_m` is to `next_object`.
    `vigilance` is the lamp that asks for a handle. Until `ready`, traction is forbidden.

    With a radio level or protection, `authority_m` is the end of authority that is supervised, from
    the radio or from the cab signal; `authority_distance_m` is to it, and `authority_kmh` is what
    its curve alone permits. With no authority that is 0. While `by_radio`, the aspect and the
    lineside signals do not bind the train. The head is within `error_m` of `position_m`.
    """

    aspect: str = "red"
    free_blocks: int = 0
    channel: str | None = None
    route: str | None = None
    actual_kmh: int = 0
    permitted_kmh: int = 0
    target_kmh: int = 0
    direction: int = 0
    position_m: float | None = None
    next_object: str | None = None
    distance_m: float | None = None
    vigilance: bool = False
    whistle: bool = False
    emergency_brake: bool = True
    brake_cause: str | None = "unit-failed"
    ready: bool = False
    mode: str = FIXED_BLOCK
    authority_m: float | None = None
    authority_distance_m: float | None = None
    error_m: float | None = None
    authority_kmh: float | None = None
    by_radio: bool = False


class UnitEvent(NamedTuple):
    """An event of one of `EVENT_KINDS`. `detail` is the aspect, cause, pair or reason."""

    t: float
    kind: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that a unit is built from, and so all that a replay needs besides the inputs."""

    table: AlsenTable
    train_data: TrainData
    line_map: LineMap
    without: frozenset[str] = frozenset()
    alsen_swap: bool = False

    def __post_init__(self) -> None:
        check_mechanisms(self.without)

    @property
    def fitted(self) -> Mechanisms:
        return Mechanisms.without(self.without)


# A standard data frame: its time, identifier and data.
Frame = tuple[float, int, bytes]
# A fault's name, the copy that it strikes, and whether it begins or ends.
FaultChange = tuple[str, int, bool]
