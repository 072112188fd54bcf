"""`Redundant` around toy lanes, whose faults the bench switches on and off."""

from itertools import count, groupby, pairwise

import cocotb
import pytest
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import In
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import parameters, run_bench, start, with_stalls
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.streams import Stage
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.redundancy import ARCHITECTURES, MOST_LANES
from cabsig.models.twins.receiver import LaneManagerTwin
from cabsig.testkit import PERIOD_NS, Sink, Source, clocks, read, write

TIMEOUT, TRIAL = 64, 16
FAULTS = ("wrong", "spoil", "late", "blank", "deaf", "mute")


class ToyLane(Stage):
    """Gives the sum of each block. Each fault is a port with a bit for each lane.

    `wrong` adds an error of the lane's own, `spoil` does so until the lane is restarted, `late`
    gives the sum before, `blank` gives zero, `deaf` takes nothing and `mute` gives nothing.
    """

    def __init__(self, number, block):
        self._number, self._block = number, block
        super().__init__(8, 12, **dict.fromkeys(FAULTS, In(MOST_LANES)))

    def elaborate(self, platform):
        m = Module()
        wrong, spoil, late, blank, deaf, mute = (
            getattr(self, name)[self._number] for name in FAULTS
        )
        taken, total, before = Signal(range(self._block + 1)), Signal(12), Signal(12)
        spoiled, resting = Signal(), Signal(range(self._number + 2))
        m.d.sync += [spoiled.eq(spoiled | spoil), resting.eq(resting - resting.any())]
        error = Mux(wrong | spoil | spoiled, 2 << self._number, 0)
        m.d.comb += [
            self.i.ready.eq((taken != self._block) & (resting == 0) & ~deaf),
            self.o.valid.eq((taken == self._block) & (resting == 0) & ~mute),
            self.o.payload.eq(Mux(blank, 0, Mux(late, before, total) ^ error)),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [taken.eq(taken + 1), total.eq(total + self.i.payload)]
            m.d.sync += resting.eq(self._number)  # So that no two lanes keep the same pace.
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [taken.eq(0), total.eq(0), before.eq(total)]
        return m


class Rounds:
    """Feeds blocks without pause, and checks each output as right or zero."""

    def __init__(self, dut, stalls, repeats):
        self._dut, self._sink, rng = dut, Sink(dut, stalls=stalls), python_rng(1)
        self.name, self.block = parameters()["name"], parameters()["block"]
        self.everyone = (1 << ARCHITECTURES[self.name].lanes) - 1
        # Sums that are never zero, and change after every `repeats` blocks.
        blocks = [
            [1 + n % 2 * 200, *rng.choices(range(1, 20), k=self.block - 1)] for n in range(200)
        ]
        blocks = [block for block in blocks for _ in range(repeats)]
        self._sums = map(sum, blocks)
        cocotb.start_soon(Source(dut, stalls=stalls).send(n for block in blocks for n in block))

    async def next(self, **faults):
        """Gives (whether the output was right, the lanes shut out), under just these faults."""
        for name in (*FAULTS, "upset"):
            write(self._dut, name, faults.get(name, 0))
        (word,), truth = await self._sink.receive(1), next(self._sums)
        failed = read(self._dut, "failed")
        assert word == (0 if failed else truth)
        return not failed, read(self._dut, "shut_out")

    async def expect(self, rounds, right, shut_out, **faults):
        assert [await self.next(**faults) for _ in range(rounds)] == [(right, shut_out)] * rounds

    async def restart(self, lane):
        await self.expect(1, True, 1 << lane, spoil=1 << lane)
        await self.expect(TRIAL, True, 1 << lane)
        await self.expect(2, True, 0)

    def after_fault_in(self, lane):
        """Whether the output stays right, and who is shut out."""
        if self.name == "2oo3":
            return True, 1 << lane
        return (True, 0b11 << lane // 2 * 2) if self.name == "2oo4" else (False, self.everyone)


async def begin(dut, stalls="none", repeats=1):
    await start(dut, timeout_clocks=200_000)
    rounds = Rounds(dut, stalls, repeats)
    await rounds.expect(3, True, 0)
    return rounds


@cocotb.test()
@with_stalls
async def any_sound_lanes_give_every_word(dut, stalls):
    await (await begin(dut, stalls)).expect(60, True, 0)


@cocotb.test()
@cocotb.parametrize(fault=("deaf", "mute"), lane=(0, -1))
async def any_hung_lane_costs_its_timeout_once_a_trial(dut, fault, lane):
    rounds = await begin(dut)
    lane %= rounds.everyone.bit_length()
    times, seen = [get_sim_time("ns")], []
    for _ in range(5 * TRIAL // 2):
        seen.append(await rounds.next(**{fault: 1 << lane}))
        times.append(get_sim_time("ns"))
    # A lane may have its next word ready before it goes deaf.
    assert set(seen[1:]) == {rounds.after_fault_in(lane)}
    waits = sum(round((b - a) / PERIOD_NS / TIMEOUT) for a, b in pairwise(times))
    assert waits == 1 + (3 if rounds.name == "2oo3" else 0)


@cocotb.test()
@cocotb.parametrize(wait=(TIMEOUT - 1, TIMEOUT))
async def any_lane_is_given_its_timeout_to_the_clock(dut, wait):
    await start(dut, timeout_clocks=200_000, deaf=0b1)
    rounds = Rounds(dut, "none", 1)
    await clocks(dut, wait)
    assert await rounds.next() == (rounds.after_fault_in(0) if wait == TIMEOUT else (True, 0))


@cocotb.test()
@cocotb.parametrize(fault=("wrong", "upset"), lane=range(MOST_LANES))
async def voted_lane_that_stays_wrong_is_named_and_stays_out(dut, fault, lane):
    rounds = await begin(dut, "random")
    lane %= rounds.everyone.bit_length()
    await rounds.expect(3 * TRIAL, *rounds.after_fault_in(lane), **{fault: 1 << lane})


@cocotb.test()
@cocotb.parametrize(second=("wrong", "mute"))
async def voted_second_fault_gives_zero_for_good(dut, second):
    """In 2oo3 the first lane is sound again and on trial, and must not be used to save the day."""
    rounds = await begin(dut, "random")
    await rounds.expect(1, *rounds.after_fault_in(0), wrong=1)
    await rounds.expect(TRIAL // 2, *rounds.after_fault_in(0))
    last_lane = rounds.everyone + 1 >> 1
    seen = [await rounds.next(**{second: last_lane})]
    seen += [await rounds.next() for _ in range(3 * TRIAL)]
    assert all(not right and shut_out & last_lane for right, shut_out in seen)
    assert seen[-1] == (False, rounds.everyone)


@cocotb.test()
async def paired_lanes_are_never_used_again(dut):
    rounds = await begin(dut)
    await rounds.expect(1, *rounds.after_fault_in(1), wrong=0b10)
    await rounds.expect(3 * TRIAL, *rounds.after_fault_in(1))


@cocotb.test()
@with_stalls
async def trial_readmits_each_lane_in_turn(dut, stalls):
    rounds = await begin(dut, stalls)
    await rounds.restart(1)
    await rounds.restart(2)
    # Now no two lanes are in step, so a disagreement has to last.
    for lane in (0, 1):
        await rounds.expect(1, True, 0, spoil=1 << lane)
        await rounds.expect(TRIAL // 2 - 2, True, 0)
        await rounds.expect(1 + TRIAL, True, 1 << lane)
        await rounds.expect(2, True, 0)


@cocotb.test()
@cocotb.parametrize(lane=range(3))
async def trial_is_refused_to_a_lane_that_has_come_back_twice(dut, lane):
    rounds, twin = await begin(dut, "random"), LaneManagerTwin(ARCHITECTURES["2oo3"], TRIAL)
    named = []
    for step in range(10 * TRIAL):
        upset = (step % (2 * TRIAL) < TRIAL // 2 and step < 6 * TRIAL) << lane
        _, out = twin.end_block({n: upset >> n & 1 for n in twin.running})
        await rounds.expect(1, True, sum(1 << n for n in out), upset=upset)
        named.append(bool(out))
    assert [out for out, _ in groupby(named)] == [True, False, True, False, True]


@cocotb.test()
@cocotb.parametrize(fault=("deaf", "mute"))
async def trial_readmits_a_lane_that_hung(dut, fault):
    rounds = await begin(dut, "random")
    for _ in range(2):
        await rounds.next(**{fault: 0b100})
    seen = [await rounds.next() for _ in range(2 * TRIAL + 2)]
    assert (seen[0], seen[-1]) == ((True, 0b100), (True, 0))


@cocotb.test()
@cocotb.parametrize(left=(1, 2, 3))
async def trial_is_judged_by_its_last_eighth(dut, left):
    rounds = await begin(dut)
    await rounds.expect(1, True, 0b001, wrong=1)
    await rounds.expect(TRIAL - left, True, 0b001)
    await rounds.expect(1, True, 0b001, wrong=1)
    await rounds.expect(left - 1 + (TRIAL if left <= TRIAL // 8 else 0), True, 0b001)
    await rounds.expect(2, True, 0)


@cocotb.test()
async def trial_is_not_passed_by_matching_no_message(dut):
    rounds = await begin(dut)
    await rounds.restart(0)
    await rounds.expect(1 + TRIAL - TRIAL // 8, True, 0b100, wrong=0b100)
    await rounds.expect(TRIAL // 8, False, 0b100, wrong=0b001, blank=0b100)
    await rounds.expect(TRIAL, True, 0b100)


@cocotb.test()
async def trial_leaves_a_lane_that_may_be_late(dut):
    rounds = await begin(dut, repeats=5)
    await rounds.restart(2)
    await rounds.expect(3 * TRIAL, True, 0, late=0b100)


@cocotb.test()
async def trial_is_the_only_excuse_for_being_late(dut):
    rounds = await begin(dut, repeats=5)
    await rounds.expect(2, True, 0, late=0b100)
    await rounds.expect(1, True, 0b100, late=0b100)


def lanes_of(block):
    numbers = count()
    return lambda: ToyLane(next(numbers), block)


CASES = {"1oo1": "any", "2oo2": "any|voted|paired", "2oo3": "any|voted|trial"}
CASES["2oo4"] = CASES["2oo2"]


@pytest.mark.parametrize(
    ("name", "block"), [("1oo1", 2), ("2oo2", 1), ("2oo3", 1), ("2oo3", 5), ("2oo4", 3)]
)
def test_redundant(name, block):
    dut = Redundant(lanes_of(block), ARCHITECTURES[name], block=block, timeout=TIMEOUT, trial=TRIAL)
    run_bench(dut, __file__, only=rf"\.({CASES[name]})_", name=name, block=block)
