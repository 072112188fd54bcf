"""Between a port's bits and the numbers and records that tests use."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from amaranth.lib import data

from cabsig.hdl.export.bitfields import BitField, fields_of
from cabsig.models.common.layout import Layout

Fields = Sequence[BitField]
# A number, a NumPy record or a mapping.
Item = Any
# None for an unsigned number; "signed"; a `Layout`; a mapping of names to widths, from the least
# significant bit up; an Amaranth shape; or a list of `BitField`s.
PortLayout = Any


def fields_in(layout: PortLayout, width: int) -> Fields:
    """The numbers in a port that is `width` bits wide."""
    if isinstance(layout, str) and layout != "signed":
        raise ValueError(f"no layout named {layout!r}; give 'signed', or fields and their widths")
    if layout is None or isinstance(layout, str):
        return [BitField((), 0, width, signed=layout is not None)]
    return layout if isinstance(layout, list) else fields_of(_shape(layout))


def _shape(layout: PortLayout) -> Any:
    members = layout.fields if isinstance(layout, Layout) else layout
    if isinstance(members, Mapping):
        return data.StructLayout({name: _shape(member) for name, member in members.items()})
    return layout


def width_of(fields: Fields) -> int:
    return max(field.offset + field.width for field in fields)


def pack(fields: Fields, item: Item) -> int:
    """The bits of a number, record or mapping. For a struct, a number is taken as its bits."""
    if fields[0].path and isinstance(item, int | np.integer):
        fields = [BitField((), 0, width_of(fields), signed=False)]
    return sum(field.place(item) for field in fields)


def unpack(fields: Fields, bits: int) -> Item:
    """A number, or nested dictionaries for a struct."""
    if not fields[0].path:
        return fields[0].read(bits)
    item: dict[str | int, Any] = {}
    for field in fields:
        parent = item
        for key in field.path[:-1]:
            parent = parent.setdefault(key, {})
        parent[field.path[-1]] = field.read(bits)
    return item


def differences(fields: Fields, got: int, expected: int) -> str:
    """Names each field in which two packed items differ, with both values."""
    return "; ".join(
        f"{field.name or 'value'} is {field.read(got)}, expected {field.read(expected)}"
        for field in fields
        if field.read(got) != field.read(expected)
    )
