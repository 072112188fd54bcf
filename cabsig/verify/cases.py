"""What is tried on a design, and how it went."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

Items = Sequence[Any] | NDArray[Any]


@dataclass(frozen=True)
class Case:
    """A coroutine to run in the simulator, as "module:function", with its keyword `arguments`.

    One of our own benches reads its `parameters` through the harness.
    """

    name: str
    bench: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    """Items to send and to expect, with the values of plain inputs meanwhile.

    Plain outputs must hold `flags` with each item, and `shown` once the design has come to rest.
    """

    inputs: Items
    outputs: Items
    settings: Mapping[str, Any] = field(default_factory=dict)
    shown: Mapping[str, int] = field(default_factory=dict)
    flags: Mapping[str, int] = field(default_factory=dict)


# From a reset, one step after another.
Run = Sequence[Step]


@dataclass(frozen=True, kw_only=True)
class Result:
    """One case. A failure has a `difference`, and shows at `time_ns` in its `waveform`.

    It is not `alone` if it fails only after the cases before it. `details` are further JSON keys.
    """

    case: str
    difference: str | None = None
    waveform: Path | None = None
    time_ns: int | None = None
    alone: bool = True
    seconds: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return self.difference is None
