"""A recording's report, gathered in the very pass that decodes it: a pipe gives no other."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cabsig.models.events import Event
from cabsig.models.interface import Settings
from cabsig.models.sampling import Samples
from cabsig.sim.formats.recording import Notify, RecordingInput
from cabsig.sim.formats.recording.reader import Recording, check_output
from cabsig.sim.front_end.sampler import ChannelTap, Sampler
from cabsig.sim.inspection.inspector import Inspector
from cabsig.sim.inspection.record import SourceFile
from cabsig.sim.report.recording import write_recording_report


def check_report_path(report: Path, recording: RecordingInput, *others: Path | None) -> None:
    check_output("--report", report, recording, *others)


class ReportingSampler(Sampler):
    """A sampler that, after `watch`, shows its next pass to an inspector for each possible tap."""

    def __init__(self, recording: Recording, **options: Any) -> None:
        super().__init__(recording, **options)
        self._inspectors: dict[ChannelTap, Inspector] = {}
        self._events: list[Event] = []

    def watch(self, taps: Sequence[ChannelTap], settings: Settings, *, auto_carrier: bool) -> None:
        calibrated = self._scale is not None
        self._inspectors = {
            tap: Inspector(calibrated=calibrated, settings=settings, auto_carrier=auto_carrier)
            for tap in taps
        }

    def hear(self, events: Iterable[Event]) -> None:
        """Takes the chosen tap's events."""
        self._events += events

    def samples(
        self, taps: Sequence[ChannelTap], notify: Notify | None = None
    ) -> Iterator[Samples]:
        for samples in super().samples(taps, notify):
            columns = dict(zip(self._kept, samples.T, strict=True))
            yield samples
            # Only now, so that the events that these samples brought go with them.
            for tap in filter(self._inspectors.__contains__, self._kept):
                self._feed(tap, columns[tap])

    def write_report(self, path: Path, *, engine: str, notices: Sequence[str]) -> None:
        """Where no tap was chosen, that of the loudest channel."""
        tap = self.loudest([tap for tap in self._kept if tap.minus is None] or self._kept)
        self._feed(tap, np.empty(0, np.int16))
        read = self.recording
        source = SourceFile(read.name, read.rate, read.frames_read, read.channels, tap.column + 1)
        inspection = self._inspectors[tap].finish(source)
        write_recording_report(inspection, path, engine=engine, notices=notices)

    def _feed(self, tap: ChannelTap, samples: Samples) -> None:
        self._inspectors[tap].feed(np.ascontiguousarray(samples), self._events, self.clipped(tap))
        self._events = []
