"""Decodes a recording: picks its channel, sets its level and feeds it to a receiver."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from cabsig.models.common.kernels import quickest_way
from cabsig.models.common.progress import Progress
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import Samples
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.base import Engine
from cabsig.sim.engines.board.engine import BoardEngine
from cabsig.sim.engines.board.port import BoardError
from cabsig.sim.formats.files import whole_file
from cabsig.sim.formats.recording import Notify, RecordingInput, noting
from cabsig.sim.formats.recording.reader import check_output, open_recording
from cabsig.sim.front_end.choice import Receiver, candidates, first_to_speak, tuned
from cabsig.sim.front_end.sampler import Sampler
from cabsig.sim.front_end.samples import RecordingOptions


class _Witness(Engine):
    """Notes an engine's events, so that none is lost on its way up when the board is."""

    def __init__(self, engine: Engine, events: list[Event]) -> None:
        self._engine, self._events = engine, events

    def feed(self, samples: Samples) -> list[Event]:
        events = self._engine.feed(samples)
        self._events += events
        return events

    def retune(self, settings: Settings) -> None:
        self._engine.retune(settings)


def decode_recording(
    path: RecordingInput,
    *,
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    engine: str = "model",
    port: str | None = None,
    design: Design | None = None,
    settings: Settings | None = None,
    auto_carrier: bool = True,
    vcd: Path | None = None,
    report: Path | None = None,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> Iterator[Event]:
    """Yields each change of message in a sound file, table or array, or in standard input for `-`.

    `scale` is the amperes that a sample value of 1.0 stands for; without it the level is set
    from the recording. `channel` counts from 1; without it the one with a message is taken.
    `rate` is the sample rate of a file that states none.
    The ALSN carrier is chosen from the recording; `auto_carrier=False` keeps that of `settings`.
    `report` is a page to write once the last event has been taken.
    Remarks on the recording go to `notify`. Bad input raises `CabsigError`, during iteration.
    So does the loss of the board at `port`, after the events found until then.
    """
    design, settings = design or Design(), settings or Settings()
    unreported: list[Event] = []
    notices: list[str] = []

    def new_receiver(vcd: Path | None = None, port: str | None = None) -> Receiver:
        opened = open_engine(engine, design, settings, vcd=vcd, port=port, notify=notify)
        stack.enter_context(opened)
        if isinstance(opened, BoardEngine):
            opened = _Witness(opened, unreported)
        return tuned(
            opened,
            design,
            settings,
            auto_carrier=auto_carrier,
            live=recording.is_live,
            notify=notify,
        )

    if vcd:
        check_output("--vcd", vcd, path)
    if report:
        # Imported on demand, so that plain decoding does not wait for the charts' libraries.
        from cabsig.sim.report.decoding import ReportingSampler, check_report_path

        check_report_path(report, path, vcd)
        notify = noting(notify, notices)
    options = RecordingOptions(
        scale, sensor, channel, rate, settings, auto_carrier, notify, progress, design
    )
    with open_recording(path, rate=rate) as recording, ExitStack() as stack:
        # Opened first, so that a path which cannot be written is refused before the work.
        page = stack.enter_context(whole_file(report)) if report else None
        reading: dict[str, Any] = {"scale": scale, "sensor": sensor, "progress": progress}
        reporter = ReportingSampler(recording, **reading) if page else None
        sampler = reporter or Sampler(recording, **reading)
        taps = candidates(recording, channel)
        if recording.is_live and len(taps) > 1 and (vcd or port):
            raise CabsigError(
                f"{recording.name}: has {recording.channels} channels and can be read only once, "
                f"so {'--vcd' if vcd else '--port'} needs --channel"
            )
        # Opened before the first passes, so that a bad option is refused at once.
        receivers = [new_receiver(vcd, port)]
        sampler.expect_passes(1 if recording.is_live or len(taps) == 1 else 2)
        hearings = len(taps) + (len(taps) > 1)
        run = quickest_way(hearings * (recording.frames or math.inf) / recording.rate)
        if recording.is_live:
            receivers += [new_receiver() for _ in taps[1:]]
        else:
            taps = [run(options.best_tap, sampler, taps)]
        if reporter:
            reporter.watch(taps, settings, auto_carrier=auto_carrier)

        chunks = first_to_speak(sampler, taps, receivers, notify)
        try:
            while (events := run(next, chunks, None)) is not None:
                if reporter:
                    reporter.hear(events)
                yield from events
                unreported.clear()
        except BoardError as error:
            yield from (e for e in (*unreported, *error.events) if e.channel in sampler.systems)
            raise
        if reporter and page:
            reporter.write_report(page, engine=engine, notices=notices)
