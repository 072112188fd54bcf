"""What twins share, as blocks share hdl/streams.py: a base class, and chains of stages."""

from collections.abc import Callable
from typing import Protocol

from cabsig.models.common.layout import Layout, Records


class Twin(Protocol):
    """Anything that turns a stream into another, chunk by chunk, and keeps its state between."""

    def feed(self, items: Records, /) -> Records: ...


class StageTwin:
    """A twin that gives one record for each item, by `loop(*state, items, out)`."""

    def __init__(self, loop: Callable[..., None], gives: Layout, *state: object) -> None:
        self._loop, self._gives, self._state = loop, gives, state

    def feed(self, items: Records) -> Records:
        out = self._gives.zeros(len(items))
        self._loop(*self._state, items, out)
        return out


class Chain:
    """Named stages, each feeding the next. `streams` holds what each gave for the last chunk."""

    def __init__(self, **stages: Twin) -> None:
        self.stages = stages
        self.streams: dict[str, Records] = {}

    def feed(self, items: Records) -> Records:
        for name, stage in self.stages.items():
            items = self.streams[name] = stage.feed(self.input_of(name, items))
        return items

    def input_of(self, stage: str, previous: Records) -> Records:
        """What a stage is fed. A chain with branches overrides this."""
        return previous
