"""A stream's expected items beside its actual ones, for `compare` and the benches alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.hdl.export.bitfields import BitField

# A row for each item and a column for each field.
Values = NDArray[Any]
Integers = NDArray[np.int64]


class Stream(NamedTuple):
    name: str
    fields: Sequence[BitField]

    @property
    def field_names(self) -> list[str]:
        return [field.name or "value" for field in self.fields]


class FieldValues(NamedTuple):
    """None stands on the side that has no such item."""

    field: str
    expected: int | None
    actual: int | None


@dataclass(frozen=True, kw_only=True)
class StreamDifference:
    """An item, counted from 0, with the fields that differ: all, if one side lacks it."""

    stream: str
    index: int
    time_ns: int
    kind: Literal["value", "missing", "extra"]
    fields: tuple[FieldValues, ...]

    @property
    def detail(self) -> str:
        if self.kind == "missing":
            return "missing, expected " + ", ".join(f"{f.field} {f.expected}" for f in self.fields)
        if self.kind == "extra":
            return "extra item with " + ", ".join(f"{f.field} {f.actual}" for f in self.fields)
        return "; ".join(f"{f.field} is {f.actual}, expected {f.expected}" for f in self.fields)

    def __str__(self) -> str:
        return f"{self.stream}[{self.index}]: {self.detail}"


@dataclass(frozen=True, kw_only=True)
class ItemPairs:
    """A stretch of a stream in order of time. A row's values count only on a side that has it."""

    stream: Stream
    times: Integers  # Nanoseconds.
    indices: Integers
    expected: Values
    actual: Values
    is_expected: NDArray[np.bool_]
    is_given: NDArray[np.bool_]

    def mismatches(self) -> NDArray[np.bool_]:
        return (self.is_expected != self.is_given) | (self.expected != self.actual).any(axis=1)

    def first_difference(self) -> StreamDifference | None:
        rows = np.flatnonzero(self.mismatches())
        if not len(rows):
            return None
        row = rows[0]
        is_expected, is_given = self.is_expected[row], self.is_given[row]
        columns = zip(self.stream.field_names, self.expected[row], self.actual[row], strict=True)
        fields = [
            FieldValues(name, int(wanted) if is_expected else None, int(got) if is_given else None)
            for name, wanted, got in columns
        ]
        return StreamDifference(
            stream=self.stream.name,
            index=int(self.indices[row]),
            time_ns=int(self.times[row]),
            kind="missing" if not is_given else "value" if is_expected else "extra",
            fields=tuple(field for field in fields if field.expected != field.actual),
        )


def earliest(differences: Sequence[StreamDifference], step_ns: int) -> StreamDifference | None:
    """Of differences in the order of the data's flow, the one that the others can follow from.

    A stage can only pass on a wrong input in the same step of time or later, so this is the
    earliest, and of those in one step the furthest upstream.
    """
    return min(differences, key=lambda difference: difference.time_ns // step_ns, default=None)
