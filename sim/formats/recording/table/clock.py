"""The sample rate that a column of times implies, and even samples from uneven ones."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError

# Each row is its place in the file, its time, and then its channels.
Rows = NDArray[np.float64]

_EVEN_ROWS = "give --rate HZ to take the rows as evenly spaced"
_MOST_REPEATS = 1 << 20
_LARGEST_TIME = 1e30
# A longer hole than both of these is a gap: it hides over a third of a cycle of ALS-EN.
_GAP_SECONDS = 2e-3
_GAP_STEPS = 24  # Among a million random instants, the longest step is some 14 times the mean.
_NEGLIGIBLE_STEPS = 0.02
# Rounding gives two lengths of step for each position of the last digit; jitter gives any.
_MOST_ROUNDED_LENGTHS = 24
_MOST_SNAP = 2e-5
_MARGIN = 4
_BLOCK_SAMPLES = 1 << 15


@dataclass(frozen=True)
class Clock:
    """The even sampling that fits a time column. `start` and `step` are in the column's unit."""

    rate: float
    even: bool
    start: float
    step: float
    frames: int
    longest_seconds: float


def counts_rows(values: NDArray[np.float64]) -> bool:
    return len(values) > 1 and values[0] % 1 == 0 and bool(np.mean(np.diff(values) == 1) > 0.9)


def rises(values: NDArray[np.float64]) -> bool:
    """Whether a column looks like time, even time with a fault in it."""
    up, down = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
    return bool(up >= max(1, min(3, len(values) - 1)) and down <= up / 200)


def find_clock(
    where: str, read: Callable[[], Iterable[Rows]], *, tick: float, stated: float | None
) -> Clock:
    """Fits a straight line to all the times, which undoes their rounding.

    `where` begins a message and is followed by a row's place; `tick` is the seconds in one unit.
    """
    # Summed about the running means, since plain sums of squares would lose the digits.
    count, mean, moments = 0, np.zeros(2), np.zeros(2)
    rows, longest, start, end, place = 0, 0.0, math.nan, math.nan, 0.0
    for runs in _runs(where, read()):
        if not rows:
            start, place = runs.time[0], runs.place[0]
        rows, end = int(runs.first[-1] + runs.length[-1]), runs.time[-1]
        longest = max(longest, runs.length.max())
        points = np.stack([runs.centre, runs.time - start])[:, runs.whole]
        if size := points.shape[1]:
            shift = points.mean(axis=1) - mean
            points -= points.mean(axis=1, keepdims=True)
            moments += (points * points[0]).sum(axis=1)
            moments += shift * shift[0] * count * size / (count + size)
            count += size
            mean += shift * size / count
    if not end > start or (count < 2 and longest > 1):
        raise CabsigError(
            f"{where} {place:.0f}: too few different times to tell the rate; {_EVEN_ROWS}"
        )
    step = moments[1] / moments[0] if count > 1 else (end - start) / (rows - 1)
    if not step * tick > 1 / _LARGEST_TIME:
        raise CabsigError(f"{where} {place:.0f}: the times are too close together; {_EVEN_ROWS}")

    worst, widest, lengths = 0.0, 0.0, set[float]()
    for runs in _runs(where, read()):
        allowed = np.maximum(2.5 * (runs.length + 1), _GAP_STEPS) * step
        if runs.first[0] == 0 and longest > 1:
            allowed[0] = max(allowed[0], 2.5 * longest * step)  # The first run may be cut.
        for gap in np.flatnonzero(runs.step > np.maximum(allowed, _GAP_SECONDS / tick))[:1]:
            raise CabsigError(
                f"{where} {runs.next_place[gap]:.0f}: a gap in time of {runs.step[gap] * tick:.4g} "
                f"s, {(runs.time[gap] - start) * tick:.3f} s after the start; split the file "
                f"there, or {_EVEN_ROWS}"
            )
        off = runs.time - start - mean[1] - (runs.centre - mean[0]) * step
        worst = max(worst, np.abs(off[runs.whole]).max(initial=0) / step)
        widest = max(widest, runs.step.max() / step)
        if len(lengths) <= _MOST_ROUNDED_LENGTHS:
            lengths.update(np.unique(np.round(runs.step / step, 2)).tolist())
    if longest > 1:
        even = worst <= 0.6 + 0.3 * longest
    else:
        rounded = len(lengths) <= _MOST_ROUNDED_LENGTHS and worst <= 0.55 and widest < 1.98
        even = worst <= _NEGLIGIBLE_STEPS or rounded

    frames, doubt = rows, min(2 * worst / rows, _MOST_SNAP) + 1e-11
    if not even:
        step, doubt = (end - start) / (rows - 1), 1e-3
    rate = _simplest(1 / (step * tick), doubt, stated)
    step = 1 / (rate * tick)
    if not even:
        frames = int((end - start) / step + 1e-6) + 1
    longest_seconds = float(widest * step * tick)
    return Clock(rate, bool(even), float(start), step, frames, longest_seconds)


def _simplest(rate: float, doubt: float, stated: float | None) -> float:
    """The stated rate or the roundest one, if the times cannot tell it from `rate`."""
    choices = [stated or math.inf, *(float(f"{rate:.{digits}e}") for digits in range(17))]
    return next(choice for choice in choices if abs(choice - rate) <= doubt * rate)


@dataclass(frozen=True)
class _Runs:
    """Stretches of rows with the same time; most have one row. `step` leads to the next."""

    time: Rows
    first: Rows
    length: Rows
    step: Rows
    place: Rows
    next_place: Rows

    @property
    def centre(self) -> Rows:
        return self.first + (self.length - 1) / 2

    @property
    def whole(self) -> NDArray[np.bool_]:
        """The file's first and last runs are cut by its ends, so their centres mislead."""
        return (self.first > 0) & (self.step > 0)


def _runs(where: str, blocks: Iterable[Rows]) -> Iterator[_Runs]:
    held = np.empty((3, 0))
    count = 0
    for rows in blocks:
        found = np.hstack([held, [rows[:, 0], rows[:, 1], np.arange(count, count + len(rows))]])
        count += len(rows)
        place, time, first = found
        for bad in np.flatnonzero(~(np.abs(time) < _LARGEST_TIME))[:1]:
            raise CabsigError(
                f"{where} {place[bad]:.0f}: the time is missing or not a number; {_EVEN_ROWS}"
            )
        steps = np.diff(time)
        for bad in np.flatnonzero(steps < 0)[:1]:
            raise CabsigError(
                f"{where} {place[bad + 1]:.0f}: time runs backwards, from {time[bad]:.15g} to "
                f"{time[bad + 1]:.15g}; sort or split the file, or {_EVEN_ROWS}"
            )
        found = found[:, np.r_[True, steps > 0]]
        place, time, first = found
        held = found[:, -1:]
        if count - first[-1] > _MOST_REPEATS:
            raise CabsigError(f"{where} {place[-1]:.0f}: time stands still; {_EVEN_ROWS}")
        if len(time) > 1:
            yield _Runs(time[:-1], first[:-1], np.diff(first), np.diff(time), place[:-1], place[1:])
    if count:
        place, time, first = held
        yield _Runs(time, first, count - first, np.zeros(1), place, place)


def interpolate(blocks: Iterable[Rows], clock: Clock) -> Iterator[NDArray[np.float64]]:
    """The channels at even steps, by a local cubic that noise on close stamps does not throw."""
    from scipy.interpolate import Akima1DInterpolator

    source = iter(blocks)
    held = next(source)
    done = 0
    while done < clock.frames:
        more = next(source, None)
        if more is not None:
            held = np.vstack([held, more])
        ticks = (held[:, 1] - clock.start) / clock.step
        firsts = np.flatnonzero(np.r_[True, np.diff(ticks) > 1e-6])
        if more is not None and len(firsts) <= 2 * _MARGIN:
            continue
        # Rows that share a time are spread out up to the next one.
        times = np.interp(np.arange(firsts[-1] + 1), firsts, ticks[firsts])
        curve = Akima1DInterpolator(times, held[: len(times), 2:], method="makima")
        until = clock.frames if more is None else min(int(ticks[firsts[-_MARGIN]]), clock.frames)
        for begin in range(done, until, _BLOCK_SAMPLES):
            wanted = np.arange(begin, min(begin + _BLOCK_SAMPLES, until))
            yield curve(np.clip(wanted, times[0], times[-1]))
        done = max(done, until)
        kept = int(np.searchsorted(ticks[firsts], done)) - _MARGIN
        held = held[firsts[max(0, kept)] :]
