"""Inspects a recording: reads it, decodes it with the twin, and measures it."""

import warnings

import numpy as np

from cabsig.models.common.progress import Progress
from cabsig.models.events import Event
from cabsig.models.interface import Settings
from cabsig.models.sampling import Samples
from cabsig.sim.engines import open_engine
from cabsig.sim.formats.recording import Notify, RecordingInput
from cabsig.sim.front_end.choice import tuned
from cabsig.sim.front_end.samples import RecordingOptions, open_samples
from cabsig.sim.inspection.inspector import Inspector
from cabsig.sim.inspection.record import Inspection, SourceFile


def inspect_recording(
    path: RecordingInput,
    *,
    scale: float | None = None,
    sensor: str = "current",
    channel: int | None = None,
    rate: float | None = None,
    settings: Settings | None = None,
    auto_carrier: bool = True,
    notify: Notify = warnings.warn,
    progress: Progress | None = None,
) -> Inspection:
    """What a recording holds, and why the twin's messages come and go.

    The options are those of `decode_recording`, and the events are the same.
    """
    settings = settings or Settings()
    options = RecordingOptions(
        scale, sensor, channel, rate, settings, auto_carrier, notify, progress
    )
    return inspect_with(path, options)


def inspect_with(path: RecordingInput, options: RecordingOptions) -> Inspection:
    """`inspect_recording`, with its options as one value."""
    design, settings, auto_carrier = options.design, options.settings, options.auto_carrier
    inspector = Inspector(
        calibrated=options.scale is not None, settings=settings, auto_carrier=auto_carrier
    )
    with open_samples(path, options) as recorded, open_engine("model", design, settings) as engine:

        def pass_on(samples: Samples, events: list[Event]) -> None:
            real = [event for event in events if event.channel in recorded.systems]
            inspector.feed(samples, real, recorded.clipped)

        receiver = tuned(engine, design, settings, auto_carrier=auto_carrier)
        for samples in recorded.read():
            pass_on(samples, receiver.feed(samples))
        pass_on(np.empty(0, np.int16), receiver.finish())
        return inspector.finish(
            SourceFile(
                recorded.name, recorded.rate, recorded.frames, recorded.channels, recorded.channel
            )
        )
