"""Which of a program's routines are awake, and which runs next."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.fold.instructions import INSTRUCTION, Op


class Scheduler(wiring.Component):
    """A round-robin scheduler, in which all routines are awake after reset.

    If one later in this round is awake, it is `found`, and the first such is `chosen`. `start`
    puts it to sleep and makes it the current one; with none found it begins a new round. `differs`
    goes with the `instruction` that is being executed. A bit of `wake` wakes that routine.
    """

    def __init__(self, count: int) -> None:
        super().__init__(
            {
                **{"instruction": In(INSTRUCTION), "differs": In(1), "wake": In(count)},
                **{"start": In(1), "found": Out(1), "chosen": Out(range(count))},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, chosen, op = len(self.wake), self.chosen, self.instruction.op
        awake = Signal(count, init=(1 << count) - 1)
        current = Signal(range(count))
        in_round, started, changed = Signal(), Signal(), Signal()

        with m.If(op.matches(Op.STORE, Op.KEEP)):
            m.d.sync += changed.eq(self.differs)
        waking = (op == Op.WAKE) & changed | (op == Op.KEEP) & self.differs | (op == Op.PUT)
        named = Mux(op == Op.WAKE, self.instruction.argument, current)[: len(current)]
        for n in reversed(range(count)):
            told = (named == n) & (waking | started)
            m.d.sync += awake[n].eq(Mux(told, waking, awake[n]) | self.wake[n])
            with m.If(awake[n] & (~in_round | (current < n))):
                m.d.comb += [chosen.eq(n), self.found.eq(1)]

        m.d.sync += started.eq(self.start & self.found)
        with m.If(self.start):
            m.d.sync += [current.eq(chosen), in_round.eq(self.found)]
        return m
