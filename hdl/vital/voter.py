"""The voter of every architecture."""

from itertools import combinations

from amaranth.hdl import Cat, Const, Module, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.models.redundancy import Architecture


class Voter(wiring.Component):
    """A word voter: gives the word on which a pair of `heard` lanes agrees, and marks such lanes.

    Only whole words count: voting on each bit of three different words could assemble a message
    that was never received. With no such pair, or with two that contradict each other, it gives
    zero, "no message", and marks none. Combinational.
    """

    def __init__(self, shape: ShapeLike, architecture: Architecture) -> None:
        self._pairs = architecture.pairs
        count = architecture.lanes
        super().__init__(
            {
                "lanes": In(shape).array(count),
                "heard": In(count),
                "o": Out(shape),
                "agreeing": Out(count),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = [Value.cast(lane) for lane in self.lanes]
        agrees = {pair: Signal(name=f"agree{pair[0]}{pair[1]}") for pair in self._pairs}
        for (a, b), agree in agrees.items():
            m.d.comb += agree.eq(self.heard[a] & self.heard[b] & (words[a] == words[b]))

        # Pairs that share a lane cannot contradict each other.
        contradiction: Value = Const(0)
        for first, second in combinations(self._pairs, 2):
            if set(first).isdisjoint(second):
                differ = words[first[0]] != words[second[0]]
                contradiction |= agrees[first] & agrees[second] & differ

        with m.If(~contradiction):
            for lane in range(len(words)):
                mine = [agree for pair, agree in agrees.items() if lane in pair]
                m.d.comb += self.agreeing[lane].eq(Cat(mine).any())
            for (a, _), agree in agrees.items():
                with m.If(agree):
                    m.d.comb += Value.cast(self.o).eq(words[a])
        return m
