import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.models.protocol.can.bits import (
    BrokenFrameError,
    WireFrame,
    content_bits,
    crc15,
    decode,
    encode,
    stuff,
    to_bits,
)
from cabsig.models.protocol.can.frame import CAN_FRAME, frame_content, frame_record


def test_the_crc_has_the_catalogue_check_value():
    assert crc15(bit for byte in b"123456789" for bit in to_bits(byte, 8)) == 0x059E


def test_the_crc_is_the_one_a_real_mcp2515_sent():
    data = bytes.fromhex("00112233445566")
    assert (
        crc15(content_bits(WireFrame(id=0x11223344, length=7, data=data, extended=True))) == 0xD30
    )


@pytest.mark.parametrize(
    ("bits", "levels"),
    [("00001111", "00001111"), ("11111", "111110"), ("0000011110", "000001111100")],
)
def test_stuff_bits_count_towards_the_next_run_and_may_come_last(bits, levels):
    assert stuff(map(int, bits)) == list(map(int, levels))


@settings(derandomize=True, deadline=None)
@given(
    st.integers(0, 2047), st.integers(0, 15), st.binary(min_size=8), st.booleans(), st.booleans()
)
def test_a_frame_is_decoded_at_its_last_bit(identifier, length, data, remote, extended):
    data = b"" if remote else data[:8][:length]
    frame = WireFrame(id=identifier, length=length, data=data, remote=remote, extended=extended)
    assert decode(encode(frame)) == frame
    assert decode(encode(frame)[:-1]) is None


def test_any_one_wrong_level_is_noticed():
    levels = encode(WireFrame(id=0x70, length=2, data=b"\xff\x01")) + [1] * 10
    for place in range(len(levels) - 10):
        with pytest.raises(BrokenFrameError):
            decode([level ^ (n == place) for n, level in enumerate(levels)])


@pytest.mark.parametrize("frame", [WireFrame(id=0x800, length=0), WireFrame(id=1, length=1)])
def test_an_impossible_frame_is_refused(frame):
    with pytest.raises(ValueError, match="does not"):
        encode(frame)


def test_a_record_holds_the_first_byte_lowest():
    word = CAN_FRAME.pack(frame_record(0x123, b"\xab\xcd"))
    assert word == 0xCDAB_2123
    assert frame_content(CAN_FRAME.unpack([word])[0]) == (0x123, b"\xab\xcd")
    with pytest.raises(ValueError, match="not 9"):
        frame_record(1, bytes(9))
