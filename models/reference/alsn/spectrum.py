"""The decider that correlates the spectrum of a whole cycle with each code's."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import median_filter, minimum_filter1d

from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_VERDICT
from cabsig.models.protocol.alsn import CYCLES, DISTURBANCE_SECONDS, STRETCH_SECONDS, cycle_lengths
from cabsig.models.reference.alsn.holder import ConfirmedCode, Holder
from cabsig.models.twins.alsn.envelope import amperes_of, floor_amperes
from cabsig.models.twins.alsn.streams import TICK_SECONDS

LEAST_CORRELATION = 0.88
HIGHEST_HZ = 8.0  # The shortest pulse and gap make 3 Hz; far above that is only interference.
HOP_TICKS = 8
# One damaged cycle is in view for a whole window, so a match must outlast that by this much.
MARGIN_SECONDS = 0.4
HOLD_SECONDS = 3.0
EDGE_TICKS = 4  # A template's edge may be this far from the signal's.
_DISTURBANCE_TICKS = round(DISTURBANCE_SECONDS / TICK_SECONDS)

Spectra = NDArray[np.complex128]


class SpectrumCorrelator:
    """The codes of one type of transmitter, seen through a window as long as its cycle."""

    def __init__(self, transmitter: str, least_amperes: float) -> None:
        self._least_amperes = least_amperes
        seconds = max(map(sum, CYCLES[transmitter].values()))
        self.ticks = round(seconds / TICK_SECONDS)
        self.hops_to_confirm = round((seconds + MARGIN_SECONDS) / (HOP_TICKS * TICK_SECONDS))
        self._bins = round(HIGHEST_HZ * seconds) + 1
        self._messages, shapes = [], []
        t = (np.arange(self.ticks) + 0.5) * seconds / self.ticks
        for code in CYCLES[transmitter]:
            for stretch in -STRETCH_SECONDS, 0, STRETCH_SECONDS:
                edges = np.cumsum(cycle_lengths(code, transmitter, stretch=stretch))
                shapes.append(np.searchsorted(edges, t % edges[-1]) % 2 == 0)
                self._messages.append(ConfirmedCode(code, transmitter))
        spectra = self._spectra(np.array(shapes, float))
        self._pulses, self._gaps = (
            minimum_filter1d(inside, 2 * EDGE_TICKS + 1, mode="wrap")
            for inside in (np.array(shapes), ~np.array(shapes))
        )
        self._sizes = np.linalg.norm(spectra, axis=-1)
        self._templates = spectra.conj() / self._sizes[:, None]

    def match(self, amperes: NDArray[np.float64]) -> ConfirmedCode | None:
        """The code that correlates best at any shift, if it does so well and is strong enough.

        A pulse too many costs little correlation, so each pulse and gap must be there as well.
        """
        spectrum = self._spectra(amperes)
        # Transforming the product back gives the correlation at every shift of the cycle at once.
        scores = fft.irfft(spectrum * self._templates, self.ticks) * self.ticks / 2
        best, shift = divmod(int(scores.argmax()), self.ticks)
        score = scores[best, shift]
        level = score / self._sizes[best]
        if level < self._least_amperes or score < LEAST_CORRELATION * np.linalg.norm(spectrum):
            return None
        calm = median_filter(np.roll(amperes, -shift), 2 * _DISTURBANCE_TICKS - 1, mode="wrap")
        pulses, gaps = calm[self._pulses[best]], calm[self._gaps[best]]
        keyed = gaps.max() / 0.6 < np.median(pulses) < pulses.min() / 0.5
        return self._messages[best] if keyed else None

    def _spectra(self, windows: NDArray[np.float64]) -> Spectra:
        spectra = fft.rfft(windows)[..., : self._bins]
        spectra[..., 0] = 0
        return spectra


class SpectrumDecider:
    """A decider that confirms a code once it has matched, hop after hop, for two whole cycles."""

    def __init__(self, carrier: str) -> None:
        self._holder = Holder(carrier, HOLD_SECONDS)
        self._carrier = carrier
        self._correlators = [SpectrumCorrelator(kind, floor_amperes(carrier)) for kind in CYCLES]
        self._runs: list[tuple[ConfirmedCode | None, int]] = [(None, 0)] * len(self._correlators)
        self._history = np.zeros(max(correlator.ticks for correlator in self._correlators))
        self._ticks = 0

    def feed(self, envelope: Records) -> Records:
        """One verdict for each of the envelope detector's items."""
        kept = len(self._history)
        history = np.concatenate([self._history, amperes_of(envelope["level"], self._carrier)])
        verdicts = []
        for end in range(kept + 1, len(history) + 1):
            self._ticks += 1
            if self._ticks % HOP_TICKS == 0:
                self._hop(history[:end])
            verdicts.append(self._holder.tick())
        self._history = history[-kept:].copy()
        return np.array(verdicts, ALSN_VERDICT.dtype)

    def _hop(self, history: NDArray[np.float64]) -> None:
        for place, correlator in enumerate(self._correlators):
            message = correlator.match(history[-correlator.ticks :])
            before, hops = self._runs[place]
            hops = hops + 1 if message == before else 1
            self._runs[place] = message, hops
            if message:
                self._holder.see(message, confirmed=hops >= correlator.hops_to_confirm)
