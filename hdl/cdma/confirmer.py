"""From matches to verdicts: the best look, repetition, the fixed row, and loss of signal."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import In

from cabsig.hdl.dsp.arithmetic import count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import CDMA_VERDICT
from cabsig.models.twins.cdma import confirmer as twin
from cabsig.models.twins.cdma.streams import FRAME_LOOKS, MATCH


class PeakPicker(Stage):
    """A peak detector: of matches within a chip of each other, passes the one with fewest errors.

    A look between two chips sees some of each, and can then be as near to another message as to the
    one sent. The best match comes out one chip late.
    """

    def __init__(self) -> None:
        super().__init__(struct(MATCH), struct(MATCH))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        match = self.i.p
        best = Signal.like(match)
        wait = Signal(range(twin.SLACK_LOOKS + 1))
        with m.If(self.one_for_one(m)):
            m.d.sync += [self.o.payload.eq(0), self.o.p.fresh.eq(match.fresh)]
            with m.If(match.fresh & match.found & (~wait.any() | (match.errors < best.errors))):
                m.d.sync += [best.eq(match), wait.eq(twin.SLACK_LOOKS)]
            with m.Elif(match.fresh & wait.any()):
                m.d.sync += wait.eq(wait - 1)
                with m.If(wait == 1):
                    m.d.sync += self.o.payload.eq(best)
        return m


class CdmaConfirmer(Stage):
    """A repetition check: accepts a message that is sure in four frames running.

    It gives one verdict for eight items, two clocks after the last. It is dropped after missing
    three frames, or after missing one if another message is sure, or after six in which it was only
    found. A fixed row only hides the others, which are followed as ever.
    """

    def __init__(self) -> None:
        super().__init__(struct(MATCH), struct(CDMA_VERDICT), row=In(4), row_fixed=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        match = self.i.p
        row, command = Signal.like(match.row), Signal.like(match.command)
        frames = Signal(range(twin.FRAMES_TO_ACCEPT + 1))
        age = Signal(range(twin.LOST_LOOKS + 1))
        doubt = Signal(range(twin.DOUBT_LOOKS + 1))
        items = Signal(range(twin.ITEMS_PER_REPORT))
        due = Signal()

        lapsed = (age == twin.LOST_LOOKS) | (doubt == twin.DOUBT_LOOKS)
        same = (match.row == row) & (match.command == command) & ~lapsed
        accepted = frames == twin.FRAMES_TO_ACCEPT
        overdue = age >= FRAME_LOOKS + twin.SLACK_LOOKS
        on_time = (age >= FRAME_LOOKS - 1 - twin.SLACK_LOOKS) & ~overdue
        m.d.comb += self.i.ready.eq(~due & ~self.o.valid)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [items.eq(items + 1), due.eq(items.all())]
            with m.If(match.fresh):
                m.d.sync += age.eq(count_up(age, twin.LOST_LOOKS))
                m.d.sync += doubt.eq(Mux(match.sure, 0, count_up(doubt, twin.DOUBT_LOOKS)))
                with m.If(lapsed):
                    m.d.sync += frames.eq(0)
                with m.If(accepted & match.found & same):
                    m.d.sync += age.eq(0)
                with m.Elif(match.sure & (~accepted | overdue | lapsed)):
                    m.d.sync += [
                        frames.eq(Mux(same & on_time, frames + 1, 1)),
                        row.eq(match.row),
                        command.eq(match.command),
                        age.eq(0),
                    ]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(due):
            m.d.sync += [due.eq(0), self.o.valid.eq(1), self.o.payload.eq(0)]
            with m.If(accepted & (~self.row_fixed | (self.row == row))):
                m.d.sync += [
                    self.o.p.valid.eq(1),
                    self.o.p.row.eq(row),
                    self.o.p.command.eq(command),
                ]
        return m
