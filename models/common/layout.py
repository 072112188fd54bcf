"""Bit layouts, stated once for gateware and twin.

A twin passes a stream as a NumPy record array, the gateware as packed bits. A `Layout`
describes both and converts between them.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


class Layout:
    """Named unsigned fields, packed from the least significant bit up. Layouts may nest."""

    def __init__(self, **fields: "int | Layout") -> None:
        self.fields = fields
        self.width: int = sum(_width(field) for field in fields.values())
        self.dtype: np.dtype[Any] = np.dtype(
            [
                (name, field.dtype if isinstance(field, Layout) else np.int32)
                for name, field in fields.items()
            ]
        )

    def zeros(self, count: int) -> Records:
        return np.zeros(count, self.dtype)

    def offset(self, name: str) -> int:
        """The place of a field's lowest bit."""
        return sum(map(_width, list(self.fields.values())[: list(self.fields).index(name)]))

    def pack(self, values: Mapping[str, Any] | np.void) -> int:
        """The bits of one record, or of a mapping that has every field."""
        bits = offset = 0
        for name, field in self.fields.items():
            raw: Any = values[name]
            value = field.pack(raw) if isinstance(field, Layout) else int(raw)
            if not 0 <= value < 1 << _width(field):
                raise ValueError(f"{name} = {value} does not fit in {_width(field)} bits")
            bits |= value << offset
            offset += _width(field)
        return bits

    def unpack(self, words: Iterable[int] | NDArray[np.uint64]) -> Records:
        """Records from packed words."""
        shifts, masks = self._places
        packed = np.array(words if isinstance(words, np.ndarray) else list(words), masks.dtype)
        leaves = (packed[:, None] >> shifts & masks).astype(np.int32)
        return np.ndarray(len(packed), self.dtype, leaves)

    @cached_property
    def _places(self) -> NDArray[Any]:
        """A row of shifts and one of masks, for the plain fields at every depth."""
        places, offset = [], 0
        for field in self.fields.values():
            inner = field._places.T.tolist() if isinstance(field, Layout) else [(0, 2**field - 1)]
            places += [(offset + shift, mask) for shift, mask in inner]
            offset += _width(field)
        return np.array(places, np.uint64 if self.width <= 64 else object).reshape(-1, 2).T


def _width(field: int | Layout) -> int:
    return field.width if isinstance(field, Layout) else field


def new_state(*names: str) -> Records:
    """A twin's registers, all zero, in a form that a compiled loop can update in place."""
    return np.zeros(1, [(name, np.int64) for name in names])
