"""The safety code: a lane's last stage, and the code of the device's health."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from cabsig.hdl.streams import Stage, struct
from cabsig.models.interface import CODE_BITS, SEALED, SEALED_CONTENT, STAMP_BITS, WORD
from cabsig.models.protocol.safety_code import POLYNOMIAL, START, safety_code


class SafetyCodeEncoder(Stage):
    """A bit-serial CRC encoder: adds to a word its stamp, the ALS-EN sense, and a code over all.

    The sense is sealed in because it is common to all lanes, and reversing it turns one valid
    message into another. The code takes a clock a bit. Nothing is copied: the word stays on offer
    at `i`, and `stamp` must stay as it is, until the output has been taken.
    """

    def __init__(self) -> None:
        super().__init__(struct(WORD), struct(SEALED), stamp=In(STAMP_BITS), alsen_swap=In(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        place = Signal(range(SEALED_CONTENT.width + 1))
        code = Signal.like(self.o.p.code, init=START)
        m.d.comb += [
            self.o.p.word.eq(self.i.p),
            self.o.p.stamp.eq(self.stamp),
            self.o.p.alsen_swap.eq(self.alsen_swap),
            self.o.p.code.eq(code),
            self.o.valid.eq(place == SEALED_CONTENT.width),
            self.i.ready.eq(self.o.valid & self.o.ready),
        ]
        with m.If(self.i.ready):
            m.d.sync += [place.eq(0), code.eq(START)]
        with m.Elif(self.i.valid & ~self.o.valid):
            content = Cat(self.i.p, self.stamp, self.alsen_swap)
            feedback = code[-1] ^ content.bit_select(place, 1)
            m.d.sync += [place.eq(place + 1), code.eq(code << 1 ^ Mux(feedback, POLYNOMIAL, 0))]
        return m


def parity_masks(width: int) -> tuple[list[int], int]:
    """A CRC is linear: for each bit of the code, a mask of the content; and the code of zero."""
    of_zero = safety_code(0, width)
    shares = [safety_code(1 << place, width) ^ of_zero for place in range(width)]
    masks = [sum((s >> bit & 1) << n for n, s in enumerate(shares)) for bit in range(CODE_BITS)]
    return masks, of_zero


def code_at_once(content: Value) -> Value:
    """The safety code of a few bits, with no clock: each of its bits is a parity of theirs."""
    masks, of_zero = parity_masks(len(content))
    chosen = (Cat(bit for n, bit in enumerate(content) if mask >> n & 1) for mask in masks)
    return Cat(bits.xor() for bits in chosen) ^ of_zero
