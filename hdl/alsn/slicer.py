"""The ALSN slicer, which tells pulse from gap."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from cabsig.hdl.dsp.arithmetic import clamp, count_up
from cabsig.hdl.streams import Stage, struct
from cabsig.models.twins.alsn import slicer as twin
from cabsig.models.twins.alsn.envelope import FLOOR_LEVEL
from cabsig.models.twins.alsn.streams import ENVELOPE, KEYED, LEVEL_BITS, LONG_GAP_TICKS


def _clamped(value: Value, most: int) -> Value:
    """A signed value kept from 0 to `most`, which is one less than a power of two."""
    return clamp(value, most.bit_length())


class Slicer(Stage):
    """An adaptive threshold at half the envelope's recent peak, followed by a debouncer.

    At half the peak a pulse keeps its length whatever its current. The peak sags during pulses,
    stands through gaps, and is forgotten after a longer silence than any code has, as when the
    current falls at a joint. A pulse that is 3 dB under the peak, in no noise, is blurred. Both
    edges come equally late. While the gaps are noisy, the peak follows the pulses' median, and the
    debouncer weighs each tick by its distance from the threshold. Edges that are slow, and a gap
    that is shallower than the others, blur in noise too.
    """

    def __init__(self) -> None:
        super().__init__(struct(ENVELOPE), struct(KEYED))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak = Signal(twin.SAG_BITS + LEVEL_BITS)
        quiet = Signal(range(twin.FORGET_TICKS + 1))
        calm, streak = Signal(), Signal(range(twin.CALM_TICKS))
        last, noisy = Signal(LEVEL_BITS), Signal()
        hiss = Signal(range(twin.HISS_DEPTH + 1 << twin.HISS_BITS))
        lingered = Signal(range(twin.BLURRED_TICKS + 1))
        rough = Signal(range(twin.ROUGH_MAX + 1))
        dip, clear = Signal(range(twin.DIP_MAX + 1)), Signal()
        trough, deep, first = Signal.like(hiss), Signal(), Signal()
        recent = Signal(twin.STEEP_TICKS * twin.STEEP_BITS)
        steepness, sluggish = Signal(twin.STEEP_BITS), Signal(range(twin.SLUGGISH_MAX + 1))
        doubt, waited = Signal(range(twin.DOUBT_MAX + 1)), Signal(range(twin.SETTLE_TICKS))

        level, was_on = self.i.p.level, self.o.p.on
        below = peak[twin.SAG_BITS :] - level
        rising, zone = below[-1], below[twin.ZONE_BITS :]
        depth = _clamped(below, twin.HISS_DEPTH)
        beyond = below - Mux(noisy, twin.NOISY_ON_DEPTH, twin.ON_DEPTH)
        high, heard = beyond[-1], peak[twin.SAG_BITS :] >= FLOOR_LEVEL
        on = high & heard
        distance = _clamped(Mux(high, ~beyond, beyond) + 1, twin.WEIGHT_MAX)
        between = zone.matches(*twin.BLURRED_ZONES)
        m.d.comb += self.o.p.blurred.eq(
            (lingered == twin.BLURRED_TICKS)
            | noisy & (rough >= twin.BLURRED_ROUGH)
            | (sluggish == twin.SLUGGISH_MAX)
        )

        with m.If(self.one_for_one(m)):
            # The peak.
            forgetting = quiet == twin.FORGET_TICKS
            low = calm & between
            still = ~calm & ((below == 0) | ~rising & (zone >= twin.SILENT_ZONE))
            fallen = low & (streak == twin.LOW_TICKS - 1)
            turning = fallen | still & (streak == twin.CALM_TICKS - 1)
            m.d.sync += calm.eq(calm ^ turning)
            m.d.sync += streak.eq(Mux((low | still) & ~turning, streak + 1, 0))
            leaping = Mux(noisy, below < -twin.ON_DEPTH, rising)
            with m.If(leaping | (below == 0) | forgetting | fallen):
                m.d.sync += peak.eq(Cat(Const(-1, twin.SAG_BITS), level))
            with m.Elif(high & ~low):
                m.d.sync += peak.eq(peak + Mux(rising, 1, -1))
            m.d.sync += quiet.eq(Mux(high | forgetting, 0, quiet + 1))

            # The noise in the gaps.
            moved = level - last
            fluttering = ~moved.matches(*range(1 - twin.FLUTTER, twin.FLUTTER))
            height = Mux(fluttering, twin.HISS_DEPTH ^ depth, 0)
            mean, usual = hiss[twin.HISS_BITS :], trough[twin.HISS_BITS :]
            with m.If(~on & ~was_on):
                m.d.sync += [hiss.eq(hiss + (height - mean)), trough.eq(trough + (depth - usual))]
            m.d.sync += [last.eq(level), noisy.eq(~calm & (mean >= twin.NOISY_HISS))]

            # What blurs a pulse or gap.
            retreating = (on == was_on) & doubt.any()
            near = distance <= twin.NEAR_LEVELS
            step = Mux(retreating, twin.RETREAT_ROUGH, Mux(near, twin.NEAR_ROUGH, -1))
            m.d.sync += rough.eq(_clamped(rough + step, twin.ROUGH_MAX))
            with m.If((dip >= twin.BLURRED_DIP) & (below < twin.BACK_DEPTH) & (noisy | ~clear)):
                m.d.sync += lingered.eq(twin.BLURRED_TICKS)
            with m.Elif(between & ~(noisy & heard)):
                m.d.sync += lingered.eq(count_up(lingered, twin.BLURRED_TICKS))
            m.d.sync += dip.eq(Mux(was_on, _clamped(dip + below - twin.DIP_DEPTH, twin.DIP_MAX), 0))
            with m.If(~rising & (zone >= twin.CLEAR_ZONE)):
                m.d.sync += clear.eq(1)

            # How deep this gap is, and how steep this edge.
            m.d.sync += deep.eq((depth >= usual) | deep & (first | ~(on & was_on)))
            upper = Mux(depth > twin.STEEP_MAX, twin.STEEP_MAX, depth)[: twin.STEEP_BITS]
            slope = abs(upper - recent[: twin.STEEP_BITS])
            m.d.sync += recent.eq(Cat(recent[twin.STEEP_BITS :], upper))
            m.d.sync += steepness.eq(Mux(doubt.any() & (steepness > slope), steepness, slope))

            # The debouncer.
            weight = Mux(noisy & heard, distance, twin.PLAIN_WEIGHT)
            doubted = _clamped(Mux(on == was_on, doubt - weight, doubt + weight), twin.DOUBT_MAX)
            settled = waited == twin.SETTLE_TICKS - 1
            with m.If((on != was_on) & settled & (doubted >= twin.EDGE_DOUBT)):
                m.d.sync += [was_on.eq(on), doubt.eq(0), waited.eq(0), lingered.eq(0)]
                lacking = sluggish + twin.KEYED_STEEPNESS - steepness
                m.d.sync += sluggish.eq(_clamped(lacking, twin.SLUGGISH_MAX))
                with m.If(~on):
                    m.d.sync += [clear.eq(0), first.eq(0)]
                with m.Elif(~deep):
                    m.d.sync += lingered.eq(twin.BLURRED_TICKS)
            with m.Else():
                m.d.sync += [doubt.eq(doubted), waited.eq(Mux(doubted.any(), waited + ~settled, 0))]
            with m.If(fallen):
                m.d.sync += lingered.eq(twin.BLURRED_TICKS)
            with m.If(quiet == LONG_GAP_TICKS):
                m.d.sync += first.eq(1)
        return m
