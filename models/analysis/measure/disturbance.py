"""What is in the rails beside the signal: mains, current in the protected bands, and impulses."""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal
from scipy.ndimage import median_filter

from cabsig.models.analysis.measure.segment import Reals, Segment, low_pass, strongest_tone
from cabsig.models.sampling import AMPERES_PER_STEP, SAMPLE_RATE


class Band(NamedTuple):
    """A protected band, and the most interference that it may hold."""

    low_hz: float
    high_hz: float
    limit_amperes: float


# The published limits on interference.
BANDS = (Band(21, 29, 1.0), Band(46, 54, 1.3), Band(167, 184, 0.4))
LASTING_SECONDS = 1.0

_MAINS_CANDIDATES_HZ = np.concatenate([np.arange(48, 52, 0.005), np.arange(59, 61, 0.005)])
_ORDERS = np.arange(1, 21)
_BAND_RATE = 64
_IMPULSE_HZ = 1100  # Above the tonal track circuits and the strong harmonics.
_SHARP_SHARE = 0.3  # What that filter leaves of a jump.


class BandLevel(NamedTuple):
    """The rms current in a band, with its time and its strongest frequency."""

    level: float
    t: float
    hz: float


def measure_band(stretch: Segment, band: Band) -> BandLevel:
    """The greatest rms current over `LASTING_SECONDS`, its time, and its strongest frequency."""
    centre, half = (band.high_hz + band.low_hz) / 2, (band.high_hz - band.low_hz) / 2
    phasors = stretch.baseband(centre, _BAND_RATE, lambda hz: low_pass(hz, half, half + 1.5))
    size = min(round(LASTING_SECONDS * _BAND_RATE), len(phasors))
    power = np.convolve(np.abs(phasors) ** 2, np.ones(size) / size, "valid")
    t = stretch.start + (int(np.argmax(power)) + size / 2) / _BAND_RATE
    hz = centre + strongest_tone(phasors, _BAND_RATE).hz
    return BandLevel(float(np.sqrt(power.max())), t, hz)


def measure_mains(stretch: Segment) -> tuple[float, dict[int, float]] | None:
    """The frequency of the mains and the current at each order, from lines that stand alone.

    A cab signal's lines have neighbours of their own size, so they are passed over.
    """
    power, step = stretch.power, stretch.hz[1]
    places = np.rint(np.outer(_MAINS_CANDIDATES_HZ, _ORDERS) / step).astype(int)
    half, flank = round(max(1.0, 3 * step) / step), round(max(8.0, 8 * step) / step)
    # A rectifier's 300 Hz is a harmonic of 60 Hz too, but the railways' mains is 50 Hz.
    likelihood = np.where(_MAINS_CANDIDATES_HZ < 55, 1.0, 0.9)
    centres = places[np.argmax(np.sqrt(power[places]).sum(axis=1) * likelihood)]
    around = power[centres[:, None] + np.arange(-flank, flank + 1)]
    lines = around[:, flank - half : flank + half + 1]
    beside = np.delete(around, np.s_[flank - half - 1 : flank + half + 2], axis=1)
    levels = np.sqrt(lines.sum(axis=1))
    alone = (lines.max(axis=1) > 25 * beside.max(axis=1)) & (levels > AMPERES_PER_STEP)
    if not alone.any():
        return None
    top = int(np.argmax(levels * alone))
    place = centres[top] + np.average(np.arange(-half, half + 1), weights=lines[top])
    harmonics = dict(zip(_ORDERS[alone].tolist(), levels[alone].tolist(), strict=True))
    return float(place * step / _ORDERS[top]), harmonics


def find_impulses(stretch: Segment, *, above: float) -> tuple[Reals, Reals]:
    """The times and heights of sudden jumps of more than `above` amperes.

    The keying of a cab signal makes jumps too, which `above` is there to leave out.
    """
    passed = 1 - low_pass(stretch.hz, _IMPULSE_HZ, _IMPULSE_HZ + 400)
    sharp = np.abs(fft.irfft(stretch.spectrum * passed, stretch.size))[: len(stretch.current)]
    least = max(12 * np.median(sharp), above / 10, AMPERES_PER_STEP)
    places, _ = signal.find_peaks(sharp[4:-4], height=least, distance=SAMPLE_RATE // 400)
    near = stretch.current[places[:, None] + np.arange(9)]
    # The slope of the traction current adds to a jump, but not to what is sharp in it.
    heights = np.minimum(np.ptp(near[:, 2:7], axis=1), sharp[places + 4] / _SHARP_SHARE)
    first = stretch.start - (len(stretch.current) / SAMPLE_RATE - stretch.seconds) / 2
    return first + (places[heights > above] + 4) / SAMPLE_RATE, heights[heights > above]


def smoothed(envelope: Reals, rate: float, seconds: float) -> Reals:
    """An envelope without whatever lasts under half of `seconds`."""
    return np.asarray(median_filter(envelope, round(rate * seconds) | 1))
