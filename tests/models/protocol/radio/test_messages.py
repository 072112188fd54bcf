import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import Orders, PositionReport, decode, encode

REPORT = PositionReport(1.0, 2.0, 0.5, 4.0, 8.0, True)
ORDERS = Orders(2.0, 9, True, "Ч1", ((1.0, 2.0, 4.0),), 8.0)

places = st.floats(-1e8, 1e8)
sizes = st.floats(0, 1e4)
limits = st.builds(lambda start, size, kmh: (start, start + size, kmh), places, sizes, sizes)
reports = st.builds(PositionReport, places, st.none() | places, sizes, sizes, sizes, st.booleans())
orders = st.builds(
    Orders,
    st.none() | places,
    st.none() | st.integers(1, 14),
    st.booleans(),
    st.none() | st.text("N1Ч \0\ud800"),
    st.lists(limits, max_size=4).map(tuple),
    st.none() | sizes,
)


def test_the_bytes_are_those_of_the_documented_layout():
    half, one, two, four, eight = (
        top + "00" * 6 for top in ("3fe0", "3ff0", "4000", "4010", "4020")
    )
    assert encode(REPORT).hex() == "0103" + one + two + half + four + eight
    limit, name = one + two + four, "d0a731"
    assert encode(ORDERS).hex() == "020f09" + two + eight + "0001" + "0003" + limit + name


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(reports | orders)
def test_nothing_is_rounded(message):
    assert decode(encode(message)) == message


def test_zero_is_not_taken_for_none():
    for message in (Orders(), Orders(0.0, pass_red="", length_m=0.0), REPORT._replace(head_m=0.0)):
        assert decode(encode(message)) == message


@pytest.mark.parametrize(
    "message",
    [
        *(REPORT._replace(**{field: math.nan}) for field in REPORT._fields[:5]),
        REPORT._replace(error_m=-1.0),
        Orders(authority_m=math.inf),
        Orders(command=0),
        Orders(command=15),
        Orders(length_m=-1.0),
        Orders(pass_red="N" * 65536),
        Orders(limits=((2.0, 1.0, 40.0),)),
        Orders(limits=((1.0, 2.0, math.nan),)),
    ],
)
def test_a_message_without_meaning_is_not_sent(message):
    with pytest.raises(CabsigError, match="cannot send by radio"):
        encode(message)


@pytest.mark.parametrize("message", [REPORT, ORDERS])
def test_a_payload_of_the_wrong_size_kind_or_flags_is_no_message(message):
    data = encode(message)
    wrong = [data[:size] for size in range(len(data))]
    wrong += [data + b"\0", b"\3" + data[1:], data[:1] + b"\xff" + data[2:]]
    assert {decode(payload) for payload in wrong} == {None}


def test_a_payload_without_meaning_is_no_message():
    data = encode(ORDERS)
    assert decode(data[:3] + struct.pack(">d", math.nan) + data[11:]) is None
    assert decode(data[:-1] + b"\xff") is None
