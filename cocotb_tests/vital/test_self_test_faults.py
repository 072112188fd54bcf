"""Faults in the self-test's own registers, which Amaranth's simulator can reach."""

from itertools import product

from amaranth.hdl import Fragment, ResetInserter, Signal
from amaranth.sim import Simulator

from cabsig.cocotb_tests.vital.guarded import Guarded, ToyReceiver
from cabsig.models.interface import Design
from cabsig.models.twins.transmit.known_signal import SETTINGS

DESIGN = Design(channels=("alsen",), redundancy="2oo2")
WATCHED_CLOCKS = 12
FLIP, STUCK = 1, WATCHED_CLOCKS


def leaks(faults_of):
    """The faults, as (register bits, clock, duration), after which a message left `o`.

    The outside is silent, so any message is the test's. Toy lanes hold theirs until restarted.
    """
    bench = Guarded(DESIGN, ToyReceiver(DESIGN))
    reset = Signal()
    top = Fragment.get(ResetInserter(reset)(bench), None)
    statements = top.find_subfragment("self_test").statements["sync"]
    registers = {signal.name: signal for s in statements for signal in s._lhs_signals()}
    found = []

    async def power_up(ctx):
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(reset, 0)

    async def campaign(ctx):
        ctx.set(bench.settings.as_value(), SETTINGS.pack())
        ctx.set(bench.i.valid, 1)
        ctx.set(bench.o.ready, 1)
        length = 0
        while not ctx.get(bench.passed):
            await ctx.tick()
            length += 1
        # The toy lanes hold the message for the last ten clocks or so.
        for bits, clock, duration in faults_of(registers, range(length - 12, length + 2)):
            await power_up(ctx)
            await ctx.tick().repeat(clock)
            wrong = [1 - ctx.get(bit) for bit in bits]
            for since in range(WATCHED_CLOCKS):
                if since < duration:
                    for bit, value in zip(bits, wrong, strict=True):
                        ctx.set(bit, value)
                if ctx.get(bench.o.p.word.as_value()):
                    found.append((bits, clock, duration))
                await ctx.tick()

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(campaign)
    simulator.run()
    return found


def test_no_single_fault_lets_a_test_message_out():
    def single_faults(registers, clocks):
        assert {"testing", "connected", "failed", "met"} == set(registers)
        bits = [[bit] for register in registers.values() for bit in register]
        return product(bits, clocks, (FLIP, STUCK))

    assert not leaks(single_faults)


def test_two_flips_at_once_do():
    assert leaks(lambda r, clocks: product([[r["testing"], r["connected"]]], clocks, [FLIP]))
