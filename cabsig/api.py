"""The commands as functions, with the same options and defaults. `import cabsig` gives them.

The command line calls them, or the parts that they are made of. Bad input raises `CabsigError`.
Each function imports what only it needs.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design
from cabsig.models.meaning import Interpreter, Reading
from cabsig.sim.choices import choose_design, choose_settings
from cabsig.sim.formats.recording import Notify, RecordingInput, noting
from cabsig.sim.run import RunOptions, open_run, run_scenario

if TYPE_CHECKING:
    from cabsig.sim.compare.dumps import DumpComparison
    from cabsig.sim.compare.stages import StageComparison
    from cabsig.sim.front_end.samples import RecordingOptions
    from cabsig.sim.generate import Generated
    from cabsig.sim.inspection.record import Inspection
    from cabsig.sim.records.line import LineRecord
    from cabsig.sim.records.trip import TripRecord
    from cabsig.sim.records.yard import YardRecord

File = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class DecodedEvent(Event):
    """A change of message, with the `reading` that says what it means. It equals the bare event."""

    reading: Reading

    def __eq__(self, other: object) -> bool:
        return Event(self.sample, self.channel, self.message, self.boundary) == other


def decode(
    recording: File | ArrayLike,
    *,
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    alsen_swap: bool = False,
    alsen_decider: str = "evidence",
    alsn_carrier: str | int = "auto",
    cdma_row: int | None = None,
    table: File | None = None,
    train_class: str = "freight",
    tuning: int | None = None,
    engine: str = "model",
    port: str | None = None,
    redundancy: str | None = None,
    vcd: File | None = None,
    report: File | None = None,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> list[DecodedEvent]:
    """Each change of message in a file, or in an array of `rate` samples a second.

    `scale` is the amperes that a sample value of 1.0 stands for; without it the level is set
    from the recording. Remarks on the recording go to `notify`.
    """
    from cabsig.sim.formats.alsen_table import load_table

    options = recording_options(
        scale, sensor, channel, rate, alsen_swap, alsn_carrier, cdma_row, notify, progress
    )
    events = start_decoding(
        recording, options, alsen_decider, redundancy, engine, port, table, vcd, report
    )
    meanings = Interpreter(load_table(table), train_class=train_class.lower(), tuning=tuning)
    return [DecodedEvent(**vars(e), reading=meanings.read(e.channel, e.message)) for e in events]


def recording_options(
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    alsen_swap: bool = False,
    alsn_carrier: str | int = "auto",
    cdma_row: int | None = None,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> RecordingOptions:
    """The options that `decode`, `inspect` and `compare` have in common, as one value."""
    from cabsig.sim.front_end.samples import RecordingOptions

    settings, auto_carrier = choose_settings(alsen_swap, str(alsn_carrier), cdma_row)
    return RecordingOptions(scale, sensor, channel, rate, settings, auto_carrier, notify, progress)


def start_decoding(
    recording: File | ArrayLike,
    options: RecordingOptions,
    alsen_decider: str,
    redundancy: str | None,
    engine: str,
    port: str | None,
    table: File | None,
    vcd: File | None,
    report: File | None,
) -> Iterator[Event]:
    """Checks the options of `decode` at once, and gives its bare events as they come."""
    from cabsig.sim.decode import decode_recording
    from cabsig.sim.formats.recording.reader import check_output

    source = _source(recording, options.rate)
    if redundancy and engine == "board":
        raise CabsigError("a board's redundancy is in its bitstream; give --redundancy to build")
    for flag, output in (("--report", report), ("--vcd", vcd)):
        if output and table:
            check_output(flag, Path(output), source, Path(table))
    options = options._replace(design=choose_design(Design(), None, redundancy, alsen_decider))
    return decode_recording(
        source, engine=engine, port=port, vcd=_path(vcd), report=_path(report), **options._asdict()
    )


def inspect(
    recording: File | ArrayLike,
    *,
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    alsen_swap: bool = False,
    alsn_carrier: str | int = "auto",
    cdma_row: int | None = None,
    report: File | None = None,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> Inspection:
    """What a file or an array holds, and why it drops out. The options are those of `decode`."""
    from cabsig.sim.formats.recording.reader import check_output
    from cabsig.sim.inspection.recording import inspect_with

    source = _source(recording, rate)
    if report:
        check_output("--report", Path(report), source)
    notices: list[str] = []
    notify = noting(notify, notices)
    options = recording_options(
        scale, sensor, channel, rate, alsen_swap, alsn_carrier, cdma_row, notify, progress
    )
    inspection = inspect_with(source, options)
    if report:
        from cabsig.sim.report import write_recording_report

        write_recording_report(inspection, Path(report), engine="model", notices=notices)
    return inspection


def generate(
    system: str,
    output: File,
    *,
    seconds: float,
    rate: int = 44_100,
    traction: str | None = None,
    mains_hz: float | None = None,
    snr: float | None = None,
    impulses: float | None = None,
    seed: int = 0,
    scale: float | None = None,
    progress: Progress | None = None,
    **signal: Any,
) -> Generated:
    """Writes a WAV or FLAC file of one message, repeated. The result has the `scale` to decode it.

    `signal` is `amperes` and the system's own options: `kk`, `sg` and `alsen_swap` for "alsen";
    `code`, `carrier` and `transmitter` for "alsn"; `row` and `command` for "cdma".
    """
    from cabsig.sim.generate import SIGNALS, Interference, generate_recording

    if system not in SIGNALS:
        raise CabsigError(f"no system named {system!r}; choose from {', '.join(SIGNALS)}")
    if "alsen_swap" in signal:
        signal["swap"] = signal.pop("alsen_swap")
    return generate_recording(
        Path(output),
        SIGNALS[system](**signal),
        seconds=seconds,
        rate=rate,
        interference=Interference(
            traction=traction, mains_hz=mains_hz, snr_db=snr, impulses=impulses, seed=seed
        ),
        scale=scale,
        progress=progress,
    )


@overload
def compare(a: File | ArrayLike, b: None = None, **options: Any) -> StageComparison: ...
@overload
def compare(a: File, b: File, **options: Any) -> DumpComparison: ...
def compare(
    a: File | ArrayLike, b: File | None = None, **options: Any
) -> StageComparison | DumpComparison:
    """Two dumps, or with one recording the gateware against its twin. See the result's `equal`.

    The options are those of `compare_dumps` for two files, and the command's for one recording.
    """
    from cabsig.sim.compare.dumps import compare_dumps

    if b is None:
        return _compare_stages(a, **options)
    return compare_dumps(cast(File, a), b, **options)


def _compare_stages(
    recording: File | ArrayLike,
    *,
    alsen_decider: str = "evidence",
    channels: str | Sequence[str] | None = None,
    redundancy: str | None = None,
    vcd: File | None = None,
    **common: Any,
) -> StageComparison:
    from cabsig.sim.compare.dumps import refuse_lone_dump
    from cabsig.sim.compare.stages import compare_recording

    options = recording_options(**common)
    source = _source(recording, options.rate)
    if not isinstance(source, np.ndarray):
        refuse_lone_dump(os.fspath(source))
    names = [channels] if isinstance(channels, str) else list(channels or ())
    options = options._replace(design=choose_design(Design(), names, redundancy, alsen_decider))
    return compare_recording(source, vcd=_path(vcd), **options._asdict())


def run(
    scenario: File,
    *,
    engine: str = "rtl",
    report: File | None = None,
    train: str | None = None,
    programme: File | None = None,
    sorting: File | None = None,
    recorder: File | None = None,
    can_log: File | None = None,
    vcd: File | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> TripRecord | LineRecord | YardRecord:
    """Simulates a TOML file, or a shipped scenario by its name.

    An expectation that fails raises nothing: see the record's `passed` and `outcomes`.
    """
    options = RunOptions(
        engine=engine.lower(),
        seed=seed,
        progress=progress,
        report=_path(report),
        train=train,
        recorder=_path(recorder),
        can_log=_path(can_log),
        vcd=_path(vcd),
        programme=_path(programme),
        sorting=_path(sorting),
    )
    with open_run(scenario, options) as opened:
        return run_scenario(*opened)


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def _source(recording: File | ArrayLike, rate: float | None) -> RecordingInput:
    if isinstance(recording, str | os.PathLike):
        return recording
    if rate is None:
        raise CabsigError("an array states no sample rate; give it in hertz, as in rate=8000")
    return np.asarray(recording)
