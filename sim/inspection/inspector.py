"""The inspection of a recording as it is decoded, in a fixed amount of memory."""

from collections.abc import Iterable

import numpy as np

from cabsig.models.analysis.measure.alsn import CARRIERS_HZ
from cabsig.models.analysis.measure.segment import TAPER_SECONDS, Segment
from cabsig.models.analysis.measure.signals import band_envelope
from cabsig.models.common.blocks import BlockCutter
from cabsig.models.events import Event
from cabsig.models.interface import CHANNELS, Settings
from cabsig.models.protocol.alsen import CARRIER_HZ as ALSEN_HZ
from cabsig.models.protocol.cdma import CARRIER_HZ as CDMA_HZ
from cabsig.models.sampling import SAMPLE_RATE, STEP_SAMPLES, Samples
from cabsig.sim.inspection.bounded import Extremes, SampleHistory
from cabsig.sim.inspection.causes import LOOK_AHEAD_SECONDS, LOOK_BACK_SECONDS, CauseFinder
from cabsig.sim.inspection.dropouts import DropoutFinder, MixtureFinder
from cabsig.sim.inspection.figures import SignalFigures
from cabsig.sim.inspection.record import Envelope, Inspection, MeasuredCarrier, SourceFile
from cabsig.sim.inspection.surroundings import Surroundings
from cabsig.sim.records.spectrogram import SpectrogramMaker

# Long enough for a whole ALSN cycle wherever it starts.
_STRETCH_SECONDS = 5.0
_HOP_SECONDS = _STRETCH_SECONDS / 2
# While the ALSN carrier is being chosen, events come up to 8 s after their samples.
_LATEST_EVENT_SECONDS = 10.0
_PIECE_SAMPLES = 8 * SAMPLE_RATE
_ENVELOPE_STEP_SECONDS = 0.01
_CARRIERS = (("alsen", ALSEN_HZ), *(("alsn", hz) for hz in CARRIERS_HZ), ("cdma", CDMA_HZ))


class Inspector:
    """An inspection under way, fed with the samples that a receiver was given and its events.

    `settings` and `auto_carrier` are the receiver's. `calibrated` samples are true amperes.
    """

    def __init__(
        self, *, calibrated: bool, settings: Settings | None = None, auto_carrier: bool = True
    ) -> None:
        self._calibrated = calibrated
        self._history = SampleHistory()
        self._causes = CauseFinder(
            self._history,
            calibrated=calibrated,
            settings=settings or Settings(),
            auto_carrier=auto_carrier,
        )
        self._finders = {channel: DropoutFinder(channel, self._causes) for channel in CHANNELS}
        self._mixtures = MixtureFinder(calibrated=calibrated)
        self._figures = SignalFigures()
        self._surroundings = Surroundings()
        self._envelopes = {key: Extremes(_ENVELOPE_STEP_SECONDS) for key in _CARRIERS}
        self._spectrogram = SpectrogramMaker()
        self._steps = BlockCutter(STEP_SAMPLES)
        self._events: list[Event] = []
        self._start = TAPER_SECONDS
        self._surveyed = 0.0

    def feed(
        self,
        samples: Samples,
        events: Iterable[Event] = (),
        clipped: Iterable[tuple[float, float]] = (),
    ) -> None:
        """Events, and clipped stretches in seconds, may come up to 10 s after their samples."""
        for event in events:
            self._events.append(event)
            self._finders[event.channel].expect(event)
        self._history.note_clipped(clipped)
        for first in range(0, len(samples), _PIECE_SAMPLES):
            piece = samples[first : first + _PIECE_SAMPLES]
            for step in self._steps.feed(piece):
                self._spectrogram.feed(step)
            self._history.add(piece)
            known = self._history.end - _LATEST_EVENT_SECONDS - LOOK_AHEAD_SECONDS
            self._survey_until(known)

    def finish(self, source: SourceFile) -> Inspection:
        seconds = self._history.end
        end = seconds - TAPER_SECONDS
        self._survey_until(end)
        if end - self._surveyed > TAPER_SECONDS:
            self._survey(end - _STRETCH_SECONDS)
        for finder in self._finders.values():
            finder.advance(np.inf)
            finder.finish(seconds)
        dropouts = [
            self._mixtures.explained(dropout)
            for finder in self._finders.values()
            for dropout in finder.dropouts
        ]
        carriers = self._figures.carriers(seconds)
        found = {carrier.channel for carrier in carriers}
        return Inspection(
            source=source,
            calibrated=self._calibrated,
            carriers=carriers,
            alsn=self._figures.alsn(),
            alsen=self._figures.alsen() if "alsen" in found else None,
            cdma=self._figures.cdma() if "cdma" in found else None,
            mains=self._surroundings.mains(),
            bands=self._surroundings.bands(calibrated=self._calibrated),
            clipped_seconds=self._history.clipped_seconds,
            events=tuple(self._events),
            dropouts=tuple(sorted(dropouts, key=lambda dropout: dropout.t)),
            spectrogram=self._spectrogram.result(),
            envelopes=tuple(map(self._envelope, carriers)),
            constellation=self._figures.constellation(),
            impulses=self._surroundings.impulses,
            mixtures=tuple(self._mixtures.mixtures),
        )

    def _survey_until(self, t: float) -> None:
        while self._start + _STRETCH_SECONDS <= t:
            self._survey(self._start)
            self._start += _HOP_SECONDS
            self._history.forget_before(self._start - LOOK_BACK_SECONDS)

    def _survey(self, start: float) -> None:
        stretch = self._history.stretch(start, start + _STRETCH_SECONDS)
        if stretch is None:
            return
        signals = self._causes.measure(stretch)
        for finder in self._finders.values():
            finder.advance(stretch.end)
            finder.observe(stretch, signals)
        decoded = any(finder.stood_since(stretch.start) for finder in self._finders.values())
        self._mixtures.observe(stretch, signals)
        self._figures.add(signals, stretch.start, stretch.end)
        self._surroundings.add(stretch, signals, decoded=decoded)
        self._trace(stretch)
        self._surveyed = stretch.end

    def _trace(self, stretch: Segment) -> None:
        for (channel, hz), extremes in self._envelopes.items():
            envelope, rate = band_envelope(stretch, channel, int(hz))
            t = stretch.start + np.arange(len(envelope)) / rate
            extremes.add(t[t >= self._surveyed], envelope[t >= self._surveyed])

    def _envelope(self, carrier: MeasuredCarrier) -> Envelope:
        channel, hz = carrier.channel, carrier.nominal_hz
        least = self._causes.least(channel, int(hz)) if self._calibrated else None
        return Envelope(channel, hz, *self._envelopes[channel, hz].result(), least)
