"""Streams that split, join, or cannot be held up."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.models.common.layout import Layout
from cabsig.models.sampling import SAMPLE_BITS

# Amaranth shapes for the layouts that the models define.
SAMPLE = signed(SAMPLE_BITS)


def struct(layout: Layout) -> data.StructLayout:
    return data.StructLayout(
        {
            name: struct(field) if isinstance(field, Layout) else field
            for name, field in layout.fields.items()
        }
    )


# What the stages of a channel have in common.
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


def unstoppable(shape: ShapeLike) -> wiring.Signature:
    """A stream without `ready`. Amaranth's constant one cannot be a port of a Verilog module."""
    return wiring.Signature({"payload": wiring.Out(shape), "valid": wiring.Out(1)})


def fork(m: Module, source: stream.Interface, sinks: Sequence[stream.Interface]) -> None:
    """Gives each item to every sink in the same clock.

    A sink sees `valid` only when all are ready, so none may wait for `valid` to become ready.
    """
    m.d.comb += source.ready.eq(Cat(sink.ready for sink in sinks).all())
    for sink in sinks:
        m.d.comb += [sink.payload.eq(source.payload), sink.valid.eq(source.valid & source.ready)]


def branch(m: Module, source: stream.Interface, count: int = 2) -> list[stream.Interface]:
    """Copies of a stream. Each takes an item in its own time, and the source waits for the last."""
    copies = [source.signature.create() for _ in range(count)]
    served = Signal(count)
    done = served | Cat(copy.ready for copy in copies)
    m.d.comb += source.ready.eq(done.all())
    m.d.sync += served.eq(Mux(source.valid & ~source.ready, done, 0))
    for copy, was_served in zip(copies, served, strict=True):
        m.d.comb += [copy.payload.eq(source.payload), copy.valid.eq(source.valid & ~was_served)]
    return copies


def join(m: Module, sources: Sequence[stream.Interface], sink: stream.Interface) -> None:
    """Takes an item from every source in the same clock. The payload is the caller's to make."""
    m.d.comb += sink.valid.eq(Cat(source.valid for source in sources).all())
    m.d.comb += [source.ready.eq(sink.valid & sink.ready) for source in sources]
