"""The ALSN codes, their carriers, the currents at which they count, and the keyed rail current."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.models.sampling import Amperes

# Seconds of pulse, gap, pulse, ... by transmitter and code.
CYCLES: dict[str, dict[str, tuple[float, ...]]] = {
    "kpt5": {
        "red-yellow": (0.23, 0.57),
        "yellow": (0.38, 0.12, 0.38, 0.72),
        "green": (0.35, 0.12, 0.22, 0.12, 0.22, 0.57),
    },
    "kpt7": {
        "red-yellow": (0.30, 0.63),
        "yellow": (0.35, 0.12, 0.60, 0.79),
        "green": (0.35, 0.12, 0.24, 0.12, 0.24, 0.79),
    },
}
LONG_GAP_SECONDS = 0.35  # A longer gap ends a cycle.
DISTURBANCE_SECONDS = 0.07  # A shorter pulse or gap is ignored.
STRETCH_SECONDS = 0.04  # A pulse may be this much too long or too short.


class Carrier(NamedTuple):
    """A setting: a code must be read from `must_amperes` rms, and never up to `never_amperes`."""

    hz: float
    must_amperes: float
    never_amperes: float


CARRIERS = {
    "25": Carrier(25.0, 1.4, 0.7),
    "50": Carrier(50.0, 1.2, 0.6),
    "50e": Carrier(50.0, 2.0, 1.0),
    "75": Carrier(75.0, 1.4, 0.7),
}


def cycle_lengths(code: str, transmitter: str, *, stretch: float = 0.0) -> tuple[float, ...]:
    """Seconds of pulse, gap, pulse, ... `stretch` is added to each pulse and taken from its gap."""
    if transmitter not in CYCLES:
        raise CabsigError(f"no ALSN transmitter {transmitter!r}; choose {' or '.join(CYCLES)}")
    if code not in CYCLES[transmitter]:
        raise CabsigError(f"no ALSN code {code!r}; choose from {', '.join(CYCLES[transmitter])}")
    lengths = tuple(
        seconds - stretch if place % 2 else seconds + stretch
        for place, seconds in enumerate(CYCLES[transmitter][code])
    )
    if not all(seconds > 0 for seconds in lengths):
        raise CabsigError(f"a stretch of {stretch} s leaves nothing of a pulse or gap of {code}")
    return lengths


def alsn_current(
    t: NDArray[np.float64],
    lengths: Sequence[float],
    amperes: float,
    *,
    carrier_hz: float,
    start: float = 0.0,
    phase: float = 0.0,
) -> Amperes:
    """A carrier of `amperes` rms at the instants `t`, keyed hard on and off.

    `lengths` are the seconds of pulse, gap, pulse, ... that repeat. `start` is the place in that
    cycle at t = 0, in seconds, and `phase` the carrier's, in radians.
    """
    edges = np.cumsum(lengths)
    on = np.searchsorted(edges, (t + start) % edges[-1], side="right") % 2 == 0
    return on * np.sqrt(2) * amperes * np.sin(2 * np.pi * carrier_hz * t + phase)
