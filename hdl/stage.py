"""What the stages of a channel have in common."""

from amaranth.hdl import Module, ShapeLike, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out


class Stage(wiring.Component):
    """A component with an input stream `i` and an output stream `o`."""

    def __init__(self, takes: ShapeLike, gives: ShapeLike, **ports: wiring.Member) -> None:
        streams = {"i": In(stream.Signature(takes)), "o": Out(stream.Signature(gives))}
        super().__init__(streams | ports)

    def one_for_one(self, m: Module, *, busy: Value | int = 0) -> Value:
        """Offers an item one clock after taking each, and takes none while one is on offer.

        Nor is one taken while `busy`. Returns the strobe of taking. Registers that change only
        then can serve as the payload.
        """
        taken = self.i.valid & self.i.ready
        m.d.comb += self.i.ready.eq(~(self.o.valid | busy))
        m.d.sync += self.o.valid.eq(taken | self.o.valid & ~self.o.ready)
        return taken

    def on_fresh(self, m: Module, *, busy: Value | int = 0) -> Value:
        """`one_for_one` for streams with a `fresh` flag. Returns the strobe of a fresh item."""
        taken = self.one_for_one(m, busy=busy)
        with m.If(taken):
            m.d.sync += self.o.p.fresh.eq(0)
        return taken & self.i.p.fresh

    def chain(self, m: Module, **stages: "Stage") -> None:
        """Adds the stages under their names and joins them, in order, between `i` and `o`."""
        wiring.connect(m, in_series(m, wiring.flipped(self.i), **stages), wiring.flipped(self.o))


def in_series(m: Module, source: stream.Interface, **stages: Stage) -> stream.Interface:
    """Adds the stages under their names, each feeding the next. Returns the last one's output."""
    for name, stage in stages.items():
        m.submodules[name] = stage
        wiring.connect(m, source, stage.i)
        source = stage.o
    return source
