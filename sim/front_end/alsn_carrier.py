"""Chooses the ALSN carrier on the host, and sets a receiver to it.

Loudness cannot tell a code from hum, so a twin of the ALSN channel listens on each carrier. These
monitors hear the samples first. The receiver follows some seconds behind, and is set to a carrier
before the code that a monitor read there began. The choice depends on the samples alone, so it is
the same for every engine and however the samples are cut into chunks.
"""

from collections import deque
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.events import Event
from cabsig.models.interface import Settings
from cabsig.models.protocol.alsn import CARRIERS
from cabsig.models.sampling import (
    AMPERES_PER_STEP,
    DECIMATION,
    REPORT_SAMPLES,
    SLOW_RATE,
    Samples,
)
from cabsig.models.twins.alsn.channel import alsn_twin
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.sim.engines.base import Engine
from cabsig.sim.formats.recording import Notify

# 50e differs from 50 only in a higher threshold, which is the railway's rule and not the signal's.
_MONITORED = ("25", "50", "75")

# In a tick of 80 ms, a Hann window on one multiple of 25 Hz has nulls on all the others.
_TICK_REPORTS = 10
_TICK_SAMPLES = _TICK_REPORTS * REPORT_SAMPLES
_LOOK_AHEAD_TICKS = 100  # 8 s, the longest that a code may take to be read.
_CYCLE_TICKS = 25
_GAP_TICKS = 13  # Outlasts every gap.
_QUIET_HZ = 125.0  # Holds no carrier and no harmonic of the mains, only noise and splatter.
_CLEARLY = 2.0  # The ratio at which one level is above another.


class _Tick(NamedTuple):
    samples: Samples
    # Each maps carriers to how deeply they are keyed, in amperes.
    codes: dict[str, float]  # Those that show a code.
    pulses: dict[str, float]  # Those on which something like a pulse has just been seen.


def _chosen(depths: list[float], wanted: list[bool]) -> dict[str, float]:
    return dict(compress(zip(_MONITORED, depths, strict=True), wanted))


class _CarrierMonitors:
    def __init__(self) -> None:
        self._decimator = DecimatorTwin()
        self._twins = [alsn_twin(carrier) for carrier in _MONITORED]
        window = np.hanning(_TICK_SAMPLES // DECIMATION + 1)[:-1]
        hz = [*(CARRIERS[carrier].hz for carrier in _MONITORED), _QUIET_HZ]
        turns = np.outer(np.arange(len(window)) / SLOW_RATE, hz)
        to_amperes = np.sqrt(2) * AMPERES_PER_STEP * window / window.sum()
        self._probes = to_amperes[:, None] * np.exp(2j * np.pi * turns)
        self._floors = np.array([CARRIERS[carrier].never_amperes for carrier in _MONITORED])
        self._levels = np.zeros((_CYCLE_TICKS - 1, len(hz)))
        self.cutter = BlockCutter(_TICK_SAMPLES)

    def feed(self, samples: Samples) -> list[_Tick]:
        blocks = self.cutter.feed(samples)
        count = len(blocks)
        if not count:
            return []
        slow = self._decimator.feed(blocks.ravel())
        codes = np.array([twin.feed(slow)["code"] for twin in self._twins])
        shown = codes.reshape(-1, count, _TICK_REPORTS).max(axis=2).T > 0

        now = np.abs(np.einsum("ts,sc->tc", slow.reshape(count, -1), self._probes))
        levels = np.concatenate([self._levels, now])
        self._levels = levels[count:]
        cycles = sliding_window_view(levels, _CYCLE_TICKS, axis=0)
        depths = np.ptp(cycles[:, :-1], axis=2)
        recent = cycles[..., -_GAP_TICKS:]
        background = np.maximum(recent[:, :-1].min(axis=2), recent[:, -1:].max(axis=2))
        pulsing = recent[:, :-1].max(axis=2) > np.maximum(_CLEARLY * background, self._floors)
        return [
            _Tick(block, _chosen(deep, code), _chosen(deep, pulse))
            for block, deep, code, pulse in zip(
                blocks, depths.tolist(), shown.tolist(), pulsing.tolist(), strict=True
            )
        ]


class CarrierFollower:
    """Feeds an engine, which starts with `settings`, and retunes it to the carrier of the code.

    Events may come up to 8 s late, but their times are the recording's. A `live` follower holds
    samples back only while pulses on another carrier may yet prove to be the code.
    """

    def __init__(
        self, engine: Engine, settings: Settings, *, live: bool, notify: Notify | None = None
    ) -> None:
        self._engine = engine
        self._settings = settings
        self._live = live
        self._notify = notify
        self._monitors = _CarrierMonitors()
        self._waiting: deque[_Tick] = deque()
        self._due: list[Samples] = []
        self._announced: str | None = None

    def feed(self, samples: Samples) -> list[Event]:
        events = []
        for tick in self._monitors.feed(samples):
            self._waiting.append(tick)
            while len(self._waiting) > self._ticks_to_hold(tick):
                events += self._release()
        return events + self._feed_due()

    def finish(self) -> list[Event]:
        """The events in the samples still held back, once there are no more."""
        events = []
        while self._waiting:
            events += self._release()
        self._due.append(self._monitors.cutter.rest)
        return events + self._feed_due()

    def _ticks_to_hold(self, newest: _Tick) -> int:
        if newest.codes:
            strongest = max(newest.codes.values())
            in_doubt = any(depth > _CLEARLY * strongest for depth in newest.pulses.values())
        else:
            in_doubt = any(name != self._settings.alsn_carrier for name in newest.pulses)
        return _LOOK_AHEAD_TICKS if in_doubt or not self._live else 0

    def _release(self) -> list[Event]:
        events = []
        carrier = self._choice()
        if carrier != self._settings.alsn_carrier:
            events = self._feed_due()
            self._settings = replace(self._settings, alsn_carrier=carrier)
            self._engine.retune(self._settings)
        tick = self._waiting.popleft()
        self._due.append(tick.samples)
        if self._notify and carrier in tick.codes and carrier != self._announced:
            self._announced = carrier
            aside = " (under DC traction, give --alsn-carrier 50e)" if carrier == "50" else ""
            self._notify(f"using the ALSN carrier {carrier} Hz, where a code was found{aside}")
        return events

    def _choice(self) -> str:
        """The carrier of the next code to appear. Of several, the most deeply keyed.

        A distorted 25 Hz code can be read at 75 Hz too, and a little sooner.
        """
        carrier = self._settings.alsn_carrier
        if carrier in (codes := self._waiting[0].codes):
            depths = codes | {carrier: _CLEARLY * codes[carrier]}
        else:
            coming = [tick.codes for tick in self._waiting if tick.codes][:_CYCLE_TICKS]
            depths = {}
            for codes in reversed(coming):
                depths |= codes
        return max(depths, key=depths.__getitem__, default=carrier)

    def _feed_due(self) -> list[Event]:
        due, self._due = self._due, []
        return self._engine.feed(np.concatenate(due)) if due else []
