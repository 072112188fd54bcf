"""The carrier check, which refuses a signal whose carrier is off."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory

from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.cdma.carrier import (
    AVERAGES,
    FRACTION_BITS,
    LEAK_SHIFT,
    LEAST_LINE,
    REFERENCE_STEP,
)
from cabsig.models.twins.cdma.streams import LOOKS_PER_CHIP, PHASE, PHASE_BITS


class CarrierCheck(Stage):
    """Passes the phases on, and clears `loud` while the line is less than skew and floor ask.

    All are leaky averages of what tables give for the phase, against a reference or against the
    last four looks. The line's size is ready a clock after its parts, while an item is on offer.
    """

    def __init__(self) -> None:
        super().__init__(struct(PHASE), struct(PHASE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        past = Signal(LOOKS_PER_CHIP * PHASE_BITS)
        reference = Signal(FRACTION_BITS + PHASE_BITS)
        earlier = Cat(reference[FRACTION_BITS:], past)
        fresh = self.on_fresh(m)
        means = {}
        for name, tables in AVERAGES.items():
            # A leaky average stays within the range of what it averages.
            shape = signed(sum(int(abs(table).max()) for table in tables.values()).bit_length() + 1)
            total = Signal(signed(shape.width + LEAK_SHIFT), name=name)
            means[name] = total[LEAK_SHIFT:].as_signed()
            terms = []
            for looks, table in tables.items():
                rom = memory.Memory(shape=shape, depth=len(table), init=table.tolist())
                m.submodules[f"{name}_{looks}"] = rom
                port = rom.read_port(domain="comb")
                m.d.comb += port.addr.eq(self.i.p.phase - earlier.word_select(looks, PHASE_BITS))
                terms.append(port.data)
            with m.If(fresh):
                m.d.sync += total.eq(total + (sum(terms) - means[name]))

        a, b = abs(means["real"]), abs(means["imaginary"])
        line = Signal(len(a))
        less = Mux(a < b, a, b)
        m.d.sync += line.eq(Mux(a < b, b, a) + (less + (less << 1) >> 3))
        enough = (line >= abs(means["skew"]) + means["floor"]) & (line >= LEAST_LINE)
        m.d.comb += self.o.p.phase.eq(past[:PHASE_BITS])
        with m.If(fresh):
            m.d.sync += [
                past.eq(Cat(self.i.p.phase, past)),
                reference.eq(reference + REFERENCE_STEP),
                self.o.p.fresh.eq(1),
                self.o.p.loud.eq(self.i.p.loud & enough),
            ]
        return m
