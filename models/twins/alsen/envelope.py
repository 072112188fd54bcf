"""Twin of the level and envelope check."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.protocol.alsen import FRAME_SYMBOLS
from cabsig.models.twins.alsen.detector import level_of
from cabsig.models.twins.alsen.streams import AVERAGED_SYMBOL, OFFSET_CENTRE, STEP, gathered
from cabsig.models.twins.chain import StageTwin

# Clear of 0.05 A, which must never be read, and of 0.15 A less 0.05 A of crosstalk.
FLOOR_AMPERES = 0.068
FLOOR_LEVEL = level_of(FLOOR_AMPERES)

# About 10 dB. Crosstalk at a third of the signal spreads the symbols over 6 dB; two tones that
# beat like a message spread them over 14 dB.
DIP_LEVELS = 13
# Noise fills the nulls of two tones. But levels averaged over frames scatter less, so a shallower
# dip can count.
DIP_LEVELS_AVERAGED = 9

# The nulls of two tones can wander through the frame, so that every place gets its turn between
# them. So whatever symbols lack of the peak, beyond about 5 dB, is summed as roughness, which
# drains with each symbol and faster with a clean one. A rough signal is taken for beating.
ROUGH_LEVELS = 6
ROUGHNESS_DRAIN = 2
ROUGHNESS_DRAIN_CLEAN = 8
ROUGHNESS_BEATING = 32
ROUGHNESS_MAX = 63

# A step is clean after this many symbols in a row within 22 degrees, and 2 dB of the peak.
CLEAN_RUN = 4
CLEAN_OFFSET = 4
CLEAN_LEVELS = 3


@kernel
def _check(state: Records, symbols: Records, out: Records) -> None:
    s = state[0]
    for n, symbol in enumerate(symbols):
        if symbol.fresh:
            if s.was_noisy and not symbol.noisy:  # The peak is that of a noise which has ended.
                s.peak = 0
            below_peak, s.was_noisy = s.peak - symbol.level, symbol.noisy
            dip = DIP_LEVELS_AVERAGED if symbol.noisy else DIP_LEVELS
            weak = symbol.level < FLOOR_LEVEL or below_peak > dip
            central = -CLEAN_OFFSET <= symbol.offset - OFFSET_CENTRE < CLEAN_OFFSET
            steady = central and below_peak <= CLEAN_LEVELS and not symbol.buried
            s.clean_run = min(s.clean_run + 1, CLEAN_RUN) if steady else 0
            s.step, s.offset = symbol.step, symbol.offset
            s.erased, s.was_weak = weak or s.was_weak or symbol.faint, weak
            s.roughness += max(below_peak - ROUGH_LEVELS, 0)
            s.roughness -= ROUGHNESS_DRAIN_CLEAN if s.clean_run == CLEAN_RUN else ROUGHNESS_DRAIN
            s.roughness = min(max(s.roughness, 0), ROUGHNESS_MAX)
            if below_peak <= 0 or s.age == FRAME_SYMBOLS - 1:
                s.peak, s.age = symbol.level, 0
            else:
                s.age += 1
        item = out[n]
        item.fresh, item.step, item.offset = symbol.fresh, s.step, s.offset
        item.erased, item.clean = s.erased, s.clean_run == CLEAN_RUN
        item.beating = s.roughness >= ROUGHNESS_BEATING


class EnvelopeCheckTwin(StageTwin):
    def __init__(self) -> None:
        history = "peak", "age", "was_weak", "was_noisy", "clean_run", "roughness"
        super().__init__(_check, STEP, new_state(*history, "step", "offset", "erased"))

    def feed(self, items: Records) -> Records:
        """Takes symbols with or without the frame averager's flags."""
        return super().feed(gathered(AVERAGED_SYMBOL, items))
