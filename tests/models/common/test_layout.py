import numpy as np
import pytest

from cabsig.hdl.streams import struct
from cabsig.models.common.layout import Layout

NESTED = Layout(flag=1, inner=Layout(low=4, high=3), top=8)
ITEM = {"flag": 1, "inner": {"low": 0b0110, "high": 0b101}, "top": 0xC3}


def test_fields_are_packed_from_the_lowest_bit_as_amaranth_does():
    assert NESTED.pack(ITEM) == 0b11000011_101_0110_1 == struct(NESTED).const(ITEM).as_bits()
    assert NESTED.width == 16


@pytest.mark.parametrize("layout", [NESTED, Layout(a=30, b=30, c=4), Layout(a=30, b=30, c=NESTED)])
def test_unpacking_is_undone_by_packing(layout):
    words = [0, (1 << layout.width) - 1, *(1 << bit for bit in range(layout.width))]
    assert [layout.pack(record) for record in layout.unpack(words)] == words


def test_unpacking_an_array_leaves_it_as_it_was():
    words = np.array([0xC3AD], np.uint64)
    assert NESTED.unpack(words).tolist() == [(1, (6, 5), 0xC3)]
    assert words.tolist() == [0xC3AD]
    assert len(NESTED.unpack([])) == 0


@pytest.mark.parametrize("value", [-1, 256])
def test_a_value_that_does_not_fit_is_named(value):
    with pytest.raises(ValueError, match=f"top = {value} does not fit in 8 bits"):
        NESTED.pack(ITEM | {"top": value})
