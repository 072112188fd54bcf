"""The streams that join blocks: the `Stage` base class, and ways to chain, split and merge."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.models.common.layout import Layout
from cabsig.models.sampling import SAMPLE_BITS

SAMPLE = signed(SAMPLE_BITS)


def struct(layout: Layout) -> data.StructLayout:
    """The Amaranth shape of a layout that the models define."""
    return data.StructLayout(
        {
            name: struct(field) if isinstance(field, Layout) else field
            for name, field in layout.fields.items()
        }
    )


class Stage(wiring.Component):
    """A block with an input stream `i` and an output stream `o`.

    The plain rule, which holds unless a block says otherwise: it offers one item a clock after
    taking each, and takes no other until that has gone.
    """

    def __init__(self, takes: ShapeLike, gives: ShapeLike, **ports: wiring.Member) -> None:
        streams = {"i": In(stream.Signature(takes)), "o": Out(stream.Signature(gives))}
        super().__init__(streams | ports)

    def one_for_one(self, m: Module, *, busy: Value | int = 0) -> Value:
        """Drives the handshake by the plain rule, and takes no item while `busy`.

        Returns the strobe of taking. Registers that change only then can serve as the payload.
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


def pass_on(source: object, sink: object, *names: str) -> list[Value]:
    """Statements that drive each named port of `sink` from the port of that name of `source`."""
    return [getattr(sink, name).eq(getattr(source, name)) for name in names]


def unstoppable(shape: ShapeLike) -> wiring.Signature:
    """A stream without `ready`. Amaranth's constant one cannot be a port of a Verilog module."""
    return wiring.Signature({"payload": Out(shape), "valid": Out(1)})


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
