"""Soft combining of an ALS-EN frame over its repetitions."""

from itertools import chain

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed

from cabsig.hdl.dsp.arithmetic import clamp, count_up
from cabsig.hdl.memories import block_ram
from cabsig.hdl.streams import Stage, struct
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen import soft_combiner as twin
from cabsig.models.twins.alsen.streams import FRAME, STEP

_WEIGHT_BITS = twin.WEIGHT_MAX.bit_length()


def step_bits(step: Value) -> tuple[Value, Value]:
    """The KK bit and the SG bit that a step stands for."""
    return step[1], step.xor()


class SoftCombiner(Stage):
    """The default ALS-EN decider: soft combining of repeated frames, with a sequential test.

    Each of the frame's sixteen bits has a belief and a weight, which is a coarse log-likelihood.
    It gains when the bit is heard again and loses when that is contradicted, the more the further
    the phase was from doubt; with none left the bit turns over. The block knows nothing of the
    code, so it cannot "correct" a wrong word into a valid one. The test sums `total_llr`, a coarse
    log-likelihood ratio for a signal against noise. The signal is lost when that falls too low, a
    bit turns over, or the same bits are contradicted again and again.

    One circuit weighs the KK bit while a fresh step is on offer, and the SG bit a clock later, as
    the step is taken. So `ready` may wait for `valid`. One more clock of latency.
    """

    def __init__(self) -> None:
        super().__init__(struct(STEP), struct(FRAME))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step, frame = self.i.p, self.o.p
        place = Signal(range(2 * FRAME_SYMBOLS))
        at_sg = place[0]
        weighing = self.i.valid & step.fresh & ~self.o.valid
        fresh = self.on_fresh(m, busy=weighing & ~at_sg)
        total_llr = Signal(range(twin.LLR_MAX + 1))

        heard_kk, heard_sg = step_bits(step.step)
        missed = Mux(at_sg, heard_sg, heard_kk) ^ frame.kk[-1]
        edge = Mux(step.step[0] ^ at_sg, ~step.offset, step.offset)
        weight, following = self._weights(m, place, weighing)
        overturns = step.clean & (total_llr < twin.LLR_FIRM)
        kept = self._weigh(m, weight, following, missed, edge, overturns)
        sure = following >= twin.WEIGHT_SURE
        kk_missed, kk_sure, kk_kept = Signal(), Signal(), Signal()
        doubt = Signal(range(twin.DOUBT_MAX + 1))
        new_doubt = clamp(doubt + Mux(missed, twin.WEIGHT_MAX - following, 0) - at_sg, len(doubt))
        with m.If(weighing):
            m.d.sync += doubt.eq(new_doubt)
            m.d.sync += [kk_missed.eq(missed), kk_sure.eq(sure), kk_kept.eq(kept)]
            # The two words change places twice, and each is turned by one bit.
            m.d.sync += [frame.kk.eq(frame.sg), frame.sg.eq(Cat(frame.kk[-1] ^ ~kept, frame.kk))]

        eighths = Mux(edge[-1], Cat(kk_missed, missed), Cat(missed, kk_missed))
        change = Signal(signed(3))
        m.d.comb += change.eq(Array(chain(*twin.LLR_CHANGES))[Cat(eighths, step.erased)])

        sure_run = Signal(range(FRAME_SYMBOLS + 1))
        new_llr = clamp(total_llr + change, len(total_llr))
        new_run = Mux(kk_sure & sure, count_up(sure_run, FRAME_SYMBOLS), 0)
        streak = Signal(range(twin.CLEAN_STREAK))  # Clean steps in a row before this one.
        after_streak = step.clean & (streak == twin.CLEAN_STREAK - 1)
        passes = Mux(after_streak, new_llr >= twin.LLR_SURE_CLEAN, new_llr >= twin.LLR_SURE)
        accepted = (new_run == FRAME_SYMBOLS) & passes & ~step.beating
        doubted = ~accepted & (new_doubt >= twin.DOUBT_LOST)
        with m.If(fresh):
            m.d.sync += [
                self.o.p.fresh.eq(1),
                self.o.p.sure.eq(accepted),
                self.o.p.lost.eq(~(kk_kept & kept) | (new_llr < twin.LLR_SURE_CLEAN) | doubted),
                sure_run.eq(new_run),
                total_llr.eq(new_llr),
                streak.eq(Mux(step.clean, count_up(streak, twin.CLEAN_STREAK - 1), 0)),
            ]
            with m.If(accepted):
                m.d.sync += doubt.eq(0)
        return m

    def _weights(self, m: Module, place: Value, weighing: Value) -> tuple[Value, Value]:
        """The weight at `place`, and where to put its successor. Each weighing moves `place` on."""
        # In a clock with a write, it is the next place that is read.
        m.submodules.weights = store = block_ram(_WEIGHT_BITS, 1 << len(place))
        read, write = store.read_port(), store.write_port()
        filled = Signal()  # A reset does not clear the memory.
        m.d.comb += [read.addr.eq(place + weighing), write.addr.eq(place), write.en.eq(weighing)]
        m.d.sync += [place.eq(read.addr), filled.eq(filled | weighing & place.all())]
        return Mux(filled, read.data, 0), write.data

    def _weigh(
        self,
        m: Module,
        weight: Value,
        following: Value,
        missed: Value,
        edge: Value,
        overturns: Value,
    ) -> Value:
        """Drives a bit's `following` weight, and tells whether the belief in it is kept."""
        step = self.i.p
        by_distance = Array([*twin.GAINS, *(-loss for loss in twin.LOSSES)])[Cat(edge[-2:], missed)]
        if_clean = Mux(missed, -twin.HEARING_CLEAN, twin.HEARING_CLEAN)
        hearing = Signal(signed(_WEIGHT_BITS))
        m.d.comb += hearing.eq(Mux(step.erased, -1, Mux(step.clean, if_clean, by_distance)))
        changed = weight + hearing
        kept = step.erased | ~missed | (changed > 0) & ~overturns
        gain = Mux(step.clean, twin.HEARING_CLEAN, Array(twin.GAINS)[edge[-2:]])
        m.d.comb += following.eq(Mux(kept, clamp(changed, _WEIGHT_BITS), gain))
        return kept
