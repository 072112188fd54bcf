"""Twins of the block average and of the polyphase filter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.kernels import kernel
from cabsig.models.sampling import SAMPLE_MAX, SAMPLE_MIN, Samples

TAP_BITS = 16
TAP_FRACTION_BITS = 14


@dataclass(frozen=True)
class FirPlan:
    """A polyphase filter: for every `takes` samples it `gives` outputs, each by a row of `taps`.

    The rows are used in a circle. A row's first tap weighs the newest sample.
    """

    taps: NDArray[np.int64]
    takes: int = 1
    gives: int = 1


def least_squares_taps(
    length: int, bands: Sequence[tuple[float, float, float, float]], rate: float
) -> NDArray[np.float64]:
    """An even number of taps of linear phase. A band is from, to, gain and weight.

    Bands are tried at least once a hertz, and may overlap.
    """
    delays = np.arange(length // 2) + 0.5
    terms, wanted = [], []
    for low, high, gain, weight in bands:
        hz = np.linspace(low, high, math.ceil(high - low) + 1)
        terms.append(weight * 2 * np.cos(2 * np.pi * np.outer(hz, delays) / rate))
        wanted.append(np.full(len(hz), weight * gain))
    half = np.linalg.lstsq(np.concatenate(terms), np.concatenate(wanted))[0]
    return np.concatenate([half[::-1], half])


def fixed_taps(rows: NDArray[np.float64]) -> NDArray[np.int64]:
    taps = np.rint(np.atleast_2d(rows) * 2**TAP_FRACTION_BITS).astype(np.int64)
    if np.abs(taps).max() >= 2 ** (TAP_BITS - 1):
        raise ValueError(f"a tap of {np.abs(rows).max():.2f} does not fit in {TAP_BITS} bits")
    return taps


def _filter_at_once(
    samples: Samples, taps: NDArray[np.int64], row: int, takes: int, gives: int
) -> Samples:
    rows, length = taps.shape
    n = np.arange((len(samples) - length) // takes * gives)
    windows = sliding_window_view(samples, length)[(n // gives + 1) * takes, ::-1]
    totals = (windows * taps[(row + n) % rows]).sum(axis=1) + (1 << (TAP_FRACTION_BITS - 1))
    return np.clip(totals >> TAP_FRACTION_BITS, SAMPLE_MIN, SAMPLE_MAX).astype(np.int16)


@kernel(at_once=_filter_at_once)
def _filter(samples: Samples, taps: NDArray[np.int64], row: int, takes: int, gives: int) -> Samples:
    rows, length = taps.shape
    out = np.empty((len(samples) - length) // takes * gives, np.int16)
    for n in range(len(out)):
        newest = length + (n // gives + 1) * takes - 1
        total = 1 << (TAP_FRACTION_BITS - 1)
        for k in range(length):
            total += taps[row, k] * samples[newest - k]
        out[n] = min(max(total >> TAP_FRACTION_BITS, SAMPLE_MIN), SAMPLE_MAX)
        row = row + 1 if row + 1 < rows else 0
    return out


class FirTwin:
    """A polyphase filter whose outputs are rounded and saturated to 16 bits."""

    def __init__(self, plan: FirPlan) -> None:
        self._plan = plan
        self._held: Samples = np.zeros(plan.taps.shape[1], np.int16)
        self._row = 0

    def feed(self, samples: Samples) -> Samples:
        plan, held = self._plan, np.concatenate([self._held, samples])
        out = _filter(held, plan.taps, self._row, plan.takes, plan.gives)
        self._held = held[len(out) // plan.gives * plan.takes :].copy()
        self._row = (self._row + len(out)) % len(plan.taps)
        return out


class BlockAverageTwin:
    """The mean of every `count` samples, rounded down."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._cutter = BlockCutter(count)

    def feed(self, samples: Samples) -> Samples:
        blocks = self._cutter.feed(samples)
        total = np.zeros(len(blocks), np.int32)
        for column in blocks.T:  # Faster than a sum along such short rows.
            total += column
        return (total // self._count).astype(np.int16)
