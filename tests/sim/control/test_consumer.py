import copy
import random
from dataclasses import replace
from itertools import combinations

import can
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, WORD, Design, Settings
from cabsig.models.twins.io.reporter import ReporterTwin, sound_status
from cabsig.sim.control.consumer import Consumer, can_message
from cabsig.sim.formats.alsen_table import load_table

TABLE = load_table()
MESSAGES = {
    "alsen": {"kk": 7, "sg": 3},
    "alsn": {"code": "yellow", "carrier": 75, "transmitter": "kpt7"},
    "cdma": {"row": 5, "command": 10},
}


def bursts(seconds, *, start=0.0, status=None, table=TABLE, silent=False, **settings):
    """A receiver's frames from reset, four to a list and two lists a second."""
    words = WORD.zeros(round(seconds * 125))
    if not silent:
        words[:] = ((1, 7, 3), (2, 2, 1, 1), (1, 5, 10))
    frames = ReporterTwin(Design(), table).feed_words(words, Settings(**settings), status)
    messages = [can_message(frame.identifier, frame.data, start + frame.t) for frame in frames]
    return [messages[n : n + 4] for n in range(0, len(messages), 4)]


def at(burst, t):
    return [can_message(message.arbitration_id, message.data, t) for message in burst]


def delayed(stream, delay):
    return [at(burst, burst[0].timestamp + delay) for burst in stream]


def flipped(message, *places):
    bits = int.from_bytes(message.data, "little") ^ sum(1 << place for place in places)
    return can_message(message.arbitration_id, bits.to_bytes(8, "little"), message.timestamp)


def accepted(consumer, stream):
    verdicts = []
    for burst in stream:
        for message in burst:
            consumer.feed(message)
        verdicts.append(consumer.state(burst[-1].timestamp) is not None)
    return verdicts


def settled(stream):
    consumer = Consumer(TABLE)
    assert accepted(consumer, stream) == [False] + [True] * (len(stream) - 1)
    return consumer


STREAM = bursts(100)


def test_messages_stand_from_the_second_period_and_through_the_stamps_wrap():
    consumer = settled(STREAM)
    state = consumer.state(100)
    assert (state.messages, state.alsn_boundary) == (MESSAGES, True)
    assert (state.aspect, state.meaning) == (12, TABLE.kk[7])
    assert consumer.refusal(100) is None
    assert consumer.diagnostics["format_version"] == 1


def test_no_code_is_not_the_same_as_no_signal():
    state = settled(bursts(1, silent=True)).state(1)
    assert (state.messages, state.meaning, state.aspect) == (dict.fromkeys(MESSAGES), None, 1)


def test_silence_times_out():
    consumer, last = settled(STREAM[:3]), STREAM[2][0].timestamp
    assert consumer.state(last + 1.19)
    assert (consumer.state(last + 1.21), consumer.health(last + 1.21)) == (None, None)
    assert "timed out" in consumer.refusal(last + 1.21)
    assert accepted(consumer, STREAM[150:153]) == [False, True, True]


def test_one_lost_period_is_borne():
    assert all(accepted(settled(STREAM[:2]), STREAM[3:20:2]))


@pytest.mark.parametrize("frame", [0, 1])
def test_no_single_wrong_bit_changes_the_state(frame):
    sound, survivors = settled(STREAM[:2]), set()
    for place in range(64):
        consumer, burst = settled(STREAM[:2]), list(STREAM[2])
        burst[frame] = flipped(burst[frame], place)
        if accepted(consumer, [burst]) == [True]:
            assert consumer.state(1.1) == sound.state(1.1)
            assert consumer.health(1.1) is None
            survivors.add(place)
        assert accepted(consumer, STREAM[3:4]) == [True]
    # Lane health, the source of samples and the handles have a code of their own.
    assert survivors == ({54, 55, 56, 57, 60, 61, 62, 63} if frame == 0 else set())


def test_no_two_wrong_sealed_bits_pass():
    consumer = Consumer(TABLE)
    for places in combinations(range(54), 2):
        consumer.feed(flipped(STREAM[2][0], *places))
        assert consumer.refusal(1.1) == "the safety code is wrong"


def test_a_wrong_identifier_or_length_gives_no_other_state():
    sound = settled(STREAM[:2]).state(1)
    for frame in range(3):
        message = STREAM[2][frame]
        spoilt = [(message.arbitration_id ^ 1 << place, message.data) for place in range(11)]
        spoilt += [(message.arbitration_id, message.data[:length]) for length in range(8)]
        for identifier, data in spoilt:
            consumer, burst = settled(STREAM[:2]), list(STREAM[2])
            burst[frame] = can_message(identifier, data, message.timestamp)
            accepted(consumer, [burst])
            assert consumer.state(1.2) in ((None, sound) if frame == 2 else (None,))


@pytest.mark.parametrize("interval", [0.002, 0.5, 32.768 / 64, 32.768])
def test_a_repeated_frame_is_no_signal(interval):
    repeats = [at(STREAM[3], STREAM[3][0].timestamp + n * interval) for n in range(1, 200)]
    assert not any(accepted(settled(STREAM[:4]), repeats))


def test_reordered_frames_are_no_signal():
    consumer, now = settled(STREAM[:10]), STREAM[11][0].timestamp
    swapped = [STREAM[11], at(STREAM[10], now + 0.004), STREAM[12], STREAM[13][::-1]]
    assert accepted(consumer, swapped[:3]) == [True, False, True]
    assert accepted(consumer, swapped[3:]) == [False]


@pytest.mark.parametrize("delay", [0.15, 0.5, 3, 20])
@pytest.mark.parametrize("onset", [2, 20, 66, 67])
def test_frames_that_keep_coming_late_are_no_signal(onset, delay):
    consumer = settled(STREAM[:onset])
    assert not any(accepted(consumer, delayed(STREAM[onset:150], delay)))
    assert accepted(consumer, STREAM[195:198]) == [False, True, True]


def test_small_delays_do_not_add_up():
    creeping = [at(burst, burst[0].timestamp + 0.03 * n) for n, burst in enumerate(STREAM[10:])]
    assert accepted(settled(STREAM[:10]), creeping) == [True] * 4 + [False] * 186


def test_frames_held_by_a_dead_bus_are_refused_and_the_next_are_not():
    held = at(STREAM[10], STREAM[20][0].timestamp - 0.01)
    assert accepted(settled(STREAM[:10]), [held, *STREAM[20:22]]) == [False, False, True]


def test_a_backlog_at_the_start_does_not_shut_out_prompt_frames():
    consumer = settled(delayed(STREAM[20:24], 2))
    assert accepted(consumer, STREAM[28:31]) == [False, True, True]


@pytest.mark.parametrize("rate", [1 - 300e-6, 1 + 300e-6])
def test_jitter_and_drift_are_borne(rate):
    rng = random.Random(1)
    settled([at(burst, burst[0].timestamp * rate + rng.uniform(0, 0.05)) for burst in bursts(600)])


def test_another_sample_rate_must_be_stated():
    slow = [at(burst, burst[0].timestamp * 8000 / 7812.5) for burst in STREAM[:60]]
    assert all(accepted(Consumer(TABLE, sample_rate=7812.5), slow)[1:])
    assert not accepted(Consumer(TABLE), slow)[-1]
    with pytest.raises(CabsigError, match="sample rate"):
        Consumer(TABLE, sample_rate=0)


@pytest.mark.parametrize("before", [2, 20, 66])
@pytest.mark.parametrize("missed", [0, 5])
def test_a_restarted_receiver_is_believed_after_one_period(before, missed):
    again = bursts(5, start=STREAM[before][0].timestamp + 0.3)[missed:]
    assert accepted(settled(STREAM[:before]), again) == [False] + [True] * (len(again) - 1)


def test_a_self_test_proves_a_restart_that_looks_like_a_delay():
    status = sound_status().repeat(625)
    status["self_test_passed"][:250] = 0
    assert not any(accepted(settled(STREAM[:2]), bursts(5, start=3)[2:]))
    tested = bursts(5, start=3, status=status)[2:]
    assert accepted(settled(STREAM[:2]), tested) == [False] * 2 + [True] * 6


@pytest.mark.parametrize(
    ("receiver", "reason"),
    [
        ({"alsen_swap": True}, "other sense"),
        ({"status": sound_status(self_test_passed=0)}, "self-test"),
        ({"table": replace(TABLE, kk={7: TABLE.kk[15]})}, "does not follow"),
    ],
)
def test_a_receiver_that_is_set_otherwise_or_untested_is_refused(receiver, reason):
    consumer = Consumer(TABLE)
    assert not any(accepted(consumer, bursts(3, **receiver)))
    assert reason in consumer.refusal(3)


def test_the_other_sense_is_accepted_where_it_is_expected():
    assert accepted(Consumer(TABLE, alsen_swap=True), bursts(1, alsen_swap=True)) == [False, True]


def test_another_format_is_refused():
    stream = [[*burst[:2], flipped(burst[2], 1)] for burst in STREAM[:4]]
    consumer = Consumer(TABLE)
    assert not any(accepted(consumer, stream))
    assert "version 3, not 1" in consumer.refusal(2)


def test_failed_lanes_end_the_state_and_are_named():
    consumer, report = settled(STREAM[:2]), REPORT.zeros(1)
    report["failed"], report["shut_out"] = 1, 0b101
    for frame in ReporterTwin(Design(), TABLE).feed(report, sound_status(rb=1), alsn_carrier=0):
        consumer.feed(can_message(frame.identifier, frame.data, 0.6))
    assert (consumer.state(0.6), consumer.refusal(0.6)) == (None, "no two lanes agree")
    assert (consumer.health(0.6).shut_out, consumer.health(0.6).rb) == (0b101, 0)
    assert settled(bursts(1, status=sound_status(rb=1))).health(1).rb == 1


PRESSED = bursts(3, status=sound_status(rb=1))


def test_no_two_wrong_bits_of_a_health_frame_pass_and_none_costs_a_message():
    used = [0, *range(25, 37), *range(38, 64)]
    sound = settled(STREAM[:2])
    assert sound.health(0.6).sealed
    for places in [*combinations(used, 1), *combinations([0, *range(38, 64)], 2)]:
        consumer = settled(STREAM[:2])
        # The same bits are wrong in the companion, as after a fault in the register behind both.
        companion = flipped(STREAM[2][0], *(place for place in places if place >= 60))
        burst = [companion, *STREAM[2][1:3], flipped(STREAM[2][3], *places)]
        assert accepted(consumer, [burst]) == [True]
        assert consumer.health(1.1) is None, places
    accepted(consumer, STREAM[3:4])
    assert consumer.health(1.6) == sound.health(0.6)


@pytest.mark.parametrize(
    "last",
    [
        [],
        [can_message(0x08D, bytes(7), 1.008)],
        at(PRESSED[1][3:], 1.008),
        at(PRESSED[2][3:], 1.11),
    ],
    ids=["lost", "short", "of another report", "late"],
)
def test_without_its_health_frame_a_companion_presses_no_handle(last):
    consumer = settled(PRESSED[:2])
    assert accepted(consumer, [PRESSED[2][:2] + last]) == [True]
    assert consumer.health(1.12) is None


def test_health_frames_are_missed_even_if_none_ever_came():
    assert settled([burst[:3] for burst in PRESSED]).health(3) is None


def test_a_replayed_press_does_not_return_with_the_signal():
    consumer = settled(STREAM[:4])
    assert accepted(consumer, [at(PRESSED[2], 2), STREAM[4][:3]]) == [False, True]
    assert consumer.health(2.01).rb == 0


def test_the_first_releases_frames_give_their_health_unsealed():
    stored = {
        0.008: ("17000000c01e1828", "00e8a00b3400008c", "01000169340b4121"),
        0.512: ("1700007e00f62428", "00e8a00b3400008c", "01000169340b4121"),
    }
    consumer = Consumer(TABLE)
    for t, burst in stored.items():
        for identifier, data in zip((0x08E, 0x08F, 0x68F), burst, strict=True):
            consumer.take(identifier, bytes.fromhex(data), t)
    assert consumer.state(0.6).messages["alsen"] == {"kk": 11, "sg": 0}
    assert (consumer.health(0.6).rb, consumer.health(0.6).sealed) == (1, False)


def test_neither_frame_counts_without_the_other():
    consumer, now = settled(STREAM[:2]), STREAM[2][0].timestamp
    consumer.feed(STREAM[2][0])
    assert consumer.state(now + 0.09)
    assert not consumer.state(now + 0.11)
    assert accepted(consumer, [at(STREAM[2][1:], now + 0.11), STREAM[3][1:]]) == [False, False]


@pytest.mark.parametrize("kind", ["is_extended_id", "is_remote_frame", "is_error_frame"])
def test_other_kinds_of_frame_are_passed_over(kind):
    consumer, other = settled(STREAM[:2]), copy.copy(flipped(STREAM[1][0], 0))
    setattr(other, kind, True)
    consumer.feed(other)
    assert consumer.state(0.6)


def test_over_a_virtual_bus():
    options = {"interface": "virtual", "channel": "test_consumer", "ignore_config": True}
    consumer = Consumer(TABLE)
    with can.Bus(preserve_timestamps=True, **options) as sender, can.Bus(**options) as listener:
        for burst in STREAM[:4]:
            for message in burst:
                sender.send(message)
                sender.send(can_message(0x0C4, bytes(8), message.timestamp))
        while (message := listener.recv(0)) is not None:
            consumer.feed(message)
    assert consumer.state(2).messages == MESSAGES
    assert consumer.state(3) is None
