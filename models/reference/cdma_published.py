"""The published CDMA-ALS receiver and its one experiment, in floating point.

The source holds two receivers. Its text describes a differential one behind filters; the program
it prints is coherent and has no filters. Both are here, and both are told the timing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from cabsig.models.physics.interference import Instants, tone
from cabsig.models.protocol.cdma import (
    BAND_HZ,
    CARRIER_HZ,
    CHIP_RATE,
    COMMAND_BITS,
    FRAME_CHIPS,
    ROW_CHIPS,
    ROWS,
    bits_of,
    cdma_current,
    chips_of_message,
)
from cabsig.models.sampling import SAMPLE_RATE, Amperes

Chips = NDArray[np.bool_]

COMMAND = 0b1010
ROW = 11
THRESHOLD = 8
NOTCHES_HZ = (200, 250, 300, 350)
NOTCH_WIDTH_HZ = 6  # The source gives none.
# Hertz of the interferer, and the most times stronger than the signal that it is said to be.
PUBLISHED_LIMITS = {250: 3.0, 300: 2.0}

# The interferer's amplitudes over the signal's that the experiment tries, in order.
STRENGTHS = np.concatenate([np.arange(0.25, 6, 0.25), [6, 7, 8, 10, 12, 15, 20, 30, 50, 100]])

_PROGRAM_RATE = 40_000
_CHIP_SAMPLES = 20
_RATE = _CHIP_SAMPLES * CHIP_RATE
_SETTLING_FRAMES = 3  # Fifteen time constants of a notch.
_TRAILING_CHIPS = 8


@dataclass(frozen=True, kw_only=True)
class Described:
    """The link of the source's text. It clips at `limit` times the signal's peak."""

    limit: float | None = None
    notches: bool = False

    def instants(self) -> Instants:
        """The frame that is read starts at t = 0."""
        chips = np.array([-_SETTLING_FRAMES * FRAME_CHIPS, FRAME_CHIPS + _TRAILING_CHIPS])
        return (np.arange(*chips * _CHIP_SAMPLES) + 0.5) / _RATE

    def send(self, chips: tuple[int, ...]) -> Amperes:
        return cdma_current(self.instants(), chips, 1.0)

    def demodulate(self, current: Amperes) -> Chips:
        """One frame of chips from a current whose last axis is `instants`."""
        first = (_SETTLING_FRAMES * FRAME_CHIPS - _TRAILING_CHIPS) * _CHIP_SAMPLES
        mixed = self._mixed(self.instants(), current, _RATE, first)
        sums = mixed.reshape(*mixed.shape[:-1], -1, _CHIP_SAMPLES).sum(axis=-1)
        return _unturned(sums[..., _TRAILING_CHIPS - 1 : -_TRAILING_CHIPS])

    def chips(self, t: Instants, current: Amperes, chip: NDArray[np.int64]) -> Chips:
        """Every chip of a current at the receiver's sample rate; `chip` numbers each sample's."""
        mixed = self._mixed(t, current, SAMPLE_RATE)
        sums = np.bincount(chip, mixed.real) + 1j * np.bincount(chip, mixed.imag)
        return _unturned(np.concatenate([[0], sums]))

    def _mixed(
        self, t: Instants, current: Amperes, rate: float, first: int = 0
    ) -> NDArray[np.complex128]:
        """Filtered and taken off the carrier, from sample `first` on."""
        if self.limit is not None:
            peak = np.sqrt(2) * self.limit
            current = np.clip(current, -peak, peak)
        if self.notches:
            notches = [np.hstack(signal.iirnotch(f, f / NOTCH_WIDTH_HZ, rate)) for f in NOTCHES_HZ]
            current = signal.sosfilt(notches, current)
        # Run both ways, the band-pass has no delay, so the given timing still holds.
        band = signal.butter(2, BAND_HZ, "bandpass", fs=rate, output="sos")
        current = signal.sosfiltfilt(band, current[..., first:])
        return np.asarray(current * np.exp(-2j * np.pi * CARRIER_HZ * t[first:]))


def _unturned(sums: NDArray[np.complex128]) -> Chips:
    """Whether each chip but the first left the phase as it was."""
    return (sums[..., 1:] * sums[..., :-1].conj()).real > 0


@dataclass(frozen=True, kw_only=True)
class Printed:
    """The link of the printed program: each chip restarts the carrier, inverted for a 1."""

    carrier_hz: float = CARRIER_HZ

    def instants(self) -> Instants:
        return np.arange(FRAME_CHIPS * len(self._chip())) / _PROGRAM_RATE

    def send(self, chips: tuple[int, ...]) -> Amperes:
        return np.outer(1 - 2 * np.array(chips), self._chip()).ravel()

    def demodulate(self, current: Amperes) -> Chips:
        """One frame of chips from a current whose last axis is `instants`."""
        return current.reshape(*current.shape[:-1], FRAME_CHIPS, -1) @ self._chip() < 0

    def _chip(self) -> Amperes:
        return tone(np.arange(round(_PROGRAM_RATE / CHIP_RATE)) / _PROGRAM_RATE, self.carrier_hz, 1)


def row_counts(chips: Chips) -> NDArray[np.int64]:
    """For each row and each bit of the frame, how many chips differ from the row."""
    by_bit = chips.reshape(*chips.shape[:-1], 1, COMMAND_BITS, ROW_CHIPS)
    return (by_bit ^ np.array(ROWS, bool)[:, None, :]).sum(axis=-1)


def read_bits(chips: Chips, row: int) -> Chips:
    """The command's bits. A count of exactly 8 is a 1, as in the program."""
    return row_counts(chips)[..., row, :] >= THRESHOLD


def find_row(chips: Chips) -> NDArray[np.int64]:
    """The row whose counts stand furthest from the threshold."""
    return np.abs(row_counts(chips) - THRESHOLD).sum(axis=-1).argmax(axis=-1)


def strongest_survived(
    link: Described | Printed, hz: float, *, phases: int = 24, row_given: bool = True
) -> NDArray[np.float64]:
    """For each row and interferer phase, the last of `STRENGTHS` before the first misreading.

    Phases are evenly spaced from zero, which is the program's.
    """
    angles = 2 * np.pi * np.arange(phases)[:, None] / phases
    interferer = np.stack([tone(link.instants(), hz, 1, angle.item()) for angle in angles])
    survived = np.zeros((len(ROWS), phases))
    for row in range(len(ROWS)):
        sent = link.send(chips_of_message(row, COMMAND, cover=0))
        unbeaten = np.arange(phases)
        for strength in STRENGTHS:
            chips = link.demodulate(sent + strength * interferer[unbeaten])
            right = (read_bits(chips, row) == bits_of(COMMAND, COMMAND_BITS)).all(axis=-1)
            unbeaten = unbeaten[right & (row_given | (find_row(chips) == row))]
            if not len(unbeaten):
                break
            survived[row, unbeaten] = strength
    return survived
