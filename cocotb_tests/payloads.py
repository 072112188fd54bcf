"""Between a port's bits and the numbers and records that twins use."""

import numpy as np

from cabsig.hdl.export.bitfields import BitField


def pack(fields, item):
    """The bits of a number, record or mapping. For a struct, a number is taken as its bits."""
    if fields[0].path and isinstance(item, int | np.integer):
        fields = [BitField((), 0, sum(field.width for field in fields), signed=False)]
    return sum(field.place(item) for field in fields)


def unpack(fields, bits):
    """A number, or nested dictionaries for a struct."""
    if not fields[0].path:
        return fields[0].read(bits)
    item = {}
    for field in fields:
        parent = item
        for key in field.path[:-1]:
            parent = parent.setdefault(key, {})
        parent[field.path[-1]] = field.read(bits)
    return item


def differences(fields, got, expected):
    """Names each field in which two packed items differ, with both values."""
    return "; ".join(
        f"{field.name or 'value'} is {field.read(got)}, expected {field.read(expected)}"
        for field in fields
        if field.read(got) != field.read(expected)
    )
