"""Streams that split, join, or cannot be held up."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal
from amaranth.lib import stream, wiring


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
