"""The queue of samples that wait for folded lanes."""

from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import In

from cabsig.hdl.memories import block_ram
from cabsig.hdl.streams import SAMPLE, Stage

DEPTH = 256


class Backlog(Stage):
    """A FIFO that takes every sample, and keeps those that come while `listening`.

    Folded lanes keep up only on average, and stop while one of them hangs or loads its program.
    With samples missing, a code would have another's timing. So once `DEPTH` are waiting, it gives
    no more until reset.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, SAMPLE, listening=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.samples = samples = block_ram(SAMPLE, DEPTH)
        write, read = samples.write_port(), samples.read_port()
        written, overrun = Signal(), Signal()
        level = write.addr == read.addr
        m.d.comb += [
            self.i.ready.eq(1),
            write.en.eq(self.i.valid & self.listening),
            write.data.eq(self.i.payload),
            read.en.eq(~level & ~self.o.valid & ~overrun),
            self.o.payload.eq(read.data),
        ]
        m.d.sync += [
            write.addr.eq(write.addr + write.en),
            read.addr.eq(read.addr + read.en),
            self.o.valid.eq(read.en | self.o.valid & ~self.o.ready),
            written.eq(write.en),
            overrun.eq(overrun | written & level),
        ]
        return m
