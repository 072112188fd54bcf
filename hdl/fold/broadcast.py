"""How a program gets from one ROM into each processor's own RAM, and is checked on the way."""

from functools import reduce

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from cabsig.hdl.fold.assembler import Assembly
from cabsig.hdl.fold.instructions import INSTRUCTION_BITS
from cabsig.hdl.memories import rom
from cabsig.models.protocol.safety_code import POLYNOMIAL, START

BROADCAST = data.StructLayout({"word": INSTRUCTION_BITS, "pause": 1})
_LEAST_BANK = 256


class ProgramRom(wiring.Component):
    """Sends a program's memory round and round, a word a clock, with a pause of one clock."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        super().__init__({"o": Out(BROADCAST)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        image, zeros = self._assembly.image, self._assembly.ram_words
        place = Signal(range(-zeros, len(image) + _LEAST_BANK), init=-zeros)
        ended = place == len(image)
        m.d.sync += [place.eq(Mux(ended, -zeros, place + 1)), self.o.pause.eq(ended)]
        # In banks of a power of two, of which synthesis makes the fewest block RAMs.
        first, left = 0, -(-len(image) // _LEAST_BANK) * _LEAST_BANK
        while left:
            bits = left.bit_length() - 1
            words = image[first : first + (1 << bits)]
            m.submodules[f"bank{first}"] = bank = rom(INSTRUCTION_BITS, words, block=True)
            port, chosen = bank.read_port(), Signal(name=f"in_bank{first}")
            m.d.comb += port.addr.eq(place[:bits])
            m.d.sync += chosen.eq(place[bits:].as_signed() == first >> bits)
            with m.If(chosen):
                m.d.comb += self.o.word.eq(port.data)
            first, left = first + (1 << bits), left - (1 << bits)
        return m


def is_intact(m: Module, broadcast: data.View, assembly: Assembly) -> Value:
    """Whether a whole turn has just ended since reset, with the right signature.

    The signature is that of a multiple-input signature register. Any one wrong word changes it.
    """

    def step(total: int, word: int) -> int:
        carry, total = divmod(total << 1, 1 << INSTRUCTION_BITS)
        return total ^ carry * POLYNOMIAL ^ word

    expected = reduce(step, [*[0] * assembly.ram_words, *assembly.image], START)
    total, whole = Signal(INSTRUCTION_BITS, name="signature"), Signal()
    m.d.sync += total.eq(total << 1 ^ Mux(total[-1], POLYNOMIAL, 0) ^ broadcast.word)
    with m.If(broadcast.pause):
        m.d.sync += [total.eq(START), whole.eq(1)]
    return broadcast.pause & whole & (total == expected)
