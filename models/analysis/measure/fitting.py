"""Least-squares fits of repeating codes to the phasors of one band.

A repeating code is a set of spectral lines, so one inverse FFT correlates it at every delay. The
best points of that grid are then refined by the Gauss-Newton method.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import fft

from cabsig.models.analysis.measure.segment import TINY, Phasors, Reals
from cabsig.models.events import Message

_TABLE_SIZE = 2048
_ITERATIONS = 4
_PACE_ERROR = 0.06


class CodePeriod(NamedTuple):
    """One period of a code: each element's seconds and phasor, and the turns of phase it adds."""

    message: Message
    seconds: Sequence[float]
    phasors: Sequence[complex]
    turns: float = 0.0


class Sender(NamedTuple):
    """A keying by its index, the seconds by which it leads, its carrier's offset and its speed."""

    keying: int
    lead: float
    hz: float
    pace: float = 1.0


class Fit(NamedTuple):
    """The least-squares fit of some senders to a band."""

    left: float  # The power that they leave.
    senders: list[Sender]
    waves: Phasors  # A column for each sender, at 1 A.
    amperes: Phasors


class Codebook:
    """The spectra of codes, out to `widest_hz`. Their carriers are sought at `offsets_hz`."""

    def __init__(
        self, keyings: Sequence[CodePeriod], rate: int, widest_hz: float, offsets_hz: Reals
    ) -> None:
        self.messages = [keying.message for keying in keyings]
        self.periods = np.array([sum(keying.seconds) for keying in keyings])
        self.rate, self._offsets = rate, offsets_hz
        self._turns = np.array([keying.turns for keying in keyings])
        most = int(widest_hz * self.periods.max()) + 1
        self._orders = np.arange(-most, most + 1)
        self._delays = fft.next_fast_len(4 * most)
        self._hz = (self._orders + self._turns[:, None]) / self.periods[:, None]
        self._lines = np.array(list(map(_lines, keyings, self._hz)))

    def through(self, response: Callable[[Reals], Reals]) -> "Codebook":
        """The same behind a filter, given as gain against offset in hertz."""
        book = copy(self)
        book._lines = self._lines * response(self._hz + self._offsets.mean())
        return book

    def correlations(self, band: Phasors) -> Phasors:
        """With each keying at unit power, by [keying, offset, delay], but for a factor of phase."""
        size = fft.next_fast_len(16 * len(band))
        spectrum = fft.fft(np.roll(np.pad(band, (0, size - len(band))), -(len(band) // 2)))
        bins = np.rint((self._hz[:, None] + self._offsets[:, None]) * size / self.rate)
        unit = self._lines / np.linalg.norm(self._lines, axis=1, keepdims=True) / len(band)
        products = spectrum[bins.astype(int)] * unit.conj()[:, None]
        return np.asarray(fft.fft(products.astype(np.complex64), self._delays))

    def best(self, scores: Reals, count: int = 1) -> list[Sender]:
        """The highest places among `correlations`, one to a keying."""
        flat = scores.reshape(len(scores), -1)
        senders = []
        for keying in np.argsort(-flat.max(axis=1))[:count].tolist():
            offset, delay = divmod(int(flat[keying].argmax()), self._delays)
            lead = self.periods[keying] * delay / self._delays
            senders.append(Sender(keying, lead, self._offsets[offset]))
        return senders

    def fit(self, band: Phasors, senders: Sequence[Sender], iterations: int = _ITERATIONS) -> Fit:
        """The senders near these that leave least of the band."""
        t = self._instants(len(band))
        senders = list(senders)
        while True:
            waves, slopes = np.stack([self._wave(sender, t) for sender in senders], axis=-1)
            amperes, rest = project(band, waves)
            if not iterations:
                return Fit(power(rest), senders, waves, amperes)
            iterations -= 1
            slopes, turning = slopes * amperes, 2j * np.pi * waves * amperes * t[:, None]
            columns = np.hstack([slopes, turning, slopes * t[:, None], waves, 1j * waves])
            normal = (columns.conj().T @ columns).real
            steps = np.linalg.lstsq(normal, (columns.conj().T @ rest).real, rcond=None)[0]
            senders = [
                Sender(
                    old.keying,
                    old.lead + lead,
                    float(np.clip(old.hz + hz, self._offsets[0] - 0.1, self._offsets[-1] + 0.1)),
                    float(np.clip(old.pace + pace, 1 - _PACE_ERROR, 1 + _PACE_ERROR)),
                )
                for old, (lead, hz, pace, _, _) in zip(senders, steps.reshape(5, -1).T, strict=True)
            ]

    def neighbourhood(self, sender: Sender, count: int) -> Phasors:
        """Columns whose sums make the sender's wave, with a little more or less lead and offset."""
        t = self._instants(count)
        wave, slope = self._wave(sender, t)
        return np.column_stack([wave, slope, wave * t])

    def _instants(self, count: int) -> Reals:
        return (np.arange(count) - count // 2) / self.rate

    def _wave(self, sender: Sender, t: Reals) -> Phasors:
        """The sender's phasors, and their slope against its lead."""
        lines = np.zeros((2, _TABLE_SIZE), complex)
        lines[:, self._orders] = self._lines[sender.keying]
        lines[1, self._orders] *= 2j * np.pi * self._hz[sender.keying]
        periods = (sender.pace * t + sender.lead) / self.periods[sender.keying]
        places = np.rint(periods * _TABLE_SIZE).astype(int) % _TABLE_SIZE
        turns = self._turns[sender.keying] * periods + sender.hz * t
        return np.asarray(fft.ifft(lines, norm="forward")[:, places] * np.exp(2j * np.pi * turns))


def _lines(keying: CodePeriod, hz: Reals) -> Phasors:
    seconds = np.array(keying.seconds)
    middles = np.cumsum(seconds) - seconds / 2
    elements = np.sinc(np.outer(hz, seconds)) * np.exp(-2j * np.pi * np.outer(hz, middles))
    return np.asarray(elements @ (seconds * keying.phasors) / seconds.sum())


def project(band: Phasors, columns: Phasors) -> tuple[Phasors, Phasors]:
    """How much of each column is in the band, and what is left."""
    adjoint = columns.conj().T
    amounts = np.asarray(np.linalg.lstsq(adjoint @ columns, adjoint @ band, rcond=None)[0], complex)
    return amounts, band - columns @ amounts


def power(phasors: Phasors) -> float:
    return float(np.vdot(phasors, phasors).real / len(phasors)) + TINY
