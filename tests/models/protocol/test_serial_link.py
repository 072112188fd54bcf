import numpy as np
import pytest
from amaranth.lib.crc.catalog import CRC16_IBM_3740
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, Design, Settings
from cabsig.models.protocol.serial_link import (
    REPORT_BYTES,
    WINDOW,
    FrameDecoder,
    Kind,
    command_request,
    crc16,
    encode_frame,
    identity,
    read_identity,
    samples_request,
)
from cabsig.sim.engines.board.host import Host

quick = settings(max_examples=60, derandomize=True, deadline=None)


def test_crc_has_the_published_check_value():
    assert crc16(b"123456789") == 0x29B1


@quick
@given(st.binary(max_size=40))
def test_crc_agrees_with_amaranth(data):
    assert crc16(data) == CRC16_IBM_3740(data_width=8).compute(data)


def test_a_frame_byte_by_byte():
    assert encode_frame(b"123456789") == b"\x7e123456789\x29\xb1\x7e"
    assert encode_frame(b"\x7e\x7d").startswith(b"\x7e\x7d\x5e\x7d\x5d")
    assert samples_request(5, np.full(64, -2, np.int16))[:5] == b"\x7e\x02\x05\xff\xfe"
    assert command_request(Kind.TRANSMIT, 5, 0x10203)[:8] == b"\x7e\x05\x05\x02\x03\x00\x01\x00"


@quick
@given(st.binary(), st.binary(min_size=2), st.integers(1, 9))
def test_a_frame_is_found_after_garbage_in_chunks_of_any_size(garbage, content, size):
    data = garbage + encode_frame(content + b"\x7d\x7e\x5e")
    decoder = FrameDecoder()
    found = [f for at in range(0, len(data), size) for f in decoder.feed(data[at : at + size])]
    assert found == [content + b"\x7d\x7e\x5e"]


def test_no_frame_survives_a_wrong_bit():
    frame = encode_frame(b"\x02\x7e\x7d\x00\xff")
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert FrameDecoder().feed(damaged) == []


def test_the_identity_names_the_design():
    assert read_identity(identity(Design(alsen_decider="classic"))).alsen_decider == "classic"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"\x02{}", "version 2"),
        (b"", "version 0"),
        (b"\x01\xff", "unknown design"),
        (b"\x01[]", "unknown design"),
        (b'\x01{"layouts":1,"design":{"colour":1}}', "unknown design"),
        (b'\x01{"layouts":1,"design":{}}', "differently"),
    ],
)
def test_a_foreign_device_is_refused(body, cause):
    with pytest.raises(CabsigError, match=cause):
        read_identity(body)


def sequences(data):
    return [frame[1] for frame in FrameDecoder().feed(data)]


def greeting(sequence, kind=Kind.RESET):
    return encode_frame(bytes([kind, sequence, 0, 0]) + identity(Design()))


def report(sequence, bits, kind=Kind.SAMPLES):
    return encode_frame(bytes([kind, sequence, 0, 0]) + bits.to_bytes(REPORT_BYTES, "little"))


def test_samples_wait_for_the_reset_and_then_fill_one_window():
    host = Host(first_sequence=7)
    host.reset(Settings())
    host.queue(np.zeros(64 * 40, np.int16))
    assert sequences(host.outgoing()) == [7]
    assert len(host.receive(greeting(6) + report(7, 1) + report(8, 1))) == 0  # An earlier run's.
    assert host.outgoing() == b""
    host.receive(greeting(7))
    assert sequences(host.outgoing()) == list(range(8, 8 + WINDOW))
    host.receive(report(8, 0))
    assert sequences(host.outgoing()) == [8 + WINDOW]


def test_reports_come_out_once_and_in_order_after_a_loss():
    host = Host(first_sequence=254)
    host.reset(Settings())
    host.receive(greeting(254))
    for size in (100, 91, 11):
        host.queue(np.zeros(size, np.int16))
    assert sequences(host.outgoing()) == [255, 0, 1]
    first = host.receive(report(255, 5) + report(255, 5) + report(1, 7))
    assert not host.answered
    host.resend()
    assert sequences(host.outgoing())[1:] == [0, 1]  # Behind a question about the status.
    rest = host.receive(report(0, 6) + report(1, 7) + report(2, 8))
    assert [REPORT.pack(record) for record in (*first, *rest)] == [5, 6, 7]
    assert host.answered


def test_a_command_goes_alone_between_blocks():
    host = Host()
    host.reset(Settings())
    host.queue(np.zeros(128, np.int16))
    host.tune(Settings())
    host.queue(np.zeros(64, np.int16))
    sent = []
    for reply in (greeting(0), report(1, 0), report(2, 0), greeting(1, Kind.TUNE), report(3, 0)):
        sent.append([tuple(frame[:2]) for frame in FrameDecoder().feed(host.outgoing())])
        host.receive(reply)
    assert sent == [[(1, 0)], [(2, 1), (2, 2)], [], [(4, 1)], [(2, 3)]]
    assert host.answered


def test_live_reports_left_in_a_buffer_from_before_the_first_answer_are_dropped():
    host = Host()
    host.ask()
    old, new = (report(0, bits, Kind.LIVE_REPORT) for bits in (1, 2))
    assert [REPORT.pack(r) for r in host.receive(old + greeting(0, Kind.ASK) + new)] == [2]


@pytest.mark.parametrize(
    "settings",
    [Settings(), Settings(alsen_swap=True, alsn_carrier="50e", cdma_row=0), Settings(cdma_row=15)],
)
def test_the_devices_settings_are_read_back(settings):
    host = Host()
    host.ask()
    host.receive(encode_frame(bytes([Kind.ASK, 0, 0, settings.pack()]) + identity(Design())))
    assert host.settings == settings
