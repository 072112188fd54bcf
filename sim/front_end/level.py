"""The gain for a recording that comes with no scale.

It is the greatest that keeps the waveform inside the receiver's input range and each cab signal
inside its channel's. That leaves the most room below for weaker signals. Only levels that last
are counted, so a click does not push the signal under the threshold.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cabsig.models.protocol.alsen import CARRIER_HZ, SYMBOL_RATE
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.formats.recording import Chunk
from cabsig.sim.front_end.current import BLOCK_SAMPLES, BLOCK_WINDOW

PEAK_AMPERES = 120.0
ALSEN_AMPERES = 10.0  # Rms, in its band.
# Rms, of the whole waveform. ALSN and CDMA share their bands with the mains, so this limit is
# for all of them, and is above the traction current under which they must be read.
CARRIER_AMPERES = 50.0

# Leaving out this share of a block's samples at each extreme removes a click, but not a pulse.
_TRIMMED = 1 / 8

# A level counts once most of this many blocks in a row have reached it.
_SUSTAIN_BLOCKS = 5
_LOOK_AHEAD_SAMPLES = (_SUSTAIN_BLOCKS - 1) * BLOCK_SAMPLES
_GREATEST_GAIN = 1e30  # Stands in for infinity while there is only silence.


class LevelMeter:
    """Follows the gain that each channel can bear, given all that it has heard."""

    def __init__(self, channels: int) -> None:
        self.gain = np.full(channels, _GREATEST_GAIN)
        self._recent = np.zeros((_SUSTAIN_BLOCKS - 1, channels))

    def feed(self, chunk: Chunk) -> NDArray[np.float64]:
        """The gains after each whole block in the chunk, a row a block."""
        count = len(chunk) // BLOCK_SAMPLES
        if not count:
            return np.empty((0, len(self.gain)))
        blocks = chunk[: count * BLOCK_SAMPLES].reshape(count, BLOCK_SAMPLES, -1)
        history = np.concatenate([self._recent, _loads(blocks)])
        self._recent = history[count:]
        sustained = np.median(sliding_window_view(history, _SUSTAIN_BLOCKS, axis=0), axis=-1)
        # A red-yellow pulse is too short to be sustained, so one block of a carrier counts.
        loads = np.maximum(sustained, _carrier_rms(blocks) / CARRIER_AMPERES)
        bearable = 1 / np.maximum(loads, 1 / _GREATEST_GAIN)
        gains = np.minimum.accumulate(np.minimum(bearable, self.gain))
        self.gain = gains[-1]
        return gains


def _loads(blocks: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each block and channel, the greatest share of any limit that a gain of 1 would use."""
    hz = np.fft.rfftfreq(BLOCK_SAMPLES, 1 / SAMPLE_RATE)
    spectrum = np.fft.rfft(blocks * BLOCK_WINDOW[:, None], axis=1)
    to_rms = np.sqrt(2 / (BLOCK_SAMPLES * np.sum(BLOCK_WINDOW**2)))
    alsen = to_rms * np.linalg.norm(spectrum[:, np.abs(hz - CARRIER_HZ) <= SYMBOL_RATE], axis=1)
    return np.maximum(np.abs(blocks).max(axis=1) / PEAK_AMPERES, alsen / ALSEN_AMPERES)


def _carrier_rms(blocks: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each block and channel, the rms of a sine that would have the same trimmed range."""
    ordered = np.sort(blocks, axis=1)
    trimmed = round(_TRIMMED * BLOCK_SAMPLES)
    spread = ordered[:, -1 - trimmed] - ordered[:, trimmed]
    return spread / (2 * np.sqrt(2) * np.cos(np.pi * _TRIMMED))


def steady_gain(chunks: Iterable[Chunk], channels: int) -> NDArray[np.float64]:
    """One gain for each channel of a whole recording, in amperes for a value of 1.0."""
    meter = LevelMeter(channels)
    for index, chunk in enumerate(chunks):
        if not index and len(chunk) < BLOCK_SAMPLES:
            # The whole recording is less than a block, so there is only its peak to go by.
            peak = np.abs(chunk).max(axis=0, initial=PEAK_AMPERES / _GREATEST_GAIN)
            meter.gain = PEAK_AMPERES / peak
        meter.feed(chunk)
    return meter.gain


def levelled_live(chunks: Iterable[Chunk], channels: int) -> Iterator[Chunk]:
    """Amperes from a recording that can be heard only once.

    The samples are held back for half a second, so the gain has come down before a louder
    stretch arrives. It never goes up again, and it glides, since a step would splatter the
    traction current over the signal's band.
    """
    meter = LevelMeter(channels)
    waiting = np.empty((0, channels))
    glide = np.arange(1, BLOCK_SAMPLES + 1)[:, None] / BLOCK_SAMPLES
    applied = None
    for chunk in chunks:
        waiting = np.concatenate([waiting, chunk])
        gains = meter.feed(chunk)
        due = max(0, len(waiting) - _LOOK_AHEAD_SAMPLES) // BLOCK_SAMPLES
        for gain in gains[len(gains) - due :]:
            start = gain if applied is None else applied
            block, waiting = waiting[:BLOCK_SAMPLES], waiting[BLOCK_SAMPLES:]
            yield block * start * (gain / start) ** glide
            applied = gain
    yield waiting * meter.gain
