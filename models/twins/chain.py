"""Twins joined end to end, with the stream between each two open to view."""

from typing import Protocol

from cabsig.models.common.layout import Records


class Twin(Protocol):
    def feed(self, items: Records, /) -> Records: ...


class Chain:
    """Named stages in order. `streams` holds what each gave for the last chunk."""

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
