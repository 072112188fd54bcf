"""From the slow rate back up to the sample rate, so that zero crossings can be timed."""

from amaranth.hdl import Module, Signal, signed
from amaranth.utils import exact_log2

from cabsig.hdl.streams import SAMPLE, Stage
from cabsig.models.sampling import DECIMATION, SAMPLE_BITS


class Interpolator(Stage):
    """A linear interpolator: eight points on the line from each sample's predecessor towards it.

    One point a clock, starting a clock after the sample; the next waits until all have gone.
    """

    def __init__(self) -> None:
        super().__init__(SAMPLE, SAMPLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fraction = exact_log2(DECIMATION)
        # Both are kept with the opposite sign, which spares the subtraction a row of inverters.
        not_point = Signal(signed(SAMPLE_BITS + fraction), init=-1)
        fall = Signal(signed(SAMPLE_BITS + 1))
        count = Signal(range(DECIMATION))

        m.d.comb += [self.o.payload.eq(~not_point[fraction:]), self.i.ready.eq(~self.o.valid)]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += fall.eq(~(self.i.payload + not_point.shift_right(fraction)))
            m.d.sync += self.o.valid.eq(1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [
                not_point.eq(not_point + fall),
                count.eq(count + 1),
                self.o.valid.eq(count != DECIMATION - 1),
            ]
        return m
