"""A cascade of second-order filter sections on one multiplier and one block RAM."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import data, memory
from amaranth.utils import ceil_log2

from cabsig.hdl.dsp.arithmetic import saturate
from cabsig.hdl.memories import block_ram
from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.models.twins.dsp.biquads import COEFFICIENT_BITS, FRACTION_BITS, Sections

# A section's terms as (coefficient, place in the history). The newest input comes last, because
# the section before is still storing it.
_TERMS = ((4, 5), (3, 4), (2, 2), (1, 1), (0, 0))
_PLACES_PER_SECTION = 3


class Biquads(Stage):
    """An IIR filter of direct form I sections in series, each rounded and saturated to 16 bits.

    The history is a ring that turns one place for each sample, so nothing is copied. A sample takes
    six clocks a section and one more; the next is taken once the output has gone. After reset the
    ring is cleared first, so that a restart repeats the power-up exactly.
    """

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._address_bits = ceil_log2(_PLACES_PER_SECTION * (len(sections) + 1))
        largest_sum = int(abs(sections).sum(axis=1).max() + 1) << (SAMPLE_BITS - 1)
        self._sum_bits = max(largest_sum.bit_length() + 1, SAMPLE_BITS + FRACTION_BITS)
        super().__init__(SAMPLE, SAMPLE)

    def _program(self) -> memory.Memory:
        """What to do in each clock of a sample. Word 0 is also the rest state."""
        word = data.StructLayout(
            {
                "coefficient": signed(COEFFICIENT_BITS),
                "read": self._address_bits,
                "write": self._address_bits,
                "store": 1,
                "done": 1,
            }
        )
        words: list[dict[str, int]] = []
        for index, section in enumerate(self._sections):
            first = _PLACES_PER_SECTION * index
            steps = [{"store": 1, "write": first}, *({} for _ in _TERMS)]
            for clock, (coefficient, place) in enumerate(_TERMS):
                steps[clock]["read"] = first + place
                steps[clock + 1]["coefficient"] = int(section[coefficient])
            words += steps
        words[-1]["done"] = 1
        # The last result is stored while it is on offer, when the ring has already turned.
        words[0]["write"] = _PLACES_PER_SECTION * len(self._sections) + 1
        return memory.Memory(
            shape=word, depth=1 << ceil_log2(len(words)), init=words, attrs={"rom_style": "block"}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A word is never used in the clock in which it is written.
        m.submodules.history = history = block_ram(SAMPLE, 1 << self._address_bits)
        m.submodules.program = program = self._program()
        read, write, fetch = history.read_port(), history.write_port(), program.read_port()
        now = fetch.data

        counter = Signal(range(program.depth))
        newest = Signal(self._address_bits)
        cleared = Signal()
        # Without a reset, this register fits inside the multiplier block.
        total = Signal(signed(self._sum_bits), reset_less=True)
        result = saturate(total[FRACTION_BITS:].as_signed(), SAMPLE_BITS)

        busy = counter != 0
        taken = self.i.valid & self.i.ready
        store = busy & now.store | self.o.valid
        m.d.comb += [
            self.i.ready.eq(cleared & ~busy & ~self.o.valid),
            fetch.addr.eq(Mux(taken | busy & ~now.done, counter + 1, 0)),
            read.addr.eq(newest + now.read),
            write.addr.eq(newest + Mux(store, now.write, 0)),
            write.data.eq(Mux(store, result, Mux(cleared, self.i.payload, 0))),
            write.en.eq(~cleared | taken | store),
            self.o.payload.eq(result),
        ]
        m.d.sync += counter.eq(fetch.addr)

        half = 1 << (FRACTION_BITS - 1)
        with m.If(taken | busy):
            m.d.sync += total.eq(Mux(now.store, half, total + now.coefficient * read.data))

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(busy & now.done):
            m.d.sync += [self.o.valid.eq(1), newest.eq(newest - 1)]
        with m.If(~cleared):
            m.d.sync += [newest.eq(newest - 1), cleared.eq(newest == 1)]
        return m
