"""The check of ALS-EN's modified Bauer code."""

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import struct
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.protocol.alsen import FRAME_SYMBOLS


def _is_word(byte: Value) -> Value:
    number, check = byte[4:], byte[:4]
    return check == Mux(number.xor(), Cat(number[0], ~number[1:]), Cat(~number[0], number[1:]))


class BauerChecker(wiring.Component):
    """An error detector for two Bauer words: gives their numbers if both are valid, else zeros.

    It corrects nothing: until the frame is known, words are only two bits apart. Combinational.
    """

    def __init__(self) -> None:
        word = In(FRAME_SYMBOLS)
        super().__init__({"kk": word, "sg": word, "o": Out(struct(ALSEN_VERDICT))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.If(_is_word(self.kk) & _is_word(self.sg)):
            m.d.comb += [self.o.valid.eq(1), self.o.kk.eq(self.kk[4:]), self.o.sg.eq(self.sg[4:])]
        return m
