"""From what a sensor recorded to the shape of the rail current, at the receiver's rate."""

from collections.abc import Iterable, Iterator

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import signal

from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.formats.recording import Chunk

# A coil's output grows with frequency, so its scale is stated at one.
COIL_REFERENCE_HZ = 50.0

# Levels are measured over blocks of this many samples. Every chunk but the last is whole blocks.
BLOCK_SAMPLES = SAMPLE_RATE // 8
BLOCK_WINDOW = signal.get_window("hann", BLOCK_SAMPLES)

_OFFSET_CORNER_HZ = 1.0
_COIL_CORNER_HZ = 5.0
# The resampler's buffers grow with its ratio, so an oscilloscope's rate comes down in stages.
_STAGE_RATIO = 64


def rail_current(chunks: Iterable[Chunk], rate: float, sensor: str) -> Iterator[Chunk]:
    """The current without its offset, in the recording's own units and on its own time axis."""
    sections = _coil_integrator() if sensor == "coil" else _offset_remover()
    state = None
    for chunk in _whole_blocks(_resampled(chunks, rate)):
        if state is None:
            # As if the offset had always been there: its arrival could dwarf a quiet signal.
            first = chunk[:BLOCK_SAMPLES]
            weights = BLOCK_WINDOW if len(first) == BLOCK_SAMPLES else None
            state = signal.sosfilt_zi(sections)[..., None] * np.average(first, 0, weights)
        current, state = signal.sosfilt(sections, chunk, axis=0, zi=state)
        yield current


def _offset_remover() -> NDArray[np.float64]:
    return signal.butter(1, _OFFSET_CORNER_HZ, "highpass", fs=SAMPLE_RATE, output="sos")


def _coil_integrator() -> NDArray[np.float64]:
    """An integrator behind a third-order high-pass, which leaves nothing of offset or drift.

    The integrator is Al-Alaoui's, (7 + 1/z) / 8(1 − 1/z), whose gain follows 1/f further than
    the trapezium's. Its pole cancels one zero of the high-pass.
    """
    _, poles, gain = signal.butter(3, _COIL_CORNER_HZ, "highpass", fs=SAMPLE_RATE, output="zpk")
    gain *= 7 / 8 * 2 * np.pi * COIL_REFERENCE_HZ / SAMPLE_RATE
    return signal.zpk2sos([1, 1, -1 / 7], poles, gain)


def _resampled(chunks: Iterable[Chunk], rate: float) -> Iterable[Chunk]:
    if rate == SAMPLE_RATE:
        return chunks
    chunks = _from_zero(chunks)
    while rate > 2 * _STAGE_RATIO * SAMPLE_RATE:
        chunks = _stage(chunks, rate, rate / _STAGE_RATIO)
        rate /= _STAGE_RATIO
    return _stage(chunks, rate, SAMPLE_RATE)


def _from_zero(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The resampler starts from silence, and would ring at the step up to an offset."""
    first = None
    for chunk in chunks:
        if len(chunk):
            first = chunk[0].copy() if first is None else first
            yield chunk - first


def _stage(chunks: Iterable[Chunk], rate: float, new_rate: float) -> Iterator[Chunk]:
    stream = None
    for chunk in chunks:
        stream = stream or soxr.ResampleStream(rate, new_rate, chunk.shape[1], dtype="float64")
        yield stream.resample_chunk(chunk)
    if stream:
        yield stream.resample_chunk(chunk[:0], last=True)


def _whole_blocks(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    rest = None
    for chunk in chunks:
        rest = chunk if rest is None else np.concatenate([rest, chunk])
        if whole := len(rest) - len(rest) % BLOCK_SAMPLES:
            yield rest[:whole]
            rest = rest[whole:]
    if rest is not None and len(rest):
        yield rest
