from dataclasses import replace

import numpy as np
import pytest

from cabsig.models.interface import REPORT, STATUS, WORD, Design, Settings
from cabsig.models.protocol.can.database import decode
from cabsig.models.twins.io import reporter
from cabsig.models.twins.io.reporter import ReporterTwin, sound_status
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.sim.formats.alsen_table import load_table

EXAMPLE = load_table()
TABLE = replace(EXAMPLE, sg={sg: place for sg, place in EXAMPLE.sg.items() if sg != 5})
RED_YELLOW, YELLOW, GREEN = ((code, 1, 3, 0) for code in (1, 2, 3))


def frames_for(status=None, train_class="freight", **verdicts):
    words = WORD.zeros(1)
    for channel, verdict in verdicts.items():
        words[channel] = verdict
    return ReporterTwin(Design(), TABLE, train_class=train_class).feed_words(
        words, Settings(), status
    )


def sent_reports(reports, status=None, **options):
    frames = ReporterTwin(Design(), TABLE).feed(reports, status, alsn_carrier=0, **options)
    assert [frame.identifier for frame in frames] == [0x08E, 0x08F, 0x68F, 0x08D] * (
        len(frames) // 4
    )
    return [frame.report for frame in frames[::4]]


def test_a_state_frame_byte_by_byte():
    state = frames_for(alsen=(1, 7, 11), alsn=(2, 2, 1, 0))[1]
    assert state.data == bytes([0, 12 << 4 | 0b0100, 120, 0xB7, 0b10_01_1_1_10, 0, 0, 80])
    assert state.t == 0.008


@pytest.mark.parametrize(
    ("verdicts", "aspect", "target", "permitted"),
    [
        ({}, 1, 0, 0),
        ({"alsn": GREEN}, 4, 255, 255),
        ({"alsn": YELLOW}, 3, 60, 255),
        ({"alsn": RED_YELLOW}, 2, 0, 60),
        ({"cdma": (1, 5, 14)}, 4, 90, 90),
        ({"cdma": (1, 5, 14), "train_class": "high-speed"}, 4, 250, 250),
        ({"alsen": (1, 2, 0)}, 8, 20, 20),
        ({"alsen": (1, 15, 0), "alsn": RED_YELLOW, "cdma": (1, 5, 1)}, 15, 200, 200),
        ({"alsen": (1, 1, 0), "alsn": GREEN}, 10, 0, 60),
        ({"alsen": (1, 0, 0), "alsn": GREEN}, 9, 0, 0),
        ({"alsen": (1, 15, 5), "alsn": GREEN}, 9, 0, 0),
        ({"alsn": GREEN, "cdma": (1, 5, 2)}, 3, 25, 25),
        ({"alsn": YELLOW, "cdma": (1, 5, 14)}, 3, 60, 90),
        ({"alsn": RED_YELLOW, "cdma": (1, 5, 2)}, 2, 0, 25),
        ({"alsn": GREEN, "cdma": (1, 5, 15)}, 1, 0, 0),
    ],
)
def test_which_message_is_shown(verdicts, aspect, target, permitted):
    state = decode("ReceiverState", frames_for(**verdicts)[1].data)
    shown = state["aspect"], state["target_kmh"], state["permitted_kmh"]
    assert shown == (aspect, target, permitted)


def test_a_health_frame_by_long_division():
    def crc(bits):
        rest = int(bits, 2) << 16 ^ 0xFFFF << len(bits)
        while rest >> 16:
            rest ^= 0x13D65 << rest.bit_length() - 17
        return rest

    report = REPORT.zeros(1)
    report["stamp"], report["code"], report["shut_out"] = 0xABC, 0x1234, 0b0010
    twin = ReporterTwin(Design(), TABLE)
    frame = twin.feed(report, sound_status(rb=1), alsn_carrier=0, coil_silent=True)[3]
    code = crc("0100" + "010100" + "1") ^ 0x1234
    assert int.from_bytes(frame.data, "little") == 1 | 0xABC << 25 | code << 38 | 0b0010100010 << 54


def test_the_self_tests_message_is_not_shown():
    testing = frames_for(sound_status(self_test_passed=0), alsen=(1, 15, 0), alsn=GREEN)
    assert testing[1] == frames_for()[1]


def test_two_states_a_second():
    assert sent_reports(REPORT.zeros(400)) == [0, 63, 125, 188, 250, 313, 375]


def test_every_change_is_sent_at_once_but_for_stamp_and_code():
    for place in range(REPORT.width):
        reports = REPORT.unpack([0, 0, 1 << place, 1 << place])
        quiet = reports["stamp"].any() or reports["code"].any()
        assert sent_reports(reports) == ([0] if quiet else [0, 2])
    for place in range(STATUS.width):
        assert sent_reports(REPORT.zeros(4), STATUS.unpack([0, 1 << place, 0, 0])) == [0, 1, 2]
    assert sent_reports(REPORT.zeros(4), coil_silent=[0, 0, 1, 1]) == [0, 2]


def test_what_falls_while_the_bus_is_busy_is_made_good():
    reports, index = REPORT.zeros(100), np.arange(100)
    reports["failed"][10:] = 1
    busy = (index > 0) & (index < 20) | (index > 60) & (index < 70)
    assert sent_reports(reports, busy=busy) == [0, 20, 70]


def test_words_in_chunks_give_the_frames_of_sealed_reports(monkeypatch):
    rng = np.random.default_rng(1)
    words = np.repeat(WORD.unpack(rng.integers(1 << WORD.width, size=30).tolist()), 150)
    expected = ReporterTwin(Design(), TABLE).feed(sealed_reports(words, 0, True), alsn_carrier=1)
    sealed, real = [], reporter.code_of
    monkeypatch.setattr(reporter, "code_of", lambda bits: sealed.append(bits) or real(bits))
    twin, settings = ReporterTwin(Design(), TABLE), Settings(alsen_swap=True, alsn_carrier="75")
    chunks = np.split(words, [0, 1, 63, 150, 151, 4000])
    assert [frame for chunk in chunks for frame in twin.feed_words(chunk, settings)] == expected
    assert len(sealed) == len(expected) // 4


def test_the_checksum_follows_design_table_and_train_but_not_names():
    def checksum(design, table, **options):
        frames = ReporterTwin(design, table, **options).feed(REPORT.zeros(1), alsn_carrier=0)
        return decode("ReceiverDiagnostics", frames[2].data)["checksum"]

    usual = checksum(Design(), TABLE)
    assert checksum(Design(), replace(TABLE, name="renamed")) == usual
    faster = replace(TABLE, kk={**TABLE.kk, 3: replace(TABLE.kk[3], target_kmh=26)})
    others = [checksum(Design(redundancy="2oo2"), TABLE), checksum(Design(), EXAMPLE)]
    others += [checksum(Design(), faster), checksum(Design(), TABLE, train_class="passenger")]
    others += [checksum(Design(), TABLE, tuning=0)]
    assert len({usual, *others}) == 6
