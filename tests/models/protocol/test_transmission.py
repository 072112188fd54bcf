import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.transmission import (
    OFF,
    TRANSMISSION,
    pack_transmission,
    unpack_transmission,
)


def test_every_value_is_silence_or_a_message_that_packs_back():
    sent = {packed: unpack_transmission(packed) for packed in range(1 << TRANSMISSION.width)}
    messages = {packed: message for packed, message in sent.items() if message}
    assert all(unpack_transmission(pack_transmission(*m)) == m for m in messages.values())
    assert len({pack_transmission(*m) for m in messages.values()}) == 256 + 18 + 256
    assert sent[OFF] is None


def test_known_values():
    assert pack_transmission("alsen", {"kk": 1, "sg": 3}) == 0x113
    green = {"code": "green", "carrier": 25, "transmitter": "kpt7"}
    assert pack_transmission("alsn", green) == 0x23B
    assert pack_transmission("cdma", {"row": 5, "command": 10}) == 0x35A
    assert pack_transmission("cdma", None) == 0


@pytest.mark.parametrize(
    ("channel", "message", "cause"),
    [
        ("radio", None, "no channel named 'radio'"),
        ("alsen", {"kk": 1}, "has kk, sg"),
        ("alsen", {"kk": 16, "sg": 0}, "not 16"),
        ("cdma", {"row": "5", "command": 0}, "whole number"),
        ("alsn", {"code": "blue", "carrier": 25, "transmitter": "kpt5"}, "'blue'"),
        ("alsn", {"code": "green", "carrier": 60, "transmitter": "kpt5"}, "'60'"),
    ],
)
def test_what_is_no_message_is_refused(channel, message, cause):
    with pytest.raises(CabsigError, match=cause):
        pack_transmission(channel, message)
