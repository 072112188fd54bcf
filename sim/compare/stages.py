"""The gateware against its twin on a recording, stream by stream."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.hdl.export.bitfields import BitField
from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.layout import Records
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, Samples
from cabsig.models.twins.alsen.phase_counter import PhaseCounterTwin
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.sim.compare.side_by_side import SideBySide, open_side_by_side, save_file_of
from cabsig.sim.compare.streams import (
    FieldValues,
    Integers,
    ItemPairs,
    Stream,
    StreamDifference,
    Values,
    earliest,
)
from cabsig.sim.engines.base import Engine
from cabsig.sim.engines.rtl.build import Probe
from cabsig.sim.engines.rtl.engine import RtlEngine
from cabsig.sim.formats.recording import Notify, RecordingInput
from cabsig.sim.formats.recording.reader import check_output
from cabsig.sim.formats.waveform.writer import SAMPLE_NS
from cabsig.sim.front_end.choice import tuned
from cabsig.sim.front_end.samples import RecordingOptions, open_samples

# What the twin expects of every stream in the gateware, and at which sample.
# Stages go by their names in the gateware. The ALSN twin names what they give.
_GATEWARE_NAMES = {
    "alsn.keyed": "alsn.slicer",
    "alsn.elements": "alsn.stopwatch",
    "alsn.verdicts": "alsn.decider",
}
# The one stream whose items are not at the same places in every report.
_PHASE_COUNTER = "alsen.detector.phase_counter"
_INTERPOLATOR = "alsen.interpolator"
REPORT_STREAM = "report"


class Expected(NamedTuple):
    """Items, and for each the sample that completes it, counted from the start of the block."""

    items: Records
    samples: Integers


class StageTwins:
    """The twin with every stream open to view, in the order of the data's flow."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design, self._settings = design, settings
        self._lane = LaneTwin(design, settings)
        # These two streams stay inside their twins, so they are worked out again.
        self._decimator = DecimatorTwin()
        self._phase_counter = PhaseCounterTwin(SAMPLE_RATE)
        self._reference = False
        self._reports = 0

    def retune(self, settings: Settings) -> None:
        self._settings = settings
        self._lane.retune(settings)

    def feed(self, samples: Samples) -> dict[str, Expected]:
        """Takes the samples of one or more whole reports."""
        starts = np.arange(0, len(samples), REPORT_SAMPLES)[:, None]
        places = _places_in_report(self._design)
        expected: dict[str, Expected] = {}
        for name, items in self.streams(samples).items():
            if name == _PHASE_COUNTER:
                reference = np.r_[self._reference, self._phase_counter.reference]
                self._reference = reference[-1]
                completing = expected[_INTERPOLATOR].samples[reference[:-1] & ~reference[1:]]
            else:
                completing = (starts + places[name]).ravel()
            expected[name] = Expected(items, completing)
        return expected

    def streams(self, samples: Samples) -> dict[str, Records]:
        words = self._lane.feed(samples)
        streams: dict[str, Records] = {}
        if self._design.channels != ("cdma",):
            streams["decimator"] = self._decimator.feed(samples)
        for channel in self._design.channels:
            for stage, items in getattr(self._lane, channel).streams.items():
                name = f"{channel}.{stage}"
                streams[_GATEWARE_NAMES.get(name, name)] = items
                if name == _INTERPOLATOR:
                    streams[_PHASE_COUNTER] = self._phase_counter.feed(items >= 0)
            streams[channel] = words[channel]
        reports = sealed_reports(words, self._reports, self._settings.alsen_swap)
        self._reports += len(reports)
        return streams | dict.fromkeys(("sealer", "voter", REPORT_STREAM), reports)


def stage_names(design: Design) -> list[str]:
    return list(_places_in_report(design))


@cache
def _places_in_report(design: Design) -> dict[str, Integers]:
    """Which of a report's samples complete each stream's items, found by feeding them singly."""
    twins = StageTwins(design, Settings())
    steps = [twins.streams(np.zeros(1, np.int16)) for _ in range(REPORT_SAMPLES)]
    return {
        name: np.repeat(np.arange(REPORT_SAMPLES), [len(step[name]) for step in steps])
        for name in steps[0]
    }


# The streams in the rtl engine's trace, each laid beside what the twin expects.
Rows = NDArray[np.uint8]

_OUTSIDE_LANES = {("receiver", "o"): REPORT_STREAM, ("receiver", "redundant", "o"): "voter"}
# Items that one sample completes are shown this far apart, as long as they fit in its period.
_BURST_NS = SAMPLE_NS // 16


class ProbedStream:
    """One stream of the gateware. `count` is the items expected of it so far."""

    def __init__(self, probe: Probe) -> None:
        fields = [replace(field, path=field.path[1:]) for field in probe.fields]
        self.stream = Stream(_stage_name(probe.path), fields)
        self.count = 0
        self._transfer_bit = probe.transfer_bit

    def transfers(self, rows: Rows) -> NDArray[np.bool_]:
        byte, bit = divmod(self._transfer_bit, 8)
        return rows[:, byte] & 1 << bit != 0

    def pair(
        self, rows: Rows, reports: Integers, expected: Expected, first_sample: int
    ) -> ItemPairs:
        """`reports` says for each row which of the block's reports was then being worked on.

        A report needs every item before it, so items are paired report by report. One too few or
        too many then shows where it happens, even amid equal values.
        """
        fields, moving = self.stream.fields, np.flatnonzero(self.transfers(rows))
        wanted_slots = _slots(expected.samples // REPORT_SAMPLES)
        given_slots = _slots(reports[moving])
        slots = np.union1d(wanted_slots, given_slots)
        is_expected, is_given = np.isin(slots, wanted_slots), np.isin(slots, given_slots)

        wanted = np.zeros((len(slots), len(fields)), np.int64)
        given = np.zeros_like(wanted)
        wanted[is_expected] = _columns(expected.items, fields)
        given[is_given] = _read(rows[moving], fields)
        samples = ((slots >> 32) + 1) * REPORT_SAMPLES - 1  # Where an extra item is put.
        samples[is_expected] = expected.samples
        within_sample = np.minimum(_ranks(samples) * _BURST_NS, SAMPLE_NS - 1)
        indices = self.count + np.cumsum(is_expected) - is_expected
        self.count += len(expected.items)
        return ItemPairs(
            stream=self.stream,
            times=(first_sample + samples) * SAMPLE_NS + within_sample,
            indices=indices,
            expected=wanted,
            actual=given,
            is_expected=is_expected,
            is_given=is_given,
        )

    def extra(self, row: Rows, index: int, time_ns: int) -> StreamDifference:
        """The item in one row, which came when none was due."""
        values = zip(self.stream.field_names, _read(row, self.stream.fields)[0], strict=True)
        fields = tuple(FieldValues(name, None, int(value)) for name, value in values)
        return StreamDifference(
            stream=self.stream.name, index=index, time_ns=time_ns, kind="extra", fields=fields
        )


def _stage_name(path: tuple[str, ...]) -> str:
    if path in _OUTSIDE_LANES:
        return _OUTSIDE_LANES[path]
    inside = path[path.index(LANE_NAMES[0]) + 1 :] if LANE_NAMES[0] in path else path
    return ".".join(inside).removesuffix(".o")


def _ranks(groups: Integers) -> Integers:
    """The place of each number, in a sorted array, among those equal to it."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _slots(reports: Integers) -> Integers:
    """For each item one number, which sorts by report and then by place in the report."""
    return reports << 32 | _ranks(reports)


def _columns(items: Records, fields: Sequence[BitField]) -> Values:
    columns = []
    for field in fields:
        column = items
        for key in field.path:
            column = column[key]
        columns.append(column)
    return np.column_stack(columns)


def _read(rows: Rows, fields: Sequence[BitField]) -> Values:
    values = np.zeros((len(rows), len(fields)), np.int64)
    for column, field in zip(values.T, fields, strict=True):
        first, shift = divmod(field.offset, 8)
        for byte in range((shift + field.width + 7) // 8):
            column |= rows[:, first + byte].astype(np.int64) << 8 * byte
        column[:] = column >> shift & (1 << field.width) - 1
        if field.signed:
            column -= column >> field.width - 1 << field.width
    return values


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
    path: RecordingInput, *, vcd: Path | None = None, **given: Any
) -> StageComparison:
    """Runs the gateware and its twin on a recording, as far as their first difference.

    The options are those of `decode_recording`, but `vcd` gets expected beside actual, and a
    GTKWave save file next to it. Bad input raises `CabsigError`.
    """
    options = RecordingOptions().updated(**given)
    design, settings, notify = options.design, options.settings, options.notify
    for output in (vcd, save_file_of(vcd)) if vcd and vcd.name else ():
        check_output("--vcd", output, path)
    with ExitStack() as stack:
        recording = stack.enter_context(open_samples(path, options))
        gateware = stack.enter_context(RtlEngine(design, settings, probed=True))
        comparer = StageComparer(gateware, design, settings, notify)
        if vcd:
            streams = [stage.stream for stage in comparer.stages.values()]
            origin = f"expected: the twin; actual: the gateware under Verilator, {design}"
            comparer.waves = stack.enter_context(open_side_by_side(vcd, streams, origin))
        receiver = tuned(
            comparer, design, settings, auto_carrier=options.auto_carrier, notify=notify
        )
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
