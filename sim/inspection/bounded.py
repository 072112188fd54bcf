"""Stores of a fixed size for a recording of any length: its latest samples, and summaries."""

from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

import numpy as np

from cabsig.models.analysis.measure.segment import SHORTEST_SECONDS, TAPER_SECONDS, Reals, Segment
from cabsig.models.sampling import AMPERES_PER_STEP, SAMPLE_RATE, Samples

Item = TypeVar("Item")


class SampleHistory:
    """The last minute or so of a recording, from which any segment can be cut."""

    def __init__(self) -> None:
        self.clipped_seconds = 0.0
        self._chunks: list[Samples] = [np.empty(0, np.int16)]
        self._first = self._count = 0
        self._clipped: deque[tuple[float, float]] = deque()
        self._clipped_until = 0.0

    @property
    def end(self) -> float:
        return self._count / SAMPLE_RATE

    def add(self, samples: Samples) -> None:
        self._chunks.append(samples.copy())
        self._count += len(samples)

    def note_clipped(self, stretches: Iterable[tuple[float, float]]) -> None:
        """In order of time. What was noted before counts once."""
        for start, end in stretches:
            if end > self._clipped_until:
                start, self._clipped_until = max(start, self._clipped_until), end
                self._clipped.append((start, end))
                self.clipped_seconds += end - start

    def clipped_share(self, start: float, end: float) -> float:
        seconds = 0.0
        for first, last in self._clipped:
            if first >= end:
                break
            seconds += max(min(last, end) - max(first, start), 0)
        return seconds / (end - start)

    def stretch(self, start: float, end: float) -> Segment | None:
        """As much of it as there is, with its tapers outside. None if that is too little."""
        first = max(round((start - TAPER_SECONDS) * SAMPLE_RATE), self._first)
        last = min(round((end + TAPER_SECONDS) * SAMPLE_RATE), self._count)
        if last - first < SHORTEST_SECONDS * SAMPLE_RATE:
            return None
        samples = self._joined()[first - self._first : last - self._first]
        return Segment(samples.astype(np.float64) * AMPERES_PER_STEP, first / SAMPLE_RATE)

    def forget_before(self, t: float) -> None:
        if (surplus := round(t * SAMPLE_RATE) - self._first) > 0:
            self._chunks = [self._joined()[surplus:]]
            self._first += surplus
        while self._clipped and self._clipped[0][1] < t:
            self._clipped.popleft()

    def _joined(self) -> Samples:
        if len(self._chunks) > 1:
            self._chunks = [np.concatenate(self._chunks)]
        return self._chunks[0]


class EvenSample(Generic[Item]):
    """A sample of at most `most` of all the items added, evenly spread."""

    def __init__(self, most: int = 256) -> None:
        self.items: list[Item] = []
        self.count = 0
        self._most = most
        self._stride = 1

    def add(self, item: Item) -> None:
        if self.count % self._stride == 0:
            self.items.append(item)
            if len(self.items) > self._most:
                self.items = self.items[::2]
                self._stride *= 2
        self.count += 1


class Extremes:
    """The least and greatest value in each step of time. When it is full, the steps double."""

    _MOST_STEPS = 4096

    def __init__(self, step_seconds: float) -> None:
        self._step = step_seconds
        self._low = np.full(self._MOST_STEPS, np.inf)
        self._high = np.full(self._MOST_STEPS, -np.inf)

    def add(self, t: Reals, values: Reals) -> None:
        while len(t) and t[-1] / self._step >= self._MOST_STEPS:
            spare = np.full(self._MOST_STEPS // 2, np.inf)
            self._low = np.concatenate([self._low.reshape(-1, 2).min(axis=1), spare])
            self._high = np.concatenate([self._high.reshape(-1, 2).max(axis=1), -spare])
            self._step *= 2
        steps = (t / self._step).astype(int)
        np.minimum.at(self._low, steps, values)
        np.maximum.at(self._high, steps, values)

    def result(self) -> tuple[Reals, Reals, Reals]:
        """The middle of each step that has values, and their least and greatest."""
        steps = np.flatnonzero(np.isfinite(self._low))
        return (steps + 0.5) * self._step, self._low[steps], self._high[steps]
