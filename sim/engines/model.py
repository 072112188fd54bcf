"""The engine that runs the bit-exact twin."""

from pathlib import Path

from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_CARRIERS, Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.sampling import REPORT_SAMPLES, Samples
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.receiver import ReceiverTwin
from cabsig.sim.engines.base import SimulatedEngine
from cabsig.sim.formats.waveform.writer import open_waveform


class ModelEngine(SimulatedEngine):
    """The twin as an engine. Sound lanes always agree, so one stands for all until an upset."""

    def __init__(
        self,
        design: Design,
        settings: Settings,
        *,
        vcd: Path | None = None,
        table: AlsenTable | None = None,
        train_class: str = "freight",
    ) -> None:
        super().__init__(design, settings, on_bus=table is not None)
        self._twin = LaneTwin(design, settings)
        self._voted: ReceiverTwin | None = None
        self._reporter = None
        if table is not None:
            from cabsig.models.twins.io.reporter import ReporterTwin  # cantools is slow to import.

            self._reporter = ReporterTwin(design, table, train_class=train_class)
        self._waveform = None
        if vcd is not None:
            origin = f"engine model (the Python twin, not the gateware), {design}, {settings}"
            self._waveform = self._resources.enter_context(open_waveform(vcd, origin))

    def _apply(self) -> None:
        (self._voted or self._twin).retune(self._settings)
        if self._upset and not self._voted:
            reports = self._fed // REPORT_SAMPLES
            self._voted = ReceiverTwin(self._design, self._settings, self._twin, reports)
        if self._voted:
            self._voted.upset = self._upset

    def _run(self, samples: Samples) -> Records:
        if self._voted:
            reports = self._voted.feed(samples)
            words = reports["word"]
            if self._reporter:
                carrier = ALSN_CARRIERS.index(self._settings.alsn_carrier)
                self._frames += self._reporter.feed(reports, alsn_carrier=carrier)
        else:
            words = self._twin.feed(samples)
            if self._reporter:
                self._frames += self._reporter.feed_words(words, self._settings)
        if self._waveform:
            self._waveform.write(samples, words)
        return words
