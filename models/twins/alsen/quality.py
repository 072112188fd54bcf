"""Twin of the signal quality monitor, which withholds a message that may be nobody's.

Two codes at once, a tone in the band or a carrier far off can all have the steps of a valid
message. The monitor looks at what the steps leave unexplained. A level is an eighth of an octave,
an offset a 64th of a turn, and a lag a 256th.
"""

import numpy as np

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.twins.alsen.streams import READINGS_PER_SYMBOL, TURN
from cabsig.models.twins.chain import StageTwin
from cabsig.models.twins.dsp.arithmetic import saturate

# The error vector of a symbol is its change of level plus its change of offset: either unit is
# about a tenth of the signal. One transmitter alone makes no more than this.
ERROR_GOOD = 3
# Crosstalk at a sixth of the signal makes up to this. So do two codes for the few seconds in which
# their carriers pass through quadrature, so a message must outlast that to be accepted.
ERROR_FAIR = 6
# Noise excuses a unit more than a good symbol's for each level by which it is within this margin
# of the signal. No less noise is assumed than the floor, which stands for a 0.05 A neighbour.
NOISE_MARGIN = 24
NOISE_FLOOR = 32
# An averaged level is steadier, so the noise counts for this many levels less.
NOISE_AVERAGED = 10

# The phase of a true carrier rests at a symbol's centre. Its slope there, less what the channel
# filter leaves of a quarter turn, is 6 for each hertz of error. A message 2.7 Hz off is another.
ADVANCE_BITS = 5  # From one reading to the next, saturated.
# What is expected, by step and by the top three bits of the offset: a carrier that is only a little
# off shows in the offset, and may have that much slope.
SLOPES = tuple(of_step + (eighth - 3 >> 1) for of_step in (0, 6, 0, -6) for eighth in range(8))
# Slopes are summed, and the sum leaks by this much a symbol (Page's cumulative-sum test).
DRIFT_BITS = 7
DRIFT_LEAK = 7
DRIFT_ACCEPTED = 10
# A neighbour or noise can tilt the phase too, but not while the level is steady. So after this many
# symbols within 2 dB of the one before, and this many levels above the noise, the leak is less.
STEADY_RUN = 7
STEADY_LEVELS = 2
QUIET_LEVELS = 8
DRIFT_LEAK_STEADY = 4
# Bad timing can put the centre on a crest of the phase, where there is no slope. But a step of
# nothing is then bent: its two halves advance differently. That feeds the sum instead of leaking.
BEND_BITS = 8
BEND_ALLOWED = 24
DRIFT_LEAK_BENT = -19
# In noise one symbol's slope says little, so a new message is judged by the sum of about the last
# 64 instead. That is 96 for a true carrier, and 580 more or less for one 2.7 Hz off.
SLOPE_LEAK_SHIFT = 6
SLOPE_ACCEPTED = -48, 240  # Multiples of 16.

# Suspicion falls by 1 with a fair symbol. It rises with one that has a unit of error too many, and
# more with any worse, or above the noise with a saturated drift. At most it takes 9 s to wear off.
SUSPICION_RISES = (3, 6)
SUSPICION_MAX = 127
# A new message needs less than this, and a run of good symbols or of fair ones that decode.
SUSPICION_ACCEPTED = 32
GOOD_RUN = 6
FAIR_RUN = 31
# The classic decider is sure sooner, and of steps that the carrier recovery may not share. It needs
# a longer run, as does a signal in noise, where a good symbol proves less.
GOOD_RUN_LONG = 12
# A message that stands is dropped from here on.
SUSPICION_DROPPED = 80
# Two symbols under this level, about 0.055 A, end a signal. The next starts above suspicion.
SILENT_LEVEL = 32


@kernel
def _follow_phase(s: np.void, item: np.void) -> None:
    """Takes a reading into the slope and the bend. `place` counts readings from the last centre."""
    advance = saturate((s["lag"] - item["lag"] + TURN // 2) % TURN - TURN // 2, ADVANCE_BITS)
    if item["centre"] or s["place"] == 0:
        s["drift"] += advance
        s["slope"] += advance
    s["bend"] += advance if s["place"] < READINGS_PER_SYMBOL // 2 else -advance
    s["lag"], s["place"] = item["lag"], min(s["place"] + 1, READINGS_PER_SYMBOL // 2)


@kernel
def _judge_symbol(s: np.void, item: np.void) -> None:
    level, change = max(item["level"], s["level"]), abs(item["level"] - s["level"])
    s["steady_run"] = min(s["steady_run"] + 1, STEADY_RUN) if change <= STEADY_LEVELS else 0
    bend = s["bend"] % (1 << BEND_BITS)
    bent = item["step"] == 0 and BEND_ALLOWED <= bend < (1 << BEND_BITS) - BEND_ALLOWED
    quiet, leak = level - item["noise"] >= QUIET_LEVELS, DRIFT_LEAK
    if quiet and (bent or s["steady_run"] == STEADY_RUN):
        leak = DRIFT_LEAK_BENT if bent else DRIFT_LEAK_STEADY

    expected = SLOPES[item["step"] << 3 | item["offset"] >> 1]
    s["slope"] -= expected
    s["slope"] -= s["slope"] >> SLOPE_LEAK_SHIFT
    drift = s["drift"] - expected
    drift = max(drift - leak, 0) if drift >= 0 else min(drift + leak, 0)
    s["drift"] = saturate(drift, DRIFT_BITS)
    s["on_frequency"] = -DRIFT_ACCEPTED <= drift < DRIFT_ACCEPTED
    # In noise the drift strays too often to be held against a run.
    strayed = quiet and not s["on_frequency"]
    if item["noisy"]:
        s["on_frequency"] = SLOPE_ACCEPTED[0] <= s["slope"] < SLOPE_ACCEPTED[1]

    error = change + abs(item["offset"] - s["offset"])
    noise = max(item["noise"] - NOISE_AVERAGED * item["noisy"], NOISE_FLOOR)
    excused = ERROR_GOOD + noise + NOISE_MARGIN - level
    excess = error - max(excused, ERROR_FAIR)
    far_off = s["drift"] != drift and level >= item["noise"]
    worse = excess > 1 or far_off
    bad = worse or excess == 1
    rise = SUSPICION_RISES[int(worse)] if bad else -1
    s["suspicion"] = min(max(s["suspicion"] + rise, 0), SUSPICION_MAX)
    good = not (bad or strayed) and error <= max(excused, ERROR_GOOD)
    s["good_run"] = min(s["good_run"] + 1, GOOD_RUN_LONG) if good else 0
    fair = not (bad or strayed) and item["valid"]
    s["fair_run"] = min(s["fair_run"] + 1, FAIR_RUN) if fair else 0
    if level < SILENT_LEVEL:
        s["drift"] = s["suspicion"] = 0
    s["level"], s["offset"], s["place"], s["bend"] = item["level"], item["offset"], 0, 0


@kernel
def _monitor(state: Records, items: Records, out: Records) -> None:
    s = state[0]
    for n, item in enumerate(items):
        if item.fresh:
            _follow_phase(s, item)
            if item.centre:
                _judge_symbol(s, item)
        stands = s.valid and item.kk == s.kk and item.sg == s.sg and s.suspicion < SUSPICION_DROPPED
        needed = GOOD_RUN_LONG if item.noisy else s.good_run_needed
        lasted = s.good_run >= needed or s.fair_run == FAIR_RUN
        good = lasted and s.on_frequency and s.suspicion < SUSPICION_ACCEPTED
        s.valid = item.valid and (stands or (item.sure and good))
        s.kk, s.sg = item.kk * s.valid, item.sg * s.valid
        verdict = out[n]
        verdict.valid, verdict.kk, verdict.sg = s.valid, s.kk, s.sg


class QualityMonitorTwin(StageTwin):
    def __init__(self, good_run: int = GOOD_RUN) -> None:
        phase = "lag", "place", "bend", "drift", "slope", "on_frequency"
        error = "level", "offset", "steady_run", "good_run", "fair_run", "suspicion"
        state = new_state(*phase, *error, *ALSEN_VERDICT.fields, "good_run_needed")
        state["good_run_needed"] = good_run
        super().__init__(_monitor, ALSEN_VERDICT, state)
