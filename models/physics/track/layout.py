"""What stands where: track circuits, and the sources of interference along them.

Places are metres along the line. Trains run towards larger numbers, so a circuit is fed at its
`end_m`. Interference is stated as the rail current that would induce as much in the coils, rms
unless it is called a peak. Every default level is this project's own choice.
"""

from bisect import bisect_right
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import ClassVar

from cabsig.models.errors import CabsigError
from cabsig.models.events import Message
from cabsig.models.physics.interference import TRACTION_HARMONICS
from cabsig.models.protocol.transmission import pack_transmission

# Ballast resistance in Ω·km, by weather.
BALLAST = {"wet": 1.0, "damp": 1.5, "dry": 2.5, "frozen": 5.0}
SHUNT_OHMS = 0.06
TONAL_CARRIERS_HZ = (420, 480, 580, 720, 780)
LONGEST_CIRCUIT_M = 50_000.0


def _require_positive(owner: object, *names: str, or_zero: bool = False) -> None:
    for name in names:
        value = getattr(owner, name)
        if not (0 < value < inf or (or_zero and value == 0)):
            bound = "zero or more" if or_zero else "above zero"
            raise CabsigError(f"{name} must be {bound}, not {value}")


class _Checked:
    """Refuses a value that is not above zero in any of the fields named in `_positive`."""

    _positive: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        _require_positive(self, *self._positive)


@dataclass(frozen=True)
class Turnout(_Checked):
    """A branch of `branch_m`, open at its far end, whose ballast loads the circuit."""

    at_m: float
    _: KW_ONLY
    branch_m: float = 100.0

    _positive = ("branch_m",)


@dataclass(frozen=True)
class Circuit:
    """One track circuit. `ballast` is in Ω·km; `level` scales the transmitter's proper voltage."""

    start_m: float
    end_m: float
    _: KW_ONLY
    ballast: float = BALLAST["dry"]
    turnouts: tuple[Turnout, ...] = ()
    break_m: float | None = None
    coded: bool = True
    level: float = 1.0

    def __post_init__(self) -> None:
        name = f"the circuit from {self.start_m:g} to {self.end_m:g} m"
        if not 0 < self.end_m - self.start_m <= LONGEST_CIRCUIT_M:
            raise CabsigError(f"{name} must end after its start, within {LONGEST_CIRCUIT_M:g} m")
        _require_positive(self, "ballast")
        _require_positive(self, "level", or_zero=True)
        for place in (self.break_m, *(turnout.at_m for turnout in self.turnouts)):
            if place is not None and not self.start_m <= place <= self.end_m:
                raise CabsigError(f"a turnout or break at {place:g} m is outside {name}")

    @property
    def broken(self) -> bool:
        return self.break_m is not None


@dataclass(frozen=True)
class Track:
    """A line's track circuits, in order. Rails between two that do not touch carry no code."""

    circuits: tuple[Circuit, ...]

    def __post_init__(self) -> None:
        for before, after in pairwise(self.circuits):
            if after.start_m < before.end_m:
                raise CabsigError(
                    f"the circuit from {after.start_m:g} m starts before the one ahead of it in "
                    f"the list ends, at {before.end_m:g} m"
                )

    @cached_property
    def _starts(self) -> list[float]:
        return [circuit.start_m for circuit in self.circuits]

    def circuit_at(self, place_m: float) -> int | None:
        """The index of the circuit there. A joint belongs to the circuit that it starts."""
        index = bisect_right(self._starts, place_m) - 1
        return index if index >= 0 and place_m < self.circuits[index].end_m else None


@dataclass(frozen=True, kw_only=True)
class ExtendedSource(_Checked):
    """A source that acts between two places; by default, everywhere."""

    start_m: float = -inf
    end_m: float = inf

    def __post_init__(self) -> None:
        if not self.start_m < self.end_m:
            raise CabsigError(f"end_m ({self.end_m:g}) must be beyond start_m ({self.start_m:g})")
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class TractionCurrent(ExtendedSource):
    """Traction current that the rails share unequally. On AC, a `scale` of 1 is 30 A at 50 Hz."""

    kind: str = "ac"
    scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_positive(self, "scale", or_zero=True)
        if self.kind not in TRACTION_HARMONICS:
            raise CabsigError(f"no traction named {self.kind!r}; choose ac or dc")


@dataclass(frozen=True, kw_only=True)
class TonalCircuit(ExtendedSource):
    """The carrier of a tonal track circuit, keyed evenly on and off."""

    hz: float = 480
    keying_hz: float = 8.0
    amperes: float = 0.5

    _positive = ("keying_hz", "amperes")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hz not in TONAL_CARRIERS_HZ:
            choices = ", ".join(map(str, TONAL_CARRIERS_HZ))
            raise CabsigError(f"no tonal track circuit works at {self.hz:g} Hz; choose {choices}")


@dataclass(frozen=True, kw_only=True)
class Circuit25Hz(ExtendedSource):
    """The steady current of a 25 Hz track circuit."""

    amperes: float = 0.3

    _positive = ("amperes",)


@dataclass(frozen=True, kw_only=True)
class RelayArcing(ExtendedSource):
    """Random impulses with a peak of `amperes`."""

    amperes: float = 5.0
    per_second: float = 1.0

    _positive = ("amperes", "per_second")


@dataclass(frozen=True, kw_only=True)
class MagnetisedRails(ExtendedSource):
    """Rails of `rail_m`, laid from 0 m, with a pair of poles wherever two of them meet."""

    amperes: float = 3.0
    rail_m: float = 25.0
    width_m: float = 0.3

    _positive = ("amperes", "rail_m", "width_m")


@dataclass(frozen=True, kw_only=True)
class Crosstalk(ExtendedSource):
    """The next track's code."""

    channel: str
    message: Message
    amperes: float = 0.05

    _positive = ("amperes",)

    def __post_init__(self) -> None:
        super().__post_init__()
        pack_transmission(self.channel, self.message)  # Refuses what no transmitter can send.


@dataclass(frozen=True, kw_only=True)
class PowerLine(_Checked):
    """A power line overhead: `amperes` of mains beneath it, and half of that `reach_m` away."""

    at_m: float
    amperes: float = 10.0
    reach_m: float = 20.0

    _positive = ("amperes", "reach_m")


@dataclass(frozen=True, kw_only=True)
class MagnetisedPart(_Checked):
    """A frog, blade or check rail: peaks of either sign, `width_m` before and after `at_m`."""

    at_m: float
    amperes: float = 10.0
    width_m: float = 0.5

    _positive = ("amperes", "width_m")


@dataclass(frozen=True, kw_only=True)
class InsulatedJoint:
    """A joint between circuits: no code for `gap_m`, until the first axle is over; then a kick.

    Two circuits that touch have one with these defaults, unless another is placed there.
    """

    at_m: float
    gap_m: float = 1.5
    kick_amperes: float = 5.0

    def __post_init__(self) -> None:
        _require_positive(self, "gap_m", "kick_amperes", or_zero=True)


@dataclass(frozen=True, kw_only=True)
class TrainAhead(_Checked):
    """A train that stands until `until_s`. What its two ends fail to shunt reaches the next."""

    tail_m: float
    length_m: float = 400.0
    shunt_ohms: float = SHUNT_OHMS
    until_s: float = inf

    _positive = ("length_m", "shunt_ohms")


Source = (
    TractionCurrent
    | TonalCircuit
    | Circuit25Hz
    | RelayArcing
    | MagnetisedRails
    | Crosstalk
    | PowerLine
    | MagnetisedPart
    | InsulatedJoint
    | TrainAhead
)
