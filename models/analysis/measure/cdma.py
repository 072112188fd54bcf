"""Level, carrier, chip rate and correlation peak of a CDMA-ALS signal, however weak or mistimed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from cabsig.models.analysis.measure.segment import (
    TINY,
    Phasors,
    Reals,
    Segment,
    Tone,
    low_pass,
    rms,
    strongest_tone,
    without_strongest_tone,
)
from cabsig.models.protocol.cdma import (
    BAND_HZ,
    CARRIER_HZ,
    COMMAND_BITS,
    FRAME_CHIPS,
    FRAME_SECONDS,
    ROWS,
    chips_of_message,
)
from cabsig.models.twins.cdma.streams import FRAME_LOOKS, LOOK_RATE, LOOKS_PER_CHIP

RATE = LOOK_RATE
SHORTEST_SECONDS = 3 * FRAME_SECONDS
_HALF_BAND_HZ = BAND_HZ[1] - CARRIER_HZ
STOP_HZ = _HALF_BAND_HZ + 20
_CLOCK_ERRORS = np.linspace(-0.04, 0.04, 801)
_MAINS_HZ = 50
_NOTCH_HZ = 2.5
# The share of a hard-keyed signal's current that the band and its notches leave, on average.
_BAND_GAIN = 0.86
_PEAK_FOUND = 0.7  # Noise reaches about 0.55 with the best of all messages and timings.


@dataclass(frozen=True)
class CdmaSignal:
    """A CDMA-ALS signal as measured in one segment."""

    level: float
    noise: float  # All else in the band but mains harmonics, with any `tone` that hid the signal.
    hz: float
    clock_error: float
    row: int
    command: int
    peak: float  # The correlation of the averaged frame with the best message, from 0 to 1.
    next_peak: float
    wrong_chips: int  # In that frame.
    unsteady: float  # The share of all chips that differ from that frame.
    clean: bool
    tone: Tone | None = None


def cdma_band(stretch: Segment) -> Phasors:
    return stretch.baseband(CARRIER_HZ, RATE, response_for(stretch)) / _BAND_GAIN


def response_for(stretch: Segment) -> Callable[[Reals], Reals]:
    """Without the harmonics of the mains, which the receiver cancels too.

    A notch takes signal away as well, so there is none where nothing stands out.
    """
    inside = np.abs(stretch.hz - CARRIER_HZ) < STOP_HZ
    hz, power = stretch.hz[inside], np.abs(stretch.spectrum[inside]) ** 2
    orders = np.rint(hz / _MAINS_HZ).astype(int)
    near = np.abs(hz - orders * _MAINS_HZ) < _NOTCH_HZ
    at_order = np.bincount(orders, power * near)
    notched = np.flatnonzero(at_order > 0.06 * power[~near].sum())

    def response(offset: Reals) -> Reals:
        order = np.rint((offset + CARRIER_HZ) / _MAINS_HZ)
        notch = low_pass(offset + CARRIER_HZ - order * _MAINS_HZ, _NOTCH_HZ, 2 * _NOTCH_HZ)
        band = low_pass(offset, _HALF_BAND_HZ - 10, STOP_HZ)
        return band * (1 - notch * np.isin(order, notched))

    return response


def measure_cdma(stretch: Segment) -> CdmaSignal | None:
    """None unless the band holds a message, or clear reversals that repeat with the frame."""
    if stretch.seconds < SHORTEST_SECONDS:
        return None
    band = cdma_band(stretch)
    found = _measure(band)
    rest, tone = without_strongest_tone(band, RATE)
    if tone.level > 0.55 * rms(band) and (hidden := _measure(rest)) and hidden.peak > _PEAK_FOUND:
        tone = Tone(CARRIER_HZ + tone.hz, tone.level * _BAND_GAIN)
        noise = float(np.hypot(hidden.noise, tone.level))
        return replace(hidden, noise=noise, clean=False, tone=tone)
    return found


def _measure(band: Phasors) -> CdmaSignal | None:
    soft = (band[LOOKS_PER_CHIP:] * band[:-LOOKS_PER_CHIP].conj()).real
    limit = np.percentile(np.abs(soft), 60)  # So that an impulse counts as one chip.
    if not limit:
        return None
    soft = np.clip(soft / limit, -1, 1)
    clock_error = _clock_error(soft)
    looks = np.arange(int((len(soft) - 1) * (1 + clock_error)) // FRAME_LOOKS * FRAME_LOOKS)
    frames = np.interp(looks / (1 + clock_error), np.arange(len(soft)), soft)
    frames = frames.reshape(-1, FRAME_LOOKS)
    places = (
        np.arange(FRAME_LOOKS)[:, None] + LOOKS_PER_CHIP * np.arange(FRAME_CHIPS)
    ) % FRAME_LOOKS
    usual = frames.mean(axis=0)[places].astype(np.float32)
    sums = usual @ _messages().T
    look, message = np.unravel_index(np.argmax(sums), sums.shape)
    peaks = sums.max(axis=0) / (np.linalg.norm(usual[look]) * np.sqrt(FRAME_CHIPS) + TINY)
    unsteady = float(np.mean(frames[:, places[look]] * usual[look] < 0))

    # Squaring undoes the reversals, and leaves a line at twice the carrier's offset.
    line = strongest_tone(band**2, RATE, within_hz=2 * CARRIER_HZ * _CLOCK_ERRORS[-1])
    power = rms(band) ** 2
    reversing = 0.2 < np.mean(usual[look] < 0) < 0.8
    clean = bool(unsteady < 0.08 and line.level > 0.7 * power and reversing)
    if not clean and (peaks[message] < _PEAK_FOUND or line.level < 0.02 * power):
        return None
    row, command = divmod(int(message), 1 << COMMAND_BITS)
    return CdmaSignal(
        level=float(np.sqrt(power if clean and line.level > 0.8 * power else line.level)),
        noise=float(np.sqrt(max(power - line.level / 0.88, 0))) * _BAND_GAIN,
        hz=CARRIER_HZ + line.hz / 2,
        clock_error=clock_error,
        row=row,
        command=command,
        peak=float(peaks[message]),
        next_peak=float(np.delete(peaks, message).max()),
        wrong_chips=int(np.sum(usual[look] * _messages()[message] < 0)),
        unsteady=unsteady,
        clean=clean,
    )


def _clock_error(soft: Reals) -> float:
    """From the period at which the chips repeat."""
    size = fft.next_fast_len(2 * len(soft))
    likeness = fft.irfft(np.abs(fft.rfft(soft - soft.mean(), size)) ** 2, 4 * size)
    frames = np.arange(1, max(len(soft) // FRAME_LOOKS * 2 // 3, 1) + 1)
    lags = np.outer(4 * FRAME_LOOKS / (1 + _CLOCK_ERRORS), frames)
    scores = np.interp(lags, np.arange(len(likeness)), likeness).sum(axis=1)
    return float(_CLOCK_ERRORS[np.argmax(scores)])


@cache
def _messages() -> NDArray[np.float32]:
    commands = range(1 << COMMAND_BITS)
    chips = [chips_of_message(row, command) for row in range(len(ROWS)) for command in commands]
    return 2 * np.array(chips, np.float32) - 1
