"""The level of the noise beside the ALS-EN band."""

from amaranth.hdl import Module, Mux, Signal, signed

from cabsig.hdl.dsp.arithmetic import drive_bit_length
from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.models.twins.alsen.noise import ATTACK_SHIFT, LEAK_SHIFT, LEVELS_PER_OCTAVE
from cabsig.models.twins.alsen.streams import LEVEL_BITS, NOISE


class NoiseMeter(Stage):
    """A noise estimator: the exponential moving average of each sample's bit length.

    Noise spreads over several octaves, so the mean resolves much less than one.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, struct(NOISE))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = Signal(LEVEL_BITS + LEAK_SHIFT)
        octaves = Signal(range(SAMPLE_BITS))
        error = Signal(signed(LEVEL_BITS + 1))
        drive_bit_length(m, "comb", octaves, self.i.payload)
        m.d.comb += [
            self.o.p.level.eq(total[LEAK_SHIFT:]),
            error.eq(octaves * LEVELS_PER_OCTAVE - self.o.p.level),
        ]
        with m.If(self.one_for_one(m)):
            m.d.sync += total.eq(total + Mux(error[-1], error, error.shift_left(ATTACK_SHIFT)))
        return m
