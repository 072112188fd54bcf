"""A cabsig core inside an Amaranth design of your own: a lamp for the ALS-EN carrier.

Run it with `python examples/carrier_lamp.py`. `cabsig export --list` names the other cores.
"""

import numpy as np
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

from cabsig.hdl.cores import make_core
from cabsig.models.sampling import quantise

RATE = 1000  # The channel filter takes an eighth of the receiver's 8 kHz.
THRESHOLD = 200  # A peak of 0.2 A, at 4 mA a step and the filter's gain of 4.
HOLD_SAMPLES = 15


class CarrierLamp(wiring.Component):
    """Lights while the current that passes the ALS-EN channel filter peaks above the threshold."""

    i: In(stream.Signature(signed(16)))
    lamp: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.filter = core = make_core("alsen-filter")
        wiring.connect(m, wiring.flipped(self.i), core.i)

        hold = Signal(range(HOLD_SAMPLES + 1))
        m.d.comb += [core.o.ready.eq(1), self.lamp.eq(hold != 0)]
        with m.If(core.o.valid & (core.o.payload > THRESHOLD)):
            m.d.sync += hold.eq(HOLD_SAMPLES)
        with m.Elif(core.o.valid & self.lamp):
            m.d.sync += hold.eq(hold - 1)
        return m


def main() -> None:
    design = CarrierLamp()
    t = np.arange(RATE // 4) / RATE

    async def bench(context: SimulatorContext) -> None:
        context.set(design.i.valid, 1)
        for amperes, hertz in ((0.4, 174.38), (10, 50), (0.05, 174.38)):
            for sample in quantise(amperes * np.sqrt(2) * np.sin(2 * np.pi * hertz * t)):
                context.set(design.i.payload, int(sample))
                await context.tick().until(design.i.ready)
            print(f"{amperes} A at {hertz} Hz: {'lit' if context.get(design.lamp) else 'dark'}")

    simulator = Simulator(design)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(bench)
    simulator.run()


if __name__ == "__main__":
    main()
