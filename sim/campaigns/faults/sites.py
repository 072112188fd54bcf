"""Faults, and how they are drawn."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.models.errors import CabsigError
from cabsig.sim.campaigns.faults.instrument import Store


class Effect(NamedTuple):
    """What a kind of fault does to its bit: a lasting one clears it, before any toggle."""

    lasting: bool
    toggles: bool


EFFECTS = {
    "flip": Effect(lasting=False, toggles=True),
    "stuck-0": Effect(lasting=True, toggles=False),
    "stuck-1": Effect(lasting=True, toggles=True),
}
KINDS = tuple(EFFECTS)
# More than any stage takes over one item, so that a fault may strike at any step of its work.
_LATEST_CLOCK = 256


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One flipped or stuck bit. It strikes `clock` clocks after `sample` is first offered."""

    store: Store
    bit: int
    kind: str
    sample: int
    clock: int = 0
    word: int = 0

    @property
    def site(self) -> str:
        word = "" if self.store.depth is None else f"[{self.word}]"
        return f"{self.store.name}{word}[{self.bit}]"


def part_of(store: Store) -> str:
    """What a store is counted under: the lanes' registers or memories, or another component.

    The settings are all that the vital path stores outside its components.
    """
    if _lane_of(store):
        return "lane registers" if store.depth is None else "lane memories"
    modules = store.path[:-1]
    if modules[:1] == ("receiver",):
        return "voter and roster"  # The voter and the lane manager, by their released JSON key.
    return modules[0].replace("_", " ") if modules else "settings"


def _lane_of(store: Store) -> str | None:
    return next((name for name in store.path[:-1] if name in LANE_NAMES), None)


def _within_lane(store: Store) -> tuple[str, ...]:
    return store.path[store.path.index(_lane_of(store)) + 1 :]


class Sites:
    """The places where faults can strike. A trial's are drawn from its seed and number alone.

    A mode is `single`, `double` or `common-cause`. Half of the faults go to the lanes, and the
    other parts share the rest equally, however few bits they have. Within a part, half are drawn
    evenly over its bits and half over its stores, so that a lone flag is not lost beside words.
    """

    def __init__(self, stores: Sequence[Store], window: range) -> None:
        self._window = window
        self.parts: dict[str, list[Store]] = {}
        for store in sorted(stores, key=part_of):
            self.parts.setdefault(part_of(store), []).append(store)
        self._lanes = [part for part, own in self.parts.items() if _lane_of(own[0])]
        self._others = [part for part in self.parts if part not in self._lanes]

    def draw(self, mode: str, seed: int, trial: int) -> tuple[Fault, ...]:
        draws = {"single": self._single, "double": self._double, "common-cause": self._common_cause}
        return draws[mode](random.Random(f"{mode} {seed} {trial}"))

    def _single(self, rng: random.Random) -> tuple[Fault, ...]:
        return (self._fault(rng, rng.choice([self._lanes, self._others])),)

    def _double(self, rng: random.Random) -> tuple[Fault, ...]:
        (first,) = (second,) = self._single(rng)
        while second.store == first.store:  # A store has masks for one fault.
            (second,) = self._single(rng)
        return first, second

    def _common_cause(self, rng: random.Random) -> tuple[Fault, ...]:
        first = self._fault(rng, self._lanes)
        return first, replace(first, store=rng.choice(self._counterparts(first.store)))

    def _fault(self, rng: random.Random, parts: Sequence[str]) -> Fault:
        stores = self.parts[rng.choice(parts)]
        (store,) = rng.choices(stores, rng.choice([None, [store.bits for store in stores]]))
        word, bit = divmod(rng.randrange(store.bits), store.width)
        return Fault(
            store=store,
            word=word,
            bit=bit,
            kind=rng.choice(KINDS),
            sample=rng.choice(self._window),
            clock=rng.randrange(_LATEST_CLOCK),
        )

    def _counterparts(self, store: Store) -> list[Store]:
        """The same store in the other lanes. Generated names may differ, but not the order."""

        def beside(lane: str | None) -> list[Store]:
            return [
                other
                for other in self.parts[part_of(store)]
                if _lane_of(other) == lane and _within_lane(other)[:-1] == _within_lane(store)[:-1]
            ]

        place = beside(_lane_of(store)).index(store)
        others = [own for lane in LANE_NAMES if lane != _lane_of(store) and (own := beside(lane))]
        if not others:
            raise CabsigError("a common-cause fault needs two lanes")
        return [own[place] for own in others]
