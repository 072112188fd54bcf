"""The processor's arithmetic unit."""

from amaranth.hdl import Cat, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.fold.instructions import HALF_BITS, INSTRUCTION, WORD_BITS, Op


class Alu(wiring.Component):
    """An adder, a multiplier and a barrel shifter: the `result` of an instruction on `a` and `x`.

    That is `a` for an instruction that computes nothing. Combinational.
    """

    def __init__(self) -> None:
        word = signed(WORD_BITS)
        inputs = {"instruction": In(INSTRUCTION), "a": In(word), "x": In(word)}
        super().__init__(inputs | {"result": Out(word), "differs": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        a, x, op = self.a, self.x, self.instruction.op
        # The adder also loads, compares, and makes an OR: that is x plus the bits only a has.
        subtracts = op.matches(Op.SUBTRACT_FROM, Op.LESS, Op.NOT_LESS, Op.MORE, Op.NOT_MORE)
        term = Mux(subtracts, ~a, Mux(op == Op.ADD, a, Mux(op == Op.OR, a & ~x, 0)))
        carry = op.matches(Op.SUBTRACT_FROM, Op.MORE, Op.NOT_MORE)
        total = (Cat(1, term).as_signed() + Cat(carry, x).as_signed())[1:]
        adds = op.matches(Op.LOAD, Op.FETCH, Op.ADD, Op.SUBTRACT_FROM, Op.OR)
        flag = (
            op.matches(Op.LESS, Op.NOT_MORE) & ~total[-1]
            | op.matches(Op.NOT_LESS, Op.MORE) & total[-1]
            | Mux(self.differs, op == Op.UNEQUAL, op == Op.EQUAL)
        )
        factor = Mux(op == Op.MULTIPLY, a[:HALF_BITS], 0).as_signed()
        product = factor * x[:HALF_BITS].as_signed()
        m.d.comb += [
            self.differs.eq(a != x),
            self.result.eq(Mux(adds, total, 0) | product | self._shifted() | flag),
        ]
        return m

    def _shifted(self) -> Value:
        """The barrel shifter's part of the result, which is zero if another unit has one."""
        op, argument = self.instruction.op, self.instruction.argument
        masks, moved = op == Op.FIELD, self.a
        places = Mux(op == Op.SHIFT, self.x, Mux(masks, argument, 0))[:5]
        for n in reversed(range(len(places))):
            moved = Mux(places[n], Cat(moved[1 << n :], moved[-1 << n :]), moved)
        moved = Cat(moved[:HALF_BITS], self.a[HALF_BITS:])
        last, is_signed = Mux(masks, argument[5:10], WORD_BITS - 1), argument[10]
        is_used = op <= Op.FIELD
        kept = Cat(is_used & (last >= n) for n in range(WORD_BITS))
        return moved & kept | Mux(masks & is_signed & moved.bit_select(last, 1), ~kept, 0)
