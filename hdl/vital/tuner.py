"""The ALS-EN tuning: refuses the code of another track or of a block not entered."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.meaning import AlsenTable
from cabsig.models.twins.vital.tuner import TUNED, TUNING, Pairs, tuning_rules

_SGS = 16


class Tuner(Stage):
    """Passes an ALS-EN verdict only if its SG can follow the last one accepted.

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
        staying, entering = tuning_rules(self._table)
        m.d.comb += [
            judged.eq(self.tuning.enabled & verdict.valid & in_table(self._table, verdict.sg)),
            stays.eq(_among(staying, here, verdict.sg)),
            enters.eq(_among(entering, here, verdict.sg) & ~self.tuning.standing),
        ]
        with m.If(taken):
            m.d.sync += [
                self.o.p.verdict.eq(Mux(refused, 0, verdict.as_value())),
                self.o.p.refused.eq(refused),
                self.o.p.boundary.eq(judged & enters),
            ]
        return m


def in_table(table: AlsenTable, sg: Value) -> Value:
    return Const(sum(1 << number for number in table.sg), _SGS).bit_select(sg, 1)


def last_sg(m: Module, first: Value, sg: Value, accepted: Value) -> Value:
    """The `sg` of the last clock with `accepted`, or `first` if there has been none."""
    tuned, last = Signal(), Signal(len(sg))
    with m.If(accepted):
        m.d.sync += [tuned.eq(1), last.eq(sg)]
    return Mux(tuned, last, first)


def _among(pairs: Pairs, here: Value, heard: Value) -> Value:
    bits = sum(1 << _SGS * first + second for first, second in pairs)
    return Const(bits, _SGS * _SGS).bit_select(Cat(heard, here), 1)
