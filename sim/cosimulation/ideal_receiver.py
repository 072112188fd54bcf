"""The ideal cab signal: no rails, samples or receiver, but a receiver's delays and its frames.

It is for runs by the thousand, and shows nothing about the receiver itself.
"""

from math import inf

from cabsig.models.events import Event, Message, word_of
from cabsig.models.interface import Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.track.pickup import Feed
from cabsig.models.sampling import REPORT_SAMPLES, STEP_SAMPLES, STEP_SECONDS
from cabsig.models.twins.io.reporter import ReporterTwin, SentFrame

# Seconds for which a message outlasts its signal, and seconds until a new one is shown. The
# first covers the longest hold measured; the second is the channel's limit under traction current.
DELAYS = {"alsen": (3.5, 6.0), "alsn": (4.0, 8.0), "cdma": (2.5, 4.0)}


class _Channel:
    def __init__(self, name: str) -> None:
        self.shown: Message | None = None
        self._hold_s, self._confirm_s = DELAYS[name]
        self._sent: Message | None = None
        self._drop_at = self._show_at = inf

    def hear(self, t: float, sent: Message | None) -> None:
        if sent != self._sent:
            self._sent = sent
            self._show_at = t + self._confirm_s if sent else inf
            self._drop_at = inf if sent == self.shown else min(self._drop_at, t + self._hold_s)

    def step(self, t: float) -> bool:
        """Whether what is shown has changed."""
        before = self.shown
        if t >= self._show_at:
            self.shown, self._show_at, self._drop_at = self._sent, inf, inf
        elif t >= self._drop_at:
            self.shown, self._drop_at = None, inf
        return self.shown != before


class IdealReceiver:
    """A receiver that is never wrong and never deaf, but always as slow as a real one may be."""

    def __init__(
        self, design: Design, settings: Settings, table: AlsenTable, train_class: str
    ) -> None:
        self._channels = {name: _Channel(name) for name in design.channels}
        self._settings = settings
        self._reporter = ReporterTwin(design, table, train_class=train_class)
        self._feed: Feed = ()
        self._steps = 0
        self._show()

    def step(self, feed: Feed) -> tuple[list[Event], list[SentFrame]]:
        """One step with `feed` in the rails under the coils."""
        t, events = self._steps * STEP_SECONDS, []
        if feed != self._feed:
            self._feed, sent = feed, dict(feed)
            for name, channel in self._channels.items():
                channel.hear(t, sent.get(name))
        for name, channel in self._channels.items():
            if channel.step(t):
                sample = self._steps * STEP_SAMPLES + REPORT_SAMPLES
                events.append(Event(sample, name, channel.shown))
                self._show()
        self._steps += 1
        return events, self._reporter.feed_words(self._words, self._settings)

    def _show(self) -> None:
        shown = {name: channel.shown for name, channel in self._channels.items()}
        word = word_of(shown, self._settings.alsn_carrier)
        self._words = word.repeat(STEP_SAMPLES // REPORT_SAMPLES)
