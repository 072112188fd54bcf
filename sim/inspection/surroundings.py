"""The mains, and the interference in the protected bands, over a whole recording."""

from collections import deque
from statistics import median

import numpy as np
from scipy.ndimage import minimum_filter1d

from cabsig.models.analysis.measure import alsn
from cabsig.models.analysis.measure.alsen import AlsenSignal
from cabsig.models.analysis.measure.disturbance import (
    BANDS,
    Band,
    BandLevel,
    find_impulses,
    measure_band,
    measure_mains,
    smoothed,
)
from cabsig.models.analysis.measure.segment import Segment, low_pass
from cabsig.models.analysis.measure.signals import Signal
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.sim.inspection.bounded import EvenSample
from cabsig.sim.inspection.record import BandCheck, Mains

# The most of a signal's current that its keying puts into 167 to 184 Hz.
_SPILL = {"alsn": 0.015, "cdma": 0.4}
# Stretches overlap by half, so a signal's start, end or change upsets two of them at most.
_STRETCHES_TO_AGREE = 3
_PULSES_SECONDS = 1.5
_SIGNALS_HZ = 200  # The middle of all three signals' bands.


class Surroundings:
    """All that is in a recording beside the cab signals, gathered segment by segment."""

    def __init__(self) -> None:
        self._mains = EvenSample[tuple[float, dict[int, float]] | None]()
        self._recent: deque[tuple[bool, list[BandLevel]]] = deque(maxlen=_STRETCHES_TO_AGREE)
        self._worst: dict[Band, BandLevel] = {}
        self._count = 0
        self._counted_until = 0.0
        self.impulses = 0

    def add(self, stretch: Segment, signals: dict[str, Signal], *, decoded: bool) -> None:
        """`decoded` says that some message stood, so that there is a signal even if none shows."""
        mains = measure_mains(stretch)
        code = signals.get("alsn")
        if mains and isinstance(code, alsn.AlsnSignal | TwoCodes) and code.carrier == 50:
            harmonics = {order: level for order, level in mains[1].items() if order > 1}
            mains = (mains[0], harmonics) if harmonics else None
        self._mains.add(mains)
        known = 3.6 * sum(map(_most, signals.values()))
        # A signal that went unrecognised is keyed too: its jumps are as high as its own peaks.
        low = stretch.baseband(_SIGNALS_HZ, 2 * _SIGNALS_HZ, lambda hz: low_pass(hz, 185, 200))
        times, _ = find_impulses(
            stretch, above=known or 3.6 * float(np.percentile(np.abs(low), 80))
        )
        self.impulses += int(np.sum((times > self._counted_until) & (times <= stretch.end)))
        self._counted_until = stretch.end
        levels = [_apart_from_signals(stretch, band, signals) for band in BANDS]
        self._recent.append((decoded or bool(signals), levels))
        self._count += 1
        if self._count >= _STRETCHES_TO_AGREE:
            self._weigh()

    def mains(self) -> Mains | None:
        found = [mains for mains in self._mains.items if mains]
        if not found or len(found) < len(self._mains.items) / 10:
            return None
        levels: dict[int, list[float]] = {}
        for _, harmonics in found:
            for order, level in harmonics.items():
                levels.setdefault(order, []).append(level)
        usual = {n: median(levels[n]) for n in sorted(levels) if len(levels[n]) >= len(found) / 3}
        return Mains(median(hz for hz, _ in found), usual) if usual else None

    def bands(self, *, calibrated: bool) -> tuple[BandCheck, ...]:
        if 0 < self._count < _STRETCHES_TO_AGREE:
            self._weigh()
        return tuple(
            BandCheck(
                *band,
                level=worst.level,
                t=worst.t,
                exceeded=worst.level > band.limit_amperes if calibrated else None,
                hz=worst.hz,
            )
            for band, worst in self._worst.items()
        )

    def _weigh(self) -> None:
        pick = min if any(has_signal for has_signal, _ in self._recent) else max
        for place, band in enumerate(BANDS):
            level = pick(levels[place] for _, levels in self._recent)
            self._worst[band] = max(level, self._worst.get(band, level))


def _most(signal: Signal) -> float:
    return sum(signal.levels) if isinstance(signal, TwoCodes) else signal.level


def _apart_from_signals(stretch: Segment, band: Band, signals: dict[str, Signal]) -> BandLevel:
    found = measure_band(stretch, band)
    level = found.level
    carrier = next((hz for hz in alsn.CARRIERS_HZ if band.low_hz < hz < band.high_hz), None)
    if carrier and signals:
        # What outlasts a cycle's pulses is not the code's.
        envelope = smoothed(np.abs(alsn.alsn_band(stretch, carrier)), alsn.RATE, 0.25)
        lasting = minimum_filter1d(envelope, round(_PULSES_SECONDS * alsn.RATE), mode="constant")
        level = min(level, lasting.max())
    elif isinstance(own := signals.get("alsen"), AlsenSignal):
        level = min(level, own.others)
    elif isinstance(own, TwoCodes):
        level = min(level, np.hypot(own.noise, own.levels[1]))
    if not carrier:
        spill = sum((_SPILL.get(name, 0) * _most(signal)) ** 2 for name, signal in signals.items())
        level = np.sqrt(max(level**2 - spill, 0))
    for signal in signals.values():
        if signal.tone and band.low_hz <= signal.tone.hz <= band.high_hz:
            found = found._replace(hz=signal.tone.hz)
    return found._replace(level=float(level))
