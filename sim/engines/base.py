"""The base classes of the engines, which hide twin, simulator and board from everything above."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event, EventFinder
from cabsig.models.interface import Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, Samples

if TYPE_CHECKING:
    from cabsig.models.twins.io.reporter import SentFrame

# Bounds the memory that a trace takes, and the wait for Ctrl-C, however large a chunk is.
_BLOCK_SAMPLES = 1 << 15


class Engine(ABC):
    """A receiver, fresh from reset. Its events do not depend on how samples are cut into chunks."""

    @abstractmethod
    def feed(self, samples: Samples) -> list[Event]:
        """Takes the next samples and returns every event up to the last whole report in them."""

    @abstractmethod
    def retune(self, settings: Settings) -> None:
        """Changes the settings from the next block of 64 samples that is not yet begun."""

    def take_frames(self) -> "list[SentFrame]":
        """The CAN frames sent since the last call, by an engine that was opened with a table."""
        raise CabsigError(
            "a board sends its CAN frames on its own pins; use the rtl or model engine"
        )

    def upset(self, lanes: int) -> None:
        """From the next block on, inverts a bit of the word of each lane whose bit is set."""
        raise CabsigError("a board's lanes cannot be upset; use the rtl or model engine")

    def close(self) -> None:  # noqa: B027 - most engines hold nothing
        """Releases what the engine holds and completes any file that it writes."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class WordEngine(Engine):
    """An engine that sees every word of the receiver, and not only the changes."""

    def __init__(self, settings: Settings) -> None:
        self._finder = EventFinder()
        self._resources = ExitStack()
        self._closed = False
        self._fed = 0
        self._settings, self._upset = self._wanted = settings, 0

    @abstractmethod
    def _run(self, samples: Samples) -> Records:
        """The words that a contiguous block of samples completes."""

    @abstractmethod
    def _apply(self) -> None:
        """Puts `_settings` and `_upset` into effect. Called between reports, with no stage busy."""

    def retune(self, settings: Settings) -> None:
        self._wanted = settings, self._wanted[1]

    @property
    def _pending(self) -> bool:
        return self._wanted != (self._settings, self._upset)

    def feed(self, samples: Samples) -> list[Event]:
        return self.feed_words(samples)[1]

    def feed_words(self, samples: Samples) -> tuple[Records, list[Event]]:
        """Like `feed`, but also gives the words in which the events were found."""
        if self._closed:
            raise CabsigError("this engine has been closed; open another")
        samples = np.asarray(samples)
        if samples.dtype != np.int16 or samples.ndim != 1:
            raise CabsigError(
                "an engine takes a one-dimensional array of int16, such as `quantise` gives, "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        first_cut = -self._fed % REPORT_SAMPLES if self._pending else _BLOCK_SAMPLES
        if len(samples) <= first_cut:
            words = self._run_tuned(samples)
        else:
            blocks = np.split(samples, range(first_cut, len(samples), _BLOCK_SAMPLES))
            words = np.concatenate([self._run_tuned(block) for block in blocks])
        return words, self._finder.feed(words)

    def _take_up_settings(self) -> None:
        if self._pending and self._fed % REPORT_SAMPLES == 0:
            self._settings, self._upset = self._wanted
            self._apply()

    def _run_tuned(self, block: Samples) -> Records:
        self._take_up_settings()
        self._fed += len(block)
        return self._run(np.ascontiguousarray(block))

    def close(self) -> None:
        self.__exit__(None, None, None)

    def __exit__(self, *failure: Any) -> None:
        self._closed = True
        self._resources.__exit__(*failure)


class SimulatedEngine(WordEngine):
    """An engine that, unlike a board, can give its CAN frames and have its lanes upset."""

    def __init__(self, design: Design, settings: Settings, *, on_bus: bool) -> None:
        super().__init__(settings)
        self._design, self._on_bus = design, on_bus
        self._frames: list[SentFrame] = []

    def upset(self, lanes: int) -> None:
        if not 0 <= lanes < 1 << self._design.architecture.lanes:
            raise CabsigError(f"{lanes:#b} is not a set of the lanes of {self._design.redundancy}")
        self._wanted = self._wanted[0], lanes

    def take_frames(self) -> "list[SentFrame]":
        if not self._on_bus:
            raise CabsigError("an engine makes CAN frames only if it was opened with a table")
        frames, self._frames = self._frames, []
        return frames
