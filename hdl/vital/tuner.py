"""The ALS-EN tuning: refuses the code of another track or of a block not entered."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from cabsig.hdl.dsp.arithmetic import among
from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.meaning import AlsenTable
from cabsig.models.twins.vital.tuner import TUNED, TUNING, tuning_rules

_SGS = 16


class Tuner(Stage):
    """A sequence check: passes an ALS-EN verdict only if its SG can follow the last one accepted.

    Until it has accepted one, `tuning.sg` stands for that. An SG that the table lacks passes and
    leaves the tuning alone: it grants nothing, and dropping it would let ALSN grant instead.
    """

    def __init__(self, table: AlsenTable) -> None:
        self._table = table
        super().__init__(struct(ALSEN_VERDICT), struct(TUNED), tuning=In(struct(TUNING)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken, verdict = self.one_for_one(m), self.i.p
        judged, stays, enters = Signal(), Signal(), Signal()
        accepted, refused = judged & (stays | enters), judged & ~(stays | enters)
        here = last_sg(m, self.tuning.sg, verdict.sg, taken & accepted)
        staying, entering = ([_SGS * a + b for a, b in rule] for rule in tuning_rules(self._table))
        m.d.comb += [
            judged.eq(self.tuning.enabled & verdict.valid & in_table(self._table, verdict.sg)),
            stays.eq(among(Cat(verdict.sg, here), staying)),
            enters.eq(among(Cat(verdict.sg, here), entering) & ~self.tuning.standing),
        ]
        with m.If(taken):
            m.d.sync += [
                self.o.p.verdict.eq(Mux(refused, 0, verdict.as_value())),
                self.o.p.refused.eq(refused),
                self.o.p.boundary.eq(judged & enters),
            ]
        return m


def in_table(table: AlsenTable, sg: Value) -> Value:
    return among(sg, table.sg)


def last_sg(m: Module, first: Value, sg: Value, accepted: Value) -> Value:
    """The `sg` of the last clock with `accepted`, or `first` if there has been none."""
    tuned, last = Signal(), Signal(len(sg))
    with m.If(accepted):
        m.d.sync += [tuned.eq(1), last.eq(sg)]
    return Mux(tuned, last, first)
