"""A block of a VCD file's changes, read at once with NumPy if it has one statement a line.

That is how simulators write nearly all of a file. Any other block is left to the parser.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

_PAD = 64
_MOST_DIGITS = 18  # Of a time that fits 63 bits.
_MOST_BITS = 56  # Of a value that lies within 8 bytes of packed bits, wherever it ends.
_LONGEST_CODE = 8
_LINE_END, _SPACE, _ZERO, _ONE, _TIME, _BINARY = b"\n 01#b"
_IS_SCALAR, _IS_VECTOR = (
    np.isin(np.arange(256), list(letters)) for letters in (b"01xzuwlh-XZUWLH", b"bBrRsS")
)


class ScannedBlock(NamedTuple):
    """`times` as written. The other arrays have an entry for each change."""

    lines: int
    times: Integers
    times_before: Integers  # How many of `times` precede the change.
    signals: Integers
    values: Integers  # The number, or -1 for the next of `others`.
    others: list[str]  # As written: "x", "b1z", "r0.5".


class Scanner:
    """`codes` gives the number of the signal that each identifier stands for."""

    def __init__(self, codes: dict[str, int]) -> None:
        keys = {
            int.from_bytes(code.encode(), "little"): number
            for code, number in codes.items()
            if code.isascii() and code.isprintable() and len(code) <= _LONGEST_CODE
        }
        self._keys = np.array([*sorted(keys), 2**64 - 1], np.uint64)
        self._numbers = np.array([keys[key] for key in sorted(keys)], np.int64)
        # A guess at each key's place, by its remainder, spares most of the searching.
        self._guesses = np.zeros(16 * len(keys) + 1, np.intp)
        self._guesses[self._keys[:-1] % np.uint64(len(self._guesses))] = np.arange(len(keys))

    def scan(self, block: str) -> ScannedBlock | None:
        if not block.isascii() or block[-1] != "\n":
            return None
        text = "\n" * _PAD + block + "\n" * _PAD
        data = np.frombuffer(text.encode(), np.uint8)
        gaps = np.flatnonzero(data <= _SPACE)
        gap = data[gaps]
        is_line_end = gap == _LINE_END
        if not (is_line_end | (gap == _SPACE)).all():
            return None
        line_ends = np.flatnonzero(is_line_end)
        before, after = line_ends[:-1], line_ends[1:]
        starts, ends = gaps[before] + 1, gaps[after]
        word_ends, words, first = gaps[before + 1], after - before, data[starts]

        is_time = (first == _TIME) & (words == 1)
        is_vector = _IS_VECTOR[first] & (words == 2)
        is_change = is_vector | (_IS_SCALAR[first] & (words == 1))
        if not (is_time | is_change | (starts == ends)).all():
            return None
        times = _decimals(data, starts[is_time] + 1, ends[is_time])
        changes = np.flatnonzero(is_change)
        starts, first, is_vector = starts[changes], first[changes], is_vector[changes]
        value_ends = np.where(is_vector, word_ends[changes], starts + 1)
        signals = self._signals(data, value_ends + is_vector, ends[changes])
        if times is None or signals is None:
            return None

        values = _binaries(data, starts + (first == _BINARY), value_ends)
        odd = np.flatnonzero(values < 0)
        spans = zip(starts[odd].tolist(), value_ends[odd].tolist(), strict=True)
        others = [text[start:end] for start, end in spans]
        lines = len(line_ends) - 2 * _PAD
        return ScannedBlock(lines, times, np.cumsum(is_time)[changes], signals, values, others)

    def _signals(
        self, data: NDArray[np.uint8], starts: Integers, ends: Integers
    ) -> Integers | None:
        lengths = ends - starts
        if ((lengths < 1) | (lengths > _LONGEST_CODE)).any():
            return None
        spare = (64 - 8 * lengths).view(np.uint64)
        keys = _eight_bytes(data, "<u8")[starts] << spare >> spare
        places = self._guesses[(keys % np.uint64(len(self._guesses))).view(np.int64)]
        missed = np.flatnonzero(self._keys[places] != keys)
        places[missed] = np.searchsorted(self._keys, keys[missed])
        return self._numbers[places] if (self._keys[places] == keys).all() else None


def _eight_bytes(data: NDArray[np.uint8], dtype: str) -> NDArray[np.uint64]:
    """For each byte, the number made of it and the seven after it."""
    return np.ndarray(len(data) - 7, dtype, data, strides=1)


def _decimals(data: NDArray[np.uint8], starts: Integers, ends: Integers) -> Integers | None:
    lengths, numbers = ends - starts, np.zeros(len(starts), np.int64)
    if ((lengths < 1) | (lengths > _MOST_DIGITS)).any():
        return None
    for place in range(lengths.max(initial=0), 0, -1):
        digits = np.where(place <= lengths, data[ends - place] - np.uint8(_ZERO), 0)
        if (digits > 9).any():
            return None
        numbers = 10 * numbers + digits
    return numbers


def _binaries(data: NDArray[np.uint8], starts: Integers, ends: Integers) -> Integers:
    """The number in each span, or -1 if it is empty, too long, or not all 0 and 1."""
    lengths, last = ends - starts, ends - 1
    mask = (1 << np.minimum(lengths, _MOST_BITS)) - 1
    byte, shift = (last >> 3) - 7, 7 - (last & 7)
    ones, strays = (
        _eight_bytes(np.packbits(bits), ">i8")[byte].astype(np.int64) >> shift & mask
        for bits in (data == _ONE, data | 1 != _ONE)
    )
    return np.where((strays == 0) & (lengths > 0) & (lengths <= _MOST_BITS), ones, -1)
