"""Noise through each channel's twin with its thresholds loosened, until messages can be counted.

Each `*_counts` gives what the formula expects in the whole stretch, and what was found.
"""

import numpy as np

from cabsig.models.analysis.false_rates import alsen, alsn, cdma
from cabsig.models.sampling import quantise
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.alsen.confirmer import ConfirmerTwin as AlsenConfirmer
from cabsig.models.twins.alsen.soft_combiner import Enough, SoftCombinerTwin
from cabsig.models.twins.alsn.channel import alsn_twin
from cabsig.models.twins.alsn.decider import TimeSelectiveDeciderTwin
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.cdma.confirmer import CdmaConfirmerTwin, PeakPickerTwin
from cabsig.models.twins.cdma.correlator import USUAL_BIT_ERRORS, CorrelatorTwin, Limits
from cabsig.models.twins.dsp.decimator import DecimatorTwin

STREAMS = {"alsen": "envelope", "alsn": "elements", "cdma": "average"}
MINUTE = 60 * 8000


def noise_stream(channel, amperes, hours, *, seed=1):
    """What reaches the channel's decider from white noise of `amperes` rms in 4 kHz."""
    rng, decimator, parts = np.random.default_rng(seed), DecimatorTwin(), []
    twin = {"alsen": alsen_twin, "alsn": lambda: alsn_twin("25"), "cdma": cdma_twin}[channel]()
    for _ in range(round(60 * hours)):
        samples = quantise(amperes * rng.standard_normal(MINUTE, np.float32))
        twin.feed(samples if channel == "cdma" else decimator.feed(samples))
        parts.append(twin.streams[STREAMS[channel]])
    return np.concatenate(parts)


def appearances(verdicts, valid):
    return int(((verdicts[1:] != verdicts[:-1]) & (verdicts[valid][1:] != 0)).sum())


def alsen_counts(steps, hours, trust, trust_clean, streak):
    """Counts symbols, with only the tests in place that the formula takes credit for."""
    calm, enough = steps.copy(), Enough(0, trust, trust_clean, streak)
    calm["beating"] = 0
    frames = SoftCombinerTwin(enough).feed(calm)
    symbols = AlsenConfirmer().feed(frames)["valid"] & frames["sure"] & frames["fresh"]
    return hours * alsen.false_per_hour(steps, enough), int(symbols.sum())


def alsn_counts(elements, hours, lengths):
    verdicts = TimeSelectiveDeciderTwin("25", lengths=lengths).feed(elements)
    return hours * alsn.false_per_hour(elements, lengths=lengths), appearances(verdicts, "code")


def cdma_counts(chips, hours, usual, latest, frames):
    limits = Limits(usual, usual, latest, latest)
    if frames > 1:  # With the rule on poor bits, noise gives none to count.
        limits = limits._replace(poor_bit=USUAL_BIT_ERRORS + 1)
    chips["loud"] = 1  # The formula takes no credit for the checks of carrier and dips.
    matches = PeakPickerTwin().feed(CorrelatorTwin(limits).feed(chips))
    found = appearances(CdmaConfirmerTwin(frames=frames).feed(matches), "valid")
    return hours * cdma.false_per_hour(limits, frames=frames), found
