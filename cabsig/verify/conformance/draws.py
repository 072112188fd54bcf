"""A row of the receiving conditions, and how its signals are drawn: the corners first."""

import itertools
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from cabsig.verify.conformance.signals import Rng, Signal

T = TypeVar("T")


@dataclass(frozen=True)
class Span:
    """A range of numbers. Its corners are its two ends, unless `at` names others."""

    low: float
    high: float
    log: bool = False
    at: tuple[float, ...] = ()

    @property
    def corners(self) -> tuple[float, ...]:
        return self.at or (self.low, self.high)

    def draw(self, rng: Rng) -> float:
        # Designs fail at the ends, so a third of the draws lie on them.
        share = float(np.clip(rng.uniform(-0.25, 1.25), 0, 1))
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True)
class Choice:
    """A few values, each of which is a corner."""

    corners: tuple[Any, ...]

    def draw(self, rng: Rng) -> Any:
        return self.corners[rng.integers(len(self.corners))]


Ranges = Mapping[str, Span | Choice]


class SignalDraw:
    """The chance in one signal. It depends only on the seed, the row and the signal's number."""

    def __init__(self, seed: int, row: str, number: int) -> None:
        self._key = [seed, zlib.crc32(row.encode())]
        self.number = number
        self.rng = np.random.default_rng([*self._key, 1, number])

    def deal(self, deck: Sequence[T]) -> T:
        """A card of the row's shuffled deck: none comes twice until all have come."""
        order = np.random.default_rng([*self._key, 2]).permutation(len(deck))
        return deck[order[self.number % len(deck)]]

    def pair(self) -> tuple[int, int]:
        """Two numbers under 16. Each takes every value in 16 signals, and the pair in 256."""
        first, second = np.random.default_rng([*self._key, 3]).permuted([range(16)] * 2, axis=1)
        turn, place = divmod(self.number, 16)
        return int(first[place]), int(second[(place + turn) % 16])

    def lead(self) -> float:
        """Seconds before a code starts, so that a design cannot count on starting with it."""
        return self.rng.uniform(0, 1) if self.number % 2 else 0.0


@dataclass(frozen=True)
class Condition:
    """One condition. `make` takes a `SignalDraw`, and a value from each of `ranges` by name.

    By default it has a signal for each combination of corners, and `more` drawn between them.
    It is `statistical` if its interference is random, so that any receiver sometimes misses.
    """

    name: str
    make: Callable[..., Signal]
    ranges: Ranges = field(default_factory=dict)
    more: int = 1
    statistical: bool = False

    @property
    def draws(self) -> int:
        corners = math.prod(len(each.corners) for each in self.ranges.values())
        return corners + self.more if self.ranges else self.more

    def signal(self, seed: int, number: int) -> Signal:
        draw = SignalDraw(seed, self.name, number)
        corners = list(itertools.product(*(each.corners for each in self.ranges.values())))
        if number < len(corners):
            values = corners[number]
        else:
            values = tuple(each.draw(draw.rng) for each in self.ranges.values())
        return self.make(draw, **dict(zip(self.ranges, values, strict=True)))
