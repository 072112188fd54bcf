"""The commands as functions, with the same options and defaults. `import cabsig` gives them.

Bad input raises `CabsigError`. Each function imports what only it needs.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from cabsig.cli.design import choose_design, choose_settings
from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design
from cabsig.models.meaning import Interpreter, Reading
from cabsig.sim.formats.recording import Notify, RecordingInput, noting

if TYPE_CHECKING:
    from cabsig.sim.compare.dumps import DumpComparison
    from cabsig.sim.compare.stages import StageComparison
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
    from cabsig.sim.decode import decode_recording
    from cabsig.sim.formats.alsen_table import load_table
    from cabsig.sim.formats.recording.reader import check_output

    source = _source(recording, rate)
    if redundancy and engine == "board":
        raise CabsigError("a board's redundancy is in its bitstream; give --redundancy to build")
    for flag, output in (("--report", report), ("--vcd", vcd)):
        if output and table:
            check_output(flag, Path(output), source, Path(table))
    meanings = Interpreter(load_table(_path(table)), train_class=train_class.lower(), tuning=tuning)
    settings, auto_carrier = choose_settings(alsen_swap, str(alsn_carrier), cdma_row)
    events = decode_recording(
        source,
        scale=scale,
        sensor=sensor,
        channel=channel,
        rate=rate,
        engine=engine,
        port=port,
        design=choose_design(Design(), None, redundancy, alsen_decider),
        settings=settings,
        auto_carrier=auto_carrier,
        vcd=_path(vcd),
        report=_path(report),
        notify=notify,
        progress=progress,
    )
    return [DecodedEvent(**vars(e), reading=meanings.read(e.channel, e.message)) for e in events]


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
    from cabsig.sim.inspection.recording import inspect_recording

    source = _source(recording, rate)
    if report:
        check_output("--report", Path(report), source)
    settings, auto_carrier = choose_settings(alsen_swap, str(alsn_carrier), cdma_row)
    notices: list[str] = []
    inspection = inspect_recording(
        source,
        scale=scale,
        sensor=sensor,
        channel=channel,
        rate=rate,
        settings=settings,
        auto_carrier=auto_carrier,
        notify=noting(notify, notices),
        progress=progress,
    )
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
    from cabsig.cli.generate import SYSTEMS
    from cabsig.sim.generate import Interference, generate_recording

    if system not in SYSTEMS:
        raise CabsigError(f"no system named {system!r}; choose from {', '.join(SYSTEMS)}")
    if "carrier" in signal:  # A decoded message has it as a number.
        signal["carrier"] = str(signal["carrier"])
    return generate_recording(
        Path(output),
        SYSTEMS[system](**signal),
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
    """Two VCD files, or with one recording the gateware against its twin. See the result's `equal`.

    The options are those of `compare_dumps` for two files, and the command's for one recording.
    """
    from cabsig.sim.compare.dumps import compare_dumps

    if b is None:
        return _compare_stages(a, **options)
    return compare_dumps(cast(File, a), b, **options)


def _compare_stages(
    recording: File | ArrayLike,
    *,
    rate: float | None = None,
    alsen_swap: bool = False,
    alsen_decider: str = "evidence",
    alsn_carrier: str | int = "auto",
    cdma_row: int | None = None,
    channels: str | Sequence[str] = (),
    redundancy: str | None = None,
    vcd: File | None = None,
    **options: Any,
) -> StageComparison:
    from cabsig.sim.compare.stages import compare_recording

    source = _source(recording, rate)
    if not isinstance(source, np.ndarray) and os.fspath(source).lower().endswith(".vcd"):
        raise CabsigError(f"{source}: is one VCD file; name a second to compare it with")
    names = [channels] if isinstance(channels, str) else list(channels)
    settings, auto_carrier = choose_settings(alsen_swap, str(alsn_carrier), cdma_row)
    return compare_recording(
        source,
        rate=rate,
        design=choose_design(Design(), names, redundancy, alsen_decider),
        settings=settings,
        auto_carrier=auto_carrier,
        vcd=_path(vcd),
        **options,
    )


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
    from cabsig.cli.run.account import Request
    from cabsig.cli.run.command import simulate

    request = Request(
        engine=engine.lower(),
        seed=seed,
        every_event=False,
        progress=progress,
        report=_path(report),
        train=train,
        recorder=_path(recorder),
        can_log=_path(can_log),
        vcd=_path(vcd),
        programme=_path(programme),
        sorting=_path(sorting),
    )
    _, account = simulate(scenario, request)
    return cast("TripRecord | LineRecord | YardRecord", account.record)


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def _source(recording: File | ArrayLike, rate: float | None) -> RecordingInput:
    if isinstance(recording, str | os.PathLike):
        return recording
    if rate is None:
        raise CabsigError("an array states no sample rate; give it in hertz, as in rate=8000")
    return np.asarray(recording)
