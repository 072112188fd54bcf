"""ALS-EN frame synchronisation, confirmation and loss of signal."""

from amaranth.hdl import Module, Signal

from cabsig.hdl.alsen.bauer import BauerChecker
from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.streams import FRAME


class Confirmer(Stage):
    """Frame synchronisation by the code itself, and the register of the accepted message.

    Whenever the decider is sure of a frame, both words are turned together through the Bauer
    checker, and the message becomes what that finds: at most one turn can be valid. In between, the
    message stands until the decider calls it lost. One clock of latency, or nine when a frame is
    checked.
    """

    def __init__(self) -> None:
        super().__init__(struct(FRAME), struct(ALSEN_VERDICT))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bauer = bauer = BauerChecker()
        turns_left = Signal(range(FRAME_SYMBOLS + 1))

        frame, message = self.i.p, self.o.p.as_value()
        m.d.comb += self.i.ready.eq(~self.o.valid & (turns_left == 0))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        with m.If(turns_left != 0):
            m.d.sync += [
                bauer.kk.eq(bauer.kk.rotate_left(1)),
                bauer.sg.eq(bauer.sg.rotate_left(1)),
                turns_left.eq(turns_left - 1),
                self.o.valid.eq(turns_left == 1),
            ]
            with m.If(bauer.o.valid):
                m.d.sync += message.eq(bauer.o)
        with m.Elif(self.i.valid & self.i.ready):
            m.d.sync += [bauer.kk.eq(frame.kk), bauer.sg.eq(frame.sg), self.o.valid.eq(1)]
            with m.If(frame.fresh):
                with m.If(frame.sure | frame.lost):
                    m.d.sync += message.eq(0)
                with m.If(frame.sure):
                    m.d.sync += [turns_left.eq(FRAME_SYMBOLS), self.o.valid.eq(0)]
        return m
