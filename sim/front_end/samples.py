"""The receiver's samples from a recording, chosen and scaled as `decode` does it."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from cabsig.models.common.progress import Progress
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import Samples
from cabsig.sim.formats.recording import Notify, RecordingInput
from cabsig.sim.formats.recording.clipping import ClippedInterval
from cabsig.sim.formats.recording.reader import open_recording
from cabsig.sim.front_end.choice import best_tap, candidates
from cabsig.sim.front_end.sampler import ChannelTap, Sampler


class RecordingOptions(NamedTuple):
    """How a recording is read and which receiver hears it. `decode_recording` explains each."""

    scale: float | None = None
    sensor: str = "current"
    channel: int | None = None
    rate: float | None = None
    settings: Settings = Settings()
    auto_carrier: bool = True
    notify: Notify = warnings.warn
    progress: Progress | None = None
    design: Design = Design()

    def updated(self, **given: Any) -> "RecordingOptions":
        """With those of `given` that are not None."""
        kept = {name: value for name, value in given.items() if value is not None}
        return RecordingOptions(**self._asdict() | kept)

    def best_tap(self, sampler: Sampler, taps: Sequence[ChannelTap]) -> ChannelTap:
        design, settings, auto = self.design, self.settings, self.auto_carrier
        return best_tap(sampler, taps, design, settings, auto_carrier=auto, notify=self.notify)


class RecordedSamples:
    """One signal of a recording. `frames`, `clipped` and `cut_short` are whole after one `read`."""

    def __init__(self, sampler: Sampler, tap: ChannelTap, notify: Notify) -> None:
        self._sampler, self._tap, self._notify = sampler, tap, notify
        recording = sampler.recording
        self.name = recording.name
        self.rate: float = recording.rate  # The recording's own, as are `channels` and `frames`.
        self.channels = recording.channels
        self.channel = tap.column + 1  # The one taken, counted from 1.
        # If set, the signal is half of `channel` less this one.
        self.minus_channel = None if tap.minus is None else tap.minus + 1
        (self.gain,) = sampler.gains([tap])  # Amperes for a value of 1.0: the scale, if given.
        # Those that the rate can hold. Events of any other may be aliases, and must be dropped.
        self.systems = sampler.systems

    @property
    def frames(self) -> int:
        return self._sampler.recording.frames or 0

    @property
    def clipped(self) -> list[ClippedInterval]:
        """By the recorder, or by the receiver's range at the given scale."""
        return self._sampler.clipped(self._tap)

    @property
    def cut_short(self) -> bool:
        return self._sampler.recording.cut_short

    def read(self) -> Iterator[Samples]:
        """One pass of one-dimensional chunks at 8 kHz. Each notice is given once in all."""
        for samples in self._sampler.samples([self._tap], self._notify):
            yield samples.ravel()


@contextmanager
def open_samples(
    path: RecordingInput, options: RecordingOptions | None = None, *, passes: int = 1, **given: Any
) -> Iterator[RecordedSamples]:
    """Opens a recording for any number of passes; a pipe is first copied to a temporary file.

    Single options may be `given` by name. `passes` is how often `read` will be called, for the
    sake of progress reports.
    """
    options = (options or RecordingOptions()).updated(**given)
    with open_recording(path, rate=options.rate, spool=True) as recording:
        sampler = Sampler(
            recording, scale=options.scale, sensor=options.sensor, progress=options.progress
        )
        taps = candidates(recording, options.channel)
        sampler.expect_passes(passes + (len(taps) > 1))
        yield RecordedSamples(sampler, options.best_tap(sampler, taps), options.notify)
