"""The carrier check, which refuses a signal whose carrier is off."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed

from cabsig.hdl.memories import rom
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.cdma import carrier as twin
from cabsig.models.twins.cdma.streams import LOOKS_PER_CHIP, PHASE, PHASE_BITS


class CarrierCheck(Stage):
    """A squaring detector: clears `loud` unless the doubled phase has a line at twice the carrier.

    The phases pass unchanged. The line must reach what the skew and a floor ask. All are leaky
    averages of what tables give for the phase, against a reference or against the last four looks.
    The line's size is ready a clock after its parts, while an item is on offer.
    """

    def __init__(self) -> None:
        super().__init__(struct(PHASE), struct(PHASE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        past = Signal(LOOKS_PER_CHIP * PHASE_BITS)
        reference = Signal(twin.FRACTION_BITS + PHASE_BITS)
        earlier = Cat(reference[twin.FRACTION_BITS :], past)
        fresh = self.on_fresh(m)
        means = {}
        for name, tables in twin.AVERAGES.items():
            # A leaky average stays within the range of what it averages.
            shape = signed(sum(int(abs(table).max()) for table in tables.values()).bit_length() + 1)
            total = Signal(signed(shape.width + twin.LEAK_SHIFT), name=name)
            means[name] = total[twin.LEAK_SHIFT :].as_signed()
            terms = []
            for looks, table in tables.items():
                m.submodules[f"{name}_{looks}"] = waves = rom(shape, table)
                port = waves.read_port(domain="comb")
                m.d.comb += port.addr.eq(self.i.p.phase - earlier.word_select(looks, PHASE_BITS))
                terms.append(port.data)
            with m.If(fresh):
                m.d.sync += total.eq(total + (sum(terms) - means[name]))

        a, b = abs(means["real"]), abs(means["imaginary"])
        line = Signal(len(a))
        less = Mux(a < b, a, b)
        m.d.sync += line.eq(Mux(a < b, b, a) + (less + (less << 1) >> 3))
        enough = (line >= abs(means["skew"]) + means["floor"]) & (line >= twin.LEAST_LINE)
        m.d.comb += self.o.p.phase.eq(past[:PHASE_BITS])
        with m.If(fresh):
            m.d.sync += [
                past.eq(Cat(self.i.p.phase, past)),
                reference.eq(reference + twin.REFERENCE_STEP),
                self.o.p.fresh.eq(1),
                self.o.p.loud.eq(self.i.p.loud & enough),
            ]
        return m
