"""Evidence for each bit of the frame, gathered over its repetitions."""

from itertools import chain

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory

from cabsig.hdl.dsp.arithmetic import clamp, count_up
from cabsig.hdl.shapes import struct
from cabsig.hdl.stage import Stage
from cabsig.models.alsen.code import FRAME_SYMBOLS
from cabsig.models.alsen.evidence import (
    CLEAN_STREAK,
    GAINS,
    HEARING_CLEAN,
    LOSSES,
    TRUST_CHANGES,
    TRUST_FIRM,
    TRUST_MAX,
    TRUST_SURE,
    TRUST_SURE_CLEAN,
    WEIGHT_MAX,
    WEIGHT_SURE,
)
from cabsig.models.alsen.streams import FRAME, STEP

_WEIGHT_BITS = WEIGHT_MAX.bit_length()


def step_bits(step: Value) -> tuple[Value, Value]:
    """The KK bit and the SG bit that a step stands for."""
    return step[1], step.xor()


class EvidenceStore(Stage):
    """Keeps a belief and a weight for each of the frame's sixteen bits.

    It knows nothing of the code, so it cannot "correct" a wrong word into a valid one. A bit
    gains weight when it is heard again and loses it when contradicted, the more the further the
    phase was from doubt; with none left it turns over. The signal is lost when a bit turns over
    or too few steps are the expected ones. One clock of latency.
    """

    def __init__(self) -> None:
        super().__init__(struct(STEP), struct(FRAME))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fresh, step = self.on_fresh(m), self.i.p
        heard_kk, heard_sg = step_bits(step.step)
        trust = Signal(range(TRUST_MAX + 1))
        overturns = step.clean & (trust < TRUST_FIRM)
        kk_edge = Mux(step.step[0], ~step.offset, step.offset)
        old, new = self._weights(m, fresh)
        kk = self._weigh(m, fresh, self.o.p.kk, old[0], new[0], heard_kk, kk_edge, overturns)
        sg = self._weigh(m, fresh, self.o.p.sg, old[1], new[1], heard_sg, ~kk_edge, overturns)
        sure, kept = kk[1] & sg[1], kk[2] & sg[2]
        eighths = Mux(kk_edge[-1], Cat(sg[0], kk[0]), Cat(kk[0], sg[0]))
        change = Signal(signed(3))
        m.d.comb += change.eq(Array(chain(*TRUST_CHANGES))[Cat(eighths, step.erased)])

        sure_run = Signal(range(FRAME_SYMBOLS + 1))
        new_trust = clamp(trust + change, len(trust))
        new_run = Mux(sure, count_up(sure_run, FRAME_SYMBOLS), 0)
        streak = Signal(range(CLEAN_STREAK))  # Clean steps in a row before this one.
        after_streak = step.clean & (streak == CLEAN_STREAK - 1)
        trusted = Mux(after_streak, new_trust >= TRUST_SURE_CLEAN, new_trust >= TRUST_SURE)
        with m.If(fresh):
            m.d.sync += [
                self.o.p.fresh.eq(1),
                self.o.p.sure.eq((new_run == FRAME_SYMBOLS) & trusted & ~step.beating),
                self.o.p.lost.eq(~kept | (new_trust == 0)),
                sure_run.eq(new_run),
                trust.eq(new_trust),
                streak.eq(Mux(step.clean, count_up(streak, CLEAN_STREAK - 1), 0)),
            ]
        return m

    def _weights(self, m: Module, fresh: Value) -> tuple[data.View, data.View]:
        """The two weights at this place in the frame, and where to put their successors."""
        pair = data.ArrayLayout(_WEIGHT_BITS, 2)
        # The place moves on with each write, and the next step is two clocks away at least.
        m.submodules.weights = store = memory.Memory(
            shape=pair, depth=FRAME_SYMBOLS, init=[], attrs={"ram_style": "block", "no_rw_check": 1}
        )
        read, write = store.read_port(), store.write_port()
        place = Signal(range(FRAME_SYMBOLS))
        filled = Signal()  # A reset does not clear the memory.
        m.d.comb += [read.addr.eq(place), write.addr.eq(place), write.en.eq(fresh)]
        with m.If(fresh):
            m.d.sync += [place.eq(place + 1), filled.eq(filled | place.all())]
        return pair(Mux(filled, read.data, 0)), write.data

    def _weigh(
        self,
        m: Module,
        fresh: Value,
        word: Value,
        weight: Value,
        following: Value,
        heard: Value,
        edge: Value,
        overturns: Value,
    ) -> tuple[Value, Value, Value]:
        """Turns one word by a place. Tells whether its bit was missed, is sure, and was kept."""
        believed, step = word[-1], self.i.p
        missed = heard ^ believed
        by_distance = Array([*GAINS, *(-loss for loss in LOSSES)])[Cat(edge[-2:], missed)]
        if_clean = Mux(missed, -HEARING_CLEAN, HEARING_CLEAN)
        hearing = Signal(signed(_WEIGHT_BITS))
        m.d.comb += hearing.eq(Mux(step.erased, -1, Mux(step.clean, if_clean, by_distance)))
        changed = weight + hearing
        kept = step.erased | ~missed | (changed > 0) & ~overturns
        gain = Mux(step.clean, HEARING_CLEAN, Array(GAINS)[edge[-2:]])
        m.d.comb += following.eq(Mux(kept, clamp(changed, _WEIGHT_BITS), gain))
        with m.If(fresh):
            m.d.sync += word.eq(Cat(Mux(kept, believed, heard), word))
        return missed, following >= WEIGHT_SURE, kept
