# amaranth: UnusedElaboratable=no
"""The CAN controller's flags and counters, bit by bit against the specification's rules."""

import cocotb

from cabsig.cocotb_tests.harness import run_bench
from cabsig.cocotb_tests.io.can_node import collect, counts, join, offer
from cabsig.hdl.io.can.controller import CanController
from cabsig.models.protocol.can.bits import WireFrame, content_bits, crc15, encode, stuff, to_bits
from cabsig.models.protocol.can.frame import BIT_RATE

FRAME = WireFrame(id=0x055, length=1, data=b"\x55")
LEVELS = encode(FRAME)
STUFF_BIT = 5  # In the identifier, and recessive.
DATA_ONE, DATA_ZERO = (LEVELS.index(level, 23) for level in (1, 0))
FLAG = [0] * 6
REST = [1] * 11  # A delimiter and the intermission.
ANSWER = [1, 0]  # The CRC delimiter and the acknowledgement.


def test_errors():
    run_bench(CanController(clock_hz=8 * BIT_RATE), __file__, clocks=8)


def quiet(count):
    return [1] * count


async def begin_sending(dut, frames=(FRAME,)):
    bus = await join(dut)
    sending = offer(dut, frames)
    await dut.tx.falling_edge
    return bus, sending


async def spoil_attempts(dut, bus, count):
    """From one start of frame to just after the last bit error."""
    for attempt in range(count):
        if attempt:
            await bus.play(quiet(7))
            await dut.tx.falling_edge
        await bus.play([*quiet(DATA_ONE), 0])
    await bus.bits(0.25)


async def passive_transmitter(dut, frames=(FRAME,)):
    """Returns at a start of frame, with the transmit count at 136."""
    bus, sending = await begin_sending(dut, frames)
    await spoil_attempts(dut, bus, 17)
    await dut.tx.falling_edge
    assert counts(dut) == (136, 0)
    return bus, sending


def with_wrong_crc():
    bits = content_bits(FRAME)
    return stuff(bits + to_bits(crc15(bits) ^ 0x100, 15))


# What another node drives, and what the controller does until its flag begins.
RECEIVER_ERRORS = {
    "stuff": ([0] * 6, quiet(6)),
    "stuff_ones": ([0, *quiet(6)], quiet(7)),
    "crc": (with_wrong_crc() + ANSWER + [1], quiet(len(with_wrong_crc()) + 3)),
    "crc_delim": ([*LEVELS, 0], quiet(len(LEVELS) + 1)),
    "own_ack": ([*LEVELS, 1, "cut"], quiet(len(LEVELS)) + ANSWER),
}


@cocotb.test
@cocotb.parametrize(kind=list(RECEIVER_ERRORS))
async def a_receiver_flags_an_error_and_counts_one(dut, kind):
    bus = await join(dut)
    received, (levels, before) = collect(dut), RECEIVER_ERRORS[kind]
    assert await bus.play(levels + quiet(17)) == before + FLAG + REST
    assert (received, counts(dut)) == ([], (0, 1))
    assert await bus.send(FRAME)
    assert (received, counts(dut)) == ([FRAME], (0, 0))


@cocotb.test
@cocotb.parametrize(place=range(10))
async def a_dominant_bit_after_the_acknowledgement_is_a_form_error_or_overload(dut, place):
    bus = await join(dut)
    received = collect(dut)
    heard = await bus.play(LEVELS + ANSWER + quiet(place) + [0] + quiet(17))
    assert heard[len(LEVELS) :] == ANSWER + quiet(place + 1) + FLAG + REST
    # From the last bit of the end of frame on, the frame stands.
    assert (received, counts(dut)) == (([FRAME], (0, 0)) if place >= 7 else ([], (0, 1)))


@cocotb.test
@cocotb.parametrize((("extra", "count"), [(1, 9), (7, 9), (8, 17), (15, 17), (16, 25)]))
async def a_receiver_pays_for_dominant_bits_after_its_error_flag(dut, extra, count):
    bus = await join(dut)
    await bus.play([0] * (12 + extra) + REST)
    assert counts(dut) == (0, count)


@cocotb.test
@cocotb.parametrize((("extra", "count"), [(7, 0), (8, 8)]))
async def seven_dominant_bits_after_an_overload_flag_are_free(dut, extra, count):
    bus = await join(dut)
    await bus.play(LEVELS + ANSWER + quiet(8) + [0] * (7 + extra) + REST)
    assert counts(dut) == (0, count)


@cocotb.test
async def a_bit_error_in_a_flag_counts_eight_and_starts_it_again(dut):
    bus = await join(dut)
    heard = await bus.play([0] * 6 + [1, 1, "cut"] + quiet(17))
    assert (heard[6:], counts(dut)) == ([0] * 3 + FLAG + REST, (0, 9))


@cocotb.test
@cocotb.parametrize((("place", "count"), [(1, 2), (6, 2), (7, 1)]))
async def a_dominant_bit_in_a_delimiter_is_an_error_but_the_last_is_overload(dut, place, count):
    bus = await join(dut)
    heard = await bus.play([0] * 12 + quiet(place) + [0] + quiet(17))
    assert (heard[13 + place :], counts(dut)) == (FLAG + REST, (0, count))


@cocotb.test
async def a_receiver_turns_passive_and_one_good_frame_brings_it_back(dut):
    bus = await join(dut)
    await bus.play([0] * (12 + 8 * 14) + REST)
    for count in range(121, 128):
        assert (counts(dut), dut.error_passive.value) == ((0, count), 0)
        assert await bus.play([0] * 6 + quiet(17)) == quiet(6) + FLAG + REST
    assert dut.error_passive.value
    assert await bus.play([0] * 6 + quiet(17)) == quiet(23)
    await bus.play([0] * 400 + REST)
    assert (dut.error_passive.value, dut.bus_off.value) == (1, 0)
    assert await bus.send(FRAME)
    assert (counts(dut), dut.error_passive.value) == ((0, 127), 0)


# What the bus does to a frame, and the transmit count afterwards.
TRANSMITTER_ERRORS = {
    "start": (["cut"], 8),
    "identifier": ([1, "cut"], 8),
    "stuff_bit": ([*quiet(STUFF_BIT), 0], 0),
    "one": ([*quiet(DATA_ONE), 0], 8),
    "zero": ([*quiet(DATA_ZERO), "cut"], 8),
    "crc_delim": ([*quiet(len(LEVELS)), 0], 8),
    "no_ack": (quiet(len(LEVELS) + 2), 8),
    "last_bit": (quiet(len(LEVELS)) + ANSWER + quiet(7) + [0], 8),
}


@cocotb.test
@cocotb.parametrize(kind=list(TRANSMITTER_ERRORS))
async def a_transmitter_flags_an_error_and_sends_again(dut, kind):
    bus, sending = await begin_sending(dut)
    levels, count = TRANSMITTER_ERRORS[kind]
    heard = await bus.play(levels + quiet(17))
    assert heard == (LEVELS + REST)[: len(levels)] + FLAG + REST
    assert (counts(dut), sending.done()) == ((count, 0), False)
    assert await bus.play(quiet(len(LEVELS)) + ANSWER + quiet(30)) == LEVELS + quiet(32)
    assert (counts(dut), sending.done()) == ((max(count - 1, 0), 0), True)


@cocotb.test
@cocotb.parametrize((("extra", "count"), [(7, 8), (8, 16)]))
async def a_transmitter_bears_seven_dominant_bits_after_its_flag(dut, extra, count):
    bus, _ = await begin_sending(dut)
    await bus.play(quiet(DATA_ONE) + [0] * (7 + extra) + quiet(8))
    assert counts(dut) == (count, 0)


@cocotb.test
async def a_start_of_frame_in_the_third_bit_of_intermission_serves_as_ours(dut):
    bus, _ = await begin_sending(dut, [FRAME, FRAME])
    await bus.play(quiet(len(LEVELS)) + ANSWER + quiet(10))
    assert await bus.play([0, *quiet(len(LEVELS) - 1)]) == [1, *LEVELS[1:]]


@cocotb.test
async def a_node_alone_turns_passive_and_never_bus_off(dut):
    bus, _ = await begin_sending(dut)
    for attempt in range(1, 20):
        flag = FLAG if attempt <= 16 else quiet(6)
        suspension = quiet(8) if attempt >= 16 else []
        expected = LEVELS + quiet(2) + flag + REST + suspension
        assert await bus.play(quiet(len(expected))) == expected
        assert counts(dut) == (min(8 * attempt, 128), 0)
        assert dut.error_passive.value == (attempt >= 16)
    # Another node's flag shows that it is not alone after all.
    await bus.play(quiet(len(LEVELS) + 4) + FLAG + quiet(2))
    assert counts(dut) == (136, 0)


@cocotb.test
async def a_passive_flag_lasts_until_six_bits_are_equal(dut):
    bus, _ = await passive_transmitter(dut)
    heard = await bus.play([*quiet(DATA_ONE), 0, 1, 1, 0, 0, 0, *quiet(6 + 11 + 8 + 1)])
    assert heard[DATA_ONE:] == [*quiet(6 + 6 + 11 + 8), 0]


@cocotb.test
@cocotb.parametrize(wait=[2, 3, 10])
async def a_suspended_transmitter_gives_way_even_to_a_lower_priority(dut, wait):
    bus, _ = await passive_transmitter(dut, [FRAME, FRAME])
    received, rival = collect(dut), WireFrame(id=0x700, length=0)
    await bus.play(quiet(len(LEVELS)) + ANSWER + quiet(8 + wait))
    assert await bus.send(rival)
    assert received == [rival]
    assert await bus.play([1, 1]) == [0, 0]


@cocotb.test
async def a_transmitter_is_active_again_at_127(dut):
    bus, sending = await passive_transmitter(dut, [FRAME] * 9)
    await bus.play(quiet(len(LEVELS)) + ANSWER + quiet(8))
    bus.listen()
    await dut.error_passive.falling_edge
    assert counts(dut) == (127, 0)
    await sending


@cocotb.test
async def bus_off_is_silent_until_128_idle_periods_have_passed(dut):
    bus = await join(dut)
    await bus.play([0] * 13 + REST)
    sending = offer(dut, [FRAME])
    await dut.tx.falling_edge
    await spoil_attempts(dut, bus, 31)
    assert (counts(dut), dut.bus_off.value) == ((248, 9), 0)
    await dut.tx.falling_edge
    await bus.play([*quiet(DATA_ONE), 0])
    # Ten recessive bits are no idle period, and a good frame ends in one.
    received = collect(dut)
    heard = await bus.play([0, *quiet(10)] * 3 + LEVELS + ANSWER + quiet(11 * 128 - 1))
    assert (all(heard), received, dut.bus_off.value) == (True, [], 1)
    assert await bus.play([1]) == [1]
    await bus.listen().bits(0.5)
    assert (counts(dut), dut.bus_off.value, dut.error_passive.value) == ((0, 0), 0, 0)
    await bus.bits(len(LEVELS) + 12)
    assert (bus.frames, sending.done()) == ([FRAME], True)
