"""The gateware against its twin on a recording, stream by stream."""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cabsig.models.blocks import BlockCutter
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design, Settings
from cabsig.models.progress import Progress
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, Samples
from cabsig.sim.compare.side_by_side import SideBySide, open_side_by_side, save_file_of
from cabsig.sim.compare.stages_trace import ProbedStream
from cabsig.sim.compare.stages_twin import REPORT_STREAM, StageTwins, stage_names
from cabsig.sim.compare.streams import Integers, StreamDifference, earliest
from cabsig.sim.engines.base import Engine
from cabsig.sim.engines.rtl import RtlEngine
from cabsig.sim.recording import Notify, RecordingInput
from cabsig.sim.recording.choice import tuned
from cabsig.sim.recording.outputs import check_output
from cabsig.sim.recording.samples import open_samples
from cabsig.sim.vcd_writer import SAMPLE_NS

_BLOCK_SAMPLES = 128 * REPORT_SAMPLES
# Waveforms go on for at least this long after a difference, to show what becomes of it.
_AFTERMATH_SAMPLES = 2 * SAMPLE_RATE


@dataclass(frozen=True, kw_only=True)
class StageComparison:
    """`items` counts what was compared in each stage's stream, in the order of the data's flow.

    `samples` is how many the receiver was given, at its own rate; `file_rate` is the recording's.
    """

    samples: int
    file_rate: float
    items: dict[str, int]
    alsn_carriers: tuple[str, ...]
    difference: StreamDifference | None

    @property
    def equal(self) -> bool:
        return self.difference is None


class StageComparer(Engine):
    """Feeds gateware and twin the same samples until they differ. It gives no events."""

    def __init__(
        self, gateware: RtlEngine, design: Design, settings: Settings, notify: Notify
    ) -> None:
        self._gateware, self._twins = gateware, StageTwins(design, settings)
        self._carrier = settings.alsn_carrier
        probed = {each.stream.name: each for each in map(ProbedStream, gateware.probes)}
        names = stage_names(design)
        if unmatched := sorted(probed.keys() ^ set(names)):
            notify(f"not compared, because only gateware or twin has it: {', '.join(unmatched)}")
        self.stages = {name: probed[name] for name in names if name in probed}
        self.waves: SideBySide | None = None
        self.difference: StreamDifference | None = None
        self.carriers: list[str] = []
        self.samples = 0
        self._stopped = False
        self._cutter = BlockCutter(REPORT_SAMPLES)

    @property
    def done(self) -> bool:
        """Whether more samples could add nothing to the outcome."""
        if self.difference is None:
            return False
        since = self.samples - self.difference.time_ns // SAMPLE_NS
        return self._stopped or not self.waves or since > _AFTERMATH_SAMPLES

    def retune(self, settings: Settings) -> None:
        """Only after a whole number of reports."""
        self._gateware.retune(settings)
        self._twins.retune(settings)
        self._carrier = settings.alsn_carrier

    def feed(self, samples: Samples) -> list[Event]:
        whole = self._cutter.feed(samples).ravel()
        for start in range(0, len(whole), _BLOCK_SAMPLES):
            if not self.done:
                self._compare(whole[start : start + _BLOCK_SAMPLES])
        return []

    def finish(self) -> None:
        """Fills the last report with silence, because only a report drains every stage."""
        rest = self._cutter.rest
        if len(rest) and not self.done:
            padding = REPORT_SAMPLES - len(rest)
            self._compare(np.pad(rest, (0, padding)))
            self.samples -= padding

    def _compare(self, block: Samples) -> None:
        trace, expected = self._gateware.trace(block), self._twins.feed(block)
        reporting = self.stages[REPORT_STREAM].transfers(trace.rows)
        reports: Integers = np.cumsum(reporting) - reporting
        stretches = [
            stage.pair(trace.rows, reports, expected[name], self.samples)
            for name, stage in self.stages.items()
        ]
        if self.difference is None:
            found = [first for pairs in stretches if (first := pairs.first_difference())]
            if (taken := trace.early_report_at) is not None:
                # The run ended there, which is no fault of the streams that it left short.
                index = taken // REPORT_SAMPLES
                found = [
                    each for each in found if each.time_ns < index * REPORT_SAMPLES * SAMPLE_NS
                ]
                time_ns = max(0, taken - 1) * SAMPLE_NS
                found.append(self.stages[REPORT_STREAM].extra(trace.rows[-1:], index, time_ns))
            self.difference = earliest(found, SAMPLE_NS)
        if self.waves:
            self.waves.write(stretches)
        if self._carrier not in self.carriers:
            self.carriers.append(self._carrier)
        self.samples += len(block)
        self._stopped = trace.stopped


def compare_recording(
    path: RecordingInput,
    *,
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    design: Design | None = None,
    settings: Settings | None = None,
    auto_carrier: bool = True,
    vcd: Path | None = None,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> StageComparison:
    """Runs the gateware and its twin on a recording, as far as their first difference.

    The options are those of `decode_recording`, but `vcd` gets expected beside actual, and a
    GTKWave save file next to it. Bad input raises `CabsigError`.
    """
    design, settings = design or Design(), settings or Settings()
    for output in (vcd, save_file_of(vcd)) if vcd and vcd.name else ():
        check_output("--vcd", output, path)
    with ExitStack() as stack:
        recording = stack.enter_context(
            open_samples(
                path,
                scale=scale,
                sensor=sensor,
                channel=channel,
                rate=rate,
                design=design,
                settings=settings,
                auto_carrier=auto_carrier,
                notify=notify,
                progress=progress,
            )
        )
        gateware = stack.enter_context(RtlEngine(design, settings, probed=True))
        comparer = StageComparer(gateware, design, settings, notify)
        if vcd:
            streams = [stage.stream for stage in comparer.stages.values()]
            origin = f"expected: the twin; actual: the gateware under Verilator, {design}"
            comparer.waves = stack.enter_context(open_side_by_side(vcd, streams, origin))
        receiver = tuned(comparer, design, settings, auto_carrier=auto_carrier, notify=notify)
        for samples in recording.read():
            receiver.feed(samples)
            if comparer.done:
                break
        receiver.finish()
        comparer.finish()
        if not comparer.samples:
            raise CabsigError(f"{recording.name}: holds no samples, so nothing can be compared")
        if comparer.waves and comparer.difference:
            comparer.waves.mark(comparer.difference)
        return StageComparison(
            samples=comparer.samples,
            file_rate=recording.rate,
            items={name: stage.count for name, stage in comparer.stages.items()},
            alsn_carriers=tuple(comparer.carriers) if "alsn" in design.channels else (),
            difference=comparer.difference,
        )
