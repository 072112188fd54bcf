"""A standard CAN frame, as the controller takes and gives it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cabsig.models.common.layout import Layout

BIT_RATE = 100_000
ID_BITS = 11
LENGTH_BITS = 4
MOST_BYTES = 8

# `length` is the length code as it is on the wire: 9 to 15 mean eight bytes. `byte0` goes first.
CAN_DATA = Layout(**{f"byte{n}": 8 for n in range(MOST_BYTES)})
CAN_FRAME = Layout(id=ID_BITS, remote=1, length=LENGTH_BITS, data=CAN_DATA)


def frame_record(identifier: int, data: bytes) -> dict[str, Any]:
    """A data frame, as a mapping with the fields of `CAN_FRAME`."""
    if len(data) > MOST_BYTES:
        raise ValueError(f"a CAN frame holds {MOST_BYTES} bytes at most, not {len(data)}")
    padded = dict(zip(CAN_DATA.fields, data.ljust(MOST_BYTES, b"\0"), strict=True))
    return {"id": identifier, "remote": 0, "length": len(data), "data": padded}


def frame_content(record: Mapping[str, Any] | np.void) -> tuple[int, bytes]:
    """The identifier and data of a `CAN_FRAME`. A remote frame has no data."""
    fields: Any = record
    data = bytes(int(fields["data"][name]) for name in CAN_DATA.fields)
    return int(fields["id"]), b"" if fields["remote"] else data[: int(fields["length"])]
