"""Design and twin of a fixed-point cascade of second-order filter sections."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.sampling import SAMPLE_MAX, SAMPLE_MIN, Samples

COEFFICIENT_BITS = 16
FRACTION_BITS = 14

# One row a section: b0, b1, b2, -a1, -a2, scaled by 2 ** FRACTION_BITS.
Sections = NDArray[np.int64]


def bessel_poles(order: int) -> NDArray[np.complex128]:
    """Of the analogue low-pass that is 3 dB down at 1 rad/s. scipy's is slow to import."""
    terms = [math.comb(order + k, k) * math.perm(order, k) / 2**k for k in range(order + 1)]
    poles = np.roots(terms)
    # The squared size of the polynomial at jw, less twice that at 0, is zero at the corner.
    excess = np.poly(-(poles**2)).real
    excess[-1] -= 2 * terms[-1] ** 2
    return poles / np.sqrt(max(w2.real for w2 in np.roots(excess) if w2.imag == 0))


def band_pass(
    *, centre_hz: float, half_width_hz: float, nulls_hz: Sequence[float], gain: float, rate: float
) -> Sections:
    """A Bessel band-pass with one section, and one null, for each of `nulls_hz`.

    Bessel, because a keyed carrier must come through without ringing. `half_width_hz` is the
    -3 dB width of the poles alone. The sections share `gain` equally, and the first ones
    should null the strongest interference, which then cannot saturate the rest.
    """
    prototype = bessel_poles(len(nulls_hz))
    best_damped_first = sorted(prototype, key=lambda pole: (round(abs(pole.imag), 6), pole.imag))
    centre = np.exp(2j * np.pi * centre_hz / rate)
    rows = []
    for pole, null_hz in zip(best_damped_first, nulls_hz, strict=True):
        shifted = centre * np.exp(2 * np.pi * half_width_hz * pole / rate)
        a = np.array([1, -2 * shifted.real, abs(shifted) ** 2])
        b = np.array([1, -2 * np.cos(2 * np.pi * null_hz / rate), 1])
        b *= gain ** (1 / len(nulls_hz)) * abs(np.polyval(a, centre) / np.polyval(b, centre))
        rows.append([*b, *-a[1:]])
    sections = np.rint(np.array(rows) * 2**FRACTION_BITS).astype(np.int64)
    if np.abs(sections).max() >= 2 ** (COEFFICIENT_BITS - 1):
        raise ValueError(f"a gain of {gain} at {centre_hz} Hz needs a coefficient of 2 or more")
    return sections


@kernel
def _filter(history: NDArray[np.int64], sections: Sections, samples: Samples) -> Samples:
    out = np.empty_like(samples)
    for n in range(len(samples)):
        value = np.int64(samples[n])
        for k in range(len(sections)):
            c = sections[k]
            total = c[0] * value + c[1] * history[k, 0] + c[2] * history[k, 1]
            total += c[3] * history[k + 1, 0] + c[4] * history[k + 1, 1]
            history[k, 1] = history[k, 0]
            history[k, 0] = value
            rounded = (total + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS
            value = min(max(rounded, SAMPLE_MIN), SAMPLE_MAX)
        history[-1, 1] = history[-1, 0]
        history[-1, 0] = value
        out[n] = value
    return out


class BiquadsTwin:
    """A direct form I filter; each section's output is rounded and saturated to 16 bits."""

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._history = np.zeros((len(sections) + 1, 2), np.int64)

    def feed(self, samples: Samples) -> Samples:
        return _filter(self._history, self._sections, samples)
