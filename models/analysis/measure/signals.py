"""The three cab signals in one stretch, told from each other's splatter."""

import numpy as np

from cabsig.models.analysis.measure import alsen, alsn, cdma
from cabsig.models.analysis.measure.segment import Reals, Segment
from cabsig.models.analysis.measure.two_codes import (
    TwoCodes,
    two_alsen_codes,
    two_alsn_codes,
    two_cdma_codes,
)
from cabsig.models.sampling import AMPERES_PER_STEP

Signal = alsen.AlsenSignal | alsn.AlsnSignal | cdma.CdmaSignal | TwoCodes

# The current from which ALS-EN and CDMA must be read.
MUST_AMPERES = 0.15
# Below one step of the converter, a pattern may be no more than its rounding.
_FAINTEST_AMPERES = AMPERES_PER_STEP
# Keying spreads up to this share of one signal into another channel, in a rhythm like its code's.
_SPLATTER = {("alsen", "alsn"): 0.2, ("cdma", "alsn"): 0.2, ("cdma", "alsen"): 0.1}
# A neighbour's 0.05 A is harmless, even beside the least current, of which it is a third.
_HARMLESS_AMPERES = 0.065
_HARMLESS_SHARE = 0.365


def measure_signals(stretch: Segment, *, calibrated: bool = True) -> dict[str, Signal]:
    """By channel, for those that hold a signal. A `calibrated` stretch is in true amperes."""
    single = alsen.measure_alsen(stretch)
    measured: dict[str, Signal | None] = {
        "alsen": single,
        "alsn": alsn.measure_alsn(stretch),
        "cdma": cdma.measure_cdma(stretch),
    }
    pairs = [("alsen", two_alsen_codes(stretch, single)), ("cdma", two_cdma_codes(stretch))]
    pairs += [("alsn", two_alsn_codes(stretch, carrier)) for carrier in alsn.CARRIERS_HZ]
    for name, pair in pairs:
        if pair and _harmful(pair, calibrated):
            # Distortion copies ALSN codes on to other carriers, more weakly.
            other = measured[name]
            if not other or abs(other.hz - pair.hz) < 12 or other.level < pair.level:
                measured[name] = pair
    found = {name: s for name, s in measured.items() if s and s.level > _FAINTEST_AMPERES}
    return {
        name: signal
        for name, signal in found.items()
        if signal.clean
        or all(
            signal.level > _SPLATTER.get((other, name), 0) * found[other].level for other in found
        )
    }


def _harmful(pair: TwoCodes, calibrated: bool) -> bool:
    stronger, weaker = pair.levels
    return weaker > (_HARMLESS_AMPERES if calibrated else _HARMLESS_SHARE * stronger)


def band_envelope(stretch: Segment, channel: str, alsn_carrier: int) -> tuple[Reals, int]:
    """The rms current in a channel's band from moment to moment, and the moments in a second."""
    if channel == "alsen":
        return np.abs(alsen.alsen_band(stretch)), alsen.RATE
    if channel == "alsn":
        return np.abs(alsn.alsn_band(stretch, alsn_carrier)), alsn.RATE
    power = np.abs(cdma.cdma_band(stretch)) ** 2
    group = 8  # Two chips, across which a reversal's dip evens out.
    power = power[: len(power) // group * group].reshape(-1, group).mean(axis=1)
    return np.sqrt(power), cdma.RATE // group
