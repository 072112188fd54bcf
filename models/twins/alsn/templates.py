"""The lengths that the time-selective decider accepts, as a table of beats.

A beat is a pulse and the gap after it. A template is the ring of beats that makes one code.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.protocol.alsn import CYCLES, STRETCH_SECONDS
from cabsig.models.twins.alsn.streams import LENGTH_MAX, TICK_SECONDS

Span = tuple[float, float]

# A clean length is measured to within 0.014 s. Any more room is room for a wrong message.
TOLERANCE_SECONDS = STRETCH_SECONDS + 0.018

# Stretched, the two red-yellows overlap in pulse and in gap, though never in both at once. So each
# has a template, (pulse, gap) in seconds, for short, nominal and long pulses. None overlaps one of
# the other type, and they leave as little as they can for the other type with a wrong clock.
_RED_YELLOW: dict[str, tuple[tuple[Span, Span], ...]] = {
    "kpt5": (
        ((0.165, 0.236), (0.54, 0.635)),
        ((0.18, 0.252), (0.532, 0.612)),
        ((0.228, 0.284), (0.515, 0.588)),
    ),
    "kpt7": (
        ((0.244, 0.30), (0.62, 0.684)),
        ((0.268, 0.348), (0.596, 0.676)),
        ((0.292, 0.365), (0.572, 0.66)),
    ),
}
# These two lie nearest to the other type, and noise can carry its lengths into them. They need one
# more pulse and gap.
_BORDERING = _RED_YELLOW["kpt5"][-1], _RED_YELLOW["kpt7"][0]


class Beat(NamedTuple):
    """A pulse and its gap in a template. `follows` is the beat before it in its ring.

    `confirming` pulses and gaps in a row make two transmitter cycles, which give the message.
    `holding` make one cycle but for its last gap, which keeps a message that already stands.
    `renewing` make one whole cycle, or red-yellow's pulse and both its gaps.
    """

    follows: int
    code: int
    transmitter: int
    confirming: int
    holding: int
    renewing: int
    pulse: Span
    gap: Span


def _rings(code: str, transmitter: str) -> list[list[tuple[Span, Span]]]:
    if code == "red-yellow":
        return [[beat] for beat in _RED_YELLOW[transmitter]]
    spans = [(s - TOLERANCE_SECONDS, s + TOLERANCE_SECONDS) for s in CYCLES[transmitter][code]]
    return [list(zip(spans[::2], spans[1::2], strict=True))]


@cache
def beats() -> tuple[Beat, ...]:
    table: list[Beat] = []
    for transmitter, codes in CYCLES.items():
        for code in codes:
            message = ALSN_CODES.index(code), ALSN_TRANSMITTERS.index(transmitter)
            for ring in _rings(code, transmitter):
                first = len(table)
                cycle = 2 * max(len(ring), 2)  # Red-yellow comes twice in a transmitter's cycle.
                confirming = 2 * cycle + 2 * (ring[0] in _BORDERING)
                runs = confirming, cycle - 1, max(2 * len(ring), 3)
                table += [
                    Beat(first + (place - 1) % len(ring), *message, *runs, *spans)
                    for place, spans in enumerate(ring)
                ]
    return tuple(table)


@cache
def fitting_lengths() -> NDArray[np.bool_]:
    """Whether a length fits, by [beat, 0 for its gap or 1 for its pulse, ticks]."""
    seconds = np.arange(LENGTH_MAX + 1) * TICK_SECONDS
    spans = np.array([(beat.gap, beat.pulse) for beat in beats()])
    return np.asarray((spans[..., :1] <= seconds) & (seconds <= spans[..., 1:]))
