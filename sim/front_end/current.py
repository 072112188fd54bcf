"""From what a sensor recorded to the shape of the rail current, at the receiver's rate."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import soxr
from numpy.typing import NDArray

from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.formats.recording import Chunk

# A coil's output grows with frequency, so its scale is stated at one.
COIL_REFERENCE_HZ = 50.0

# Levels are measured over blocks of this many samples. Every chunk but the last is whole blocks.
BLOCK_SAMPLES = SAMPLE_RATE // 8
BLOCK_WINDOW = np.hanning(BLOCK_SAMPLES + 1)[:-1]

_OFFSET_CORNER_HZ = 1.0
_COIL_CORNER_HZ = 5.0
# The resampler's buffers grow with its ratio, so an oscilloscope's rate comes down in stages.
_STAGE_RATIO = 64


def rail_current(chunks: Iterable[Chunk], rate: float, sensor: str) -> Iterator[Chunk]:
    """The current without its offset, in the recording's own units and on its own time axis."""
    sections, gain = _coil_integrator() if sensor == "coil" else _high_pass(1, _OFFSET_CORNER_HZ)
    offset = None
    for chunk in _whole_blocks(_resampled(chunks, rate)):
        if offset is None:
            # As if the offset had always been there: its arrival could dwarf a quiet signal.
            first = chunk[:BLOCK_SAMPLES]
            offset = np.average(first, 0, BLOCK_WINDOW if len(first) == BLOCK_SAMPLES else None)
        columns = (chunk - offset).T
        for section in sections:
            columns = section.feed(columns)
        yield gain * columns.real.T


class _Section:
    """A filter of one zero and one pole, for rows of whole blocks. scipy's is slow to import.

    Within a block, y[n] = x[n] + pole y[n − 1] is a running sum of x[n] / pole ** n. That stays
    precise because our poles are all near 1.
    """

    def __init__(self, zero: float, pole: complex) -> None:
        self.zero, self._pole = zero, pole
        self._powers = pole ** np.arange(BLOCK_SAMPLES)
        self._input: Any = 0.0
        self._output: Any = 0.0

    def feed(self, rows: NDArray[Any]) -> NDArray[Any]:
        count, length = rows.shape
        out = np.zeros((count, length + -length % BLOCK_SAMPLES), self._powers.dtype)
        out[:, :length] = rows
        out[:, 0] -= self.zero * self._input
        out[:, 1:length] -= self.zero * rows[:, :-1]
        self._input = rows[:, -1]
        blocks = out.reshape(count, -1, BLOCK_SAMPLES)
        blocks *= 1 / self._powers
        np.cumsum(blocks, axis=2, out=blocks)
        carried = np.empty_like(blocks[..., 0])
        for index in range(blocks.shape[1]):
            carried[:, index] = self._pole * self._output
            self._output = (blocks[:, index, -1] + carried[:, index]) * self._powers[-1]
        blocks += carried[..., None]
        blocks *= self._powers
        return out[:, :length]


def _high_pass(order: int, corner_hz: float) -> tuple[list[_Section], float]:
    """A Butterworth filter by the bilinear transform, and its gain."""
    angles = np.pi * np.arange(1 - order, order, 2) / (2 * order)
    analogue = np.real_if_close(-np.tan(np.pi * corner_hz / SAMPLE_RATE) * np.exp(1j * angles))
    return [_Section(1, (1 + s) / (1 - s)) for s in analogue], 1 / np.prod(1 - analogue).real


def _coil_integrator() -> tuple[list[_Section], float]:
    """An integrator behind a third-order high-pass, which leaves nothing of offset or drift.

    The integrator is Al-Alaoui's, (7 + 1/z) / 8(1 − 1/z), whose gain follows 1/f further than
    the trapezium's. Its pole cancels one zero of the high-pass.
    """
    sections, gain = _high_pass(3, _COIL_CORNER_HZ)
    sections[-1].zero = -1 / 7
    return sections, gain * 7 / 8 * 2 * np.pi * COIL_REFERENCE_HZ / SAMPLE_RATE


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
