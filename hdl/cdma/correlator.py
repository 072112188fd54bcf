"""The correlator: every row at every offset, with no timing given."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from cabsig.hdl.memories import rom
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.cdma import COMMAND_BITS, COVER, FRAME_CHIPS, ROW_CHIPS
from cabsig.models.twins.cdma.correlator import (
    FLAWED_BIT_ERRORS,
    LATEST_BIT_ERRORS,
    LATEST_FOUND_ERRORS,
    LATEST_SURE_ERRORS,
    POOR_BIT_ERRORS,
    ROW_WORDS,
    USUAL_BIT_ERRORS,
    USUAL_FOUND_ERRORS,
    USUAL_SURE_ERRORS,
)
from cabsig.models.twins.cdma.streams import CHIP, LOOKS_PER_CHIP, MATCH


def _ones(word: Value) -> Value:
    """Counts the ones of 16 bits, in whole-word steps, which a simulator does quickly."""
    pairs = (word ^ word >> 1) & 0x5555 | (word & word << 1) & 0xAAAA
    fours = (pairs & 0x3333) + (pairs >> 2 & 0x3333)
    return (fours[0:3] + fours[4:7]) + (fours[8:11] + fours[12:15])


class Correlator(Stage):
    """A sliding hard-decision correlator: tries every row on the 64 chips that end at each look.

    So a frame's looks try every offset. One clock compares one bit's 16 chips with one row: few
    differences mean a 0, many a 1, and anything between rules the row out. A row that passes on the
    four bits of the usual chips must then show the same bits in the latest. Most rows fall at once,
    so a look takes about 22 clocks. A caller with no average gives each chip as both `usual` and
    `latest`.
    """

    def __init__(self) -> None:
        super().__init__(struct(CHIP), struct(MATCH))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rows = rows = rom(ROW_CHIPS, ROW_WORDS)
        row_word = rows.read_port(domain="comb")
        # One window for each look of a chip, the newest first.
        usual = [Signal(FRAME_CHIPS, name=f"usual_{look}") for look in range(LOOKS_PER_CHIP)]
        latest = [Signal(FRAME_CHIPS, name=f"latest_{look}") for look in range(LOOKS_PER_CHIP)]
        row, command = Signal.like(self.o.p.row), Signal(COMMAND_BITS)
        step = Signal(range(2 * COMMAND_BITS))
        bit, on_latest = step[:-1], step[-1]
        usual_errors = Signal(range(COMMAND_BITS * USUAL_BIT_ERRORS + 1))
        latest_errors = Signal(range(COMMAND_BITS * LATEST_BIT_ERRORS + 1))
        poor, flawed, flawed_twice = Signal(), Signal(), Signal()
        searching, judging = Signal(), Signal()

        window = Mux(on_latest, latest[0], usual[0]) ^ COVER
        differences = Signal(range(ROW_CHIPS + 1))
        one = Mux(on_latest, command.bit_select(bit, 1), differences >= ROW_CHIPS // 2)
        wrong = Signal(range(ROW_CHIPS + 1))
        m.d.comb += [
            row_word.addr.eq(row),
            differences.eq(_ones(window.word_select(bit, ROW_CHIPS) ^ row_word.data)),
            wrong.eq(Mux(one, ROW_CHIPS - differences, differences)),
            self.i.ready.eq(~searching & ~self.o.valid),
        ]

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & self.i.ready):
            worth_it = self.i.p.fresh & self.i.p.loud
            m.d.sync += [
                self.o.payload.eq(0),
                self.o.p.fresh.eq(self.i.p.fresh),
                self.o.valid.eq(~worth_it),
                searching.eq(worth_it),
                row.eq(0),
            ]
            with m.If(self.i.p.fresh):
                for windows, chip in (usual, self.i.p.usual), (latest, self.i.p.latest):
                    m.d.sync += Cat(windows).eq(Cat(chip, windows[-1][:-1], *windows[:-1]))

        found = (usual_errors <= USUAL_FOUND_ERRORS) & (latest_errors <= LATEST_FOUND_ERRORS)
        sure = (usual_errors <= USUAL_SURE_ERRORS) & (latest_errors <= LATEST_SURE_ERRORS)
        sure &= ~(poor & flawed_twice)
        with m.If(searching):
            with m.If(judging | (wrong > Mux(on_latest, LATEST_BIT_ERRORS, USUAL_BIT_ERRORS))):
                m.d.sync += [
                    row.eq(row + 1),
                    Cat(step, judging, usual_errors, latest_errors, poor, flawed, flawed_twice).eq(
                        0
                    ),
                ]
                with m.If(judging & found):
                    m.d.sync += [
                        self.o.p.found.eq(1),
                        self.o.p.sure.eq(sure),
                        self.o.p.errors.eq(usual_errors + latest_errors),
                        self.o.p.row.eq(row),
                        self.o.p.command.eq(command),
                    ]
                with m.If(judging & found | row.all()):
                    m.d.sync += [searching.eq(0), self.o.valid.eq(1)]
            with m.Else():
                m.d.sync += [step.eq(step + 1), judging.eq(step.all())]
                with m.If(on_latest):
                    m.d.sync += latest_errors.eq(latest_errors + wrong)
                with m.Else():
                    m.d.sync += [
                        usual_errors.eq(usual_errors + wrong),
                        command.eq(Cat(command[1:], one)),
                    ]
                    with m.If(wrong >= POOR_BIT_ERRORS):
                        m.d.sync += poor.eq(1)
                    with m.If(wrong >= FLAWED_BIT_ERRORS):
                        m.d.sync += [flawed.eq(1), flawed_twice.eq(flawed)]
        return m
