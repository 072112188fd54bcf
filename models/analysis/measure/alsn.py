"""Level, carrier and the lengths of pulses and gaps of an ALSN signal, however weak or mistimed."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import uniform_filter1d

from cabsig.models.analysis.measure.segment import (
    TINY,
    Phasors,
    Reals,
    Segment,
    Tone,
    rms,
    without_strongest_tone,
)
from cabsig.models.protocol.alsn import CARRIERS, CYCLES, DISTURBANCE_SECONDS, LONG_GAP_SECONDS

RATE = 250
CARRIERS_HZ = tuple(sorted({int(carrier.hz) for carrier in CARRIERS.values()}))
_SPACING_HZ = 25
_SHORTEST_PULSE_SECONDS = 0.1  # The edges of other signals make bursts of up to 0.08 s.
_SETTLING = 2 * round(DISTURBANCE_SECONDS * RATE * 0.8) + 1
_LONGEST_GAP_SECONDS = 1.5
_LIKENESS = 0.62  # Noise correlates with the best of the codes at about 0.3.


@dataclass(frozen=True)
class AlsnSignal:
    """An ALSN signal as measured in one segment.

    `cycles` are the seconds of pulse, gap, pulse, ... from one long gap to the next. There are none
    unless the keying is `clean`, or would be but for a `tone`.
    """

    carrier: int
    level: float  # Of the pulses.
    noise: float  # What is left in the gaps.
    hz: float
    clean: bool
    cycles: tuple[tuple[float, ...], ...] = ()
    cycle_ends: tuple[float, ...] = ()
    endless: bool = False  # It has no long gap at all.
    tone: Tone | None = None


def response(offset: Reals) -> Reals:
    """A triangle of 80 ms, which has nulls on the other carriers and the mains."""
    return np.sinc(offset / _SPACING_HZ) ** 2


def alsn_band(stretch: Segment, carrier: int) -> Phasors:
    return stretch.baseband(carrier, RATE, response)


def measure_alsn(stretch: Segment) -> AlsnSignal | None:
    """The most deeply keyed carrier, since distortion copies a code on to the others."""
    found = [signal for carrier in CARRIERS_HZ if (signal := measure_carrier(stretch, carrier))]
    return max(found, key=lambda signal: signal.level * (1 + signal.clean), default=None)


def measure_carrier(stretch: Segment, carrier: int) -> AlsnSignal | None:
    """None unless this carrier is keyed: cleanly in any way, or raggedly in a code's rhythm."""
    band = alsn_band(stretch, carrier)
    found = _measure(stretch, carrier, band)
    if found and found.clean:
        return found
    rest, tone = without_strongest_tone(band, RATE)
    hidden = _measure(stretch, carrier, rest) if tone.level > 0.5 * rms(band) else None
    # A swinging load leaves humps too, but not in the rhythm of a code.
    if hidden and hidden.clean and hidden.cycles and _likeness(np.abs(rest)) > 0.85:
        heard = Tone(carrier + tone.hz, float(tone.level / np.sinc(tone.hz / _SPACING_HZ) ** 2))
        return replace(hidden, noise=tone.level, clean=False, tone=heard)
    return found


def _measure(stretch: Segment, carrier: int, band: Phasors) -> AlsnSignal | None:
    envelope = np.abs(band)
    low, high = map(float, np.percentile(envelope, (15, 90)))
    on = uniform_filter1d(1.0 * (envelope > high / 2), _SETTLING) > 0.5
    edges = np.flatnonzero(np.diff(on)) + 1
    if len(edges) >= 3:
        inside = on & np.roll(on, 8) & np.roll(on, -8)
        outside = ~(on | np.roll(on, 8) | np.roll(on, -8))
        lengths = np.diff(edges) / RATE
        pulses = lengths[0 if on[edges[0]] else 1 :: 2]
        if inside.any() and outside.any() and np.median(pulses) >= _SHORTEST_PULSE_SECONDS:
            level = float(np.median(envelope[inside]))
            ripple = np.percentile(np.abs(envelope[inside] - level), 80)
            noise = float(np.percentile(envelope[outside], 60))
            blurred = np.sum(np.abs(envelope / level - 0.5) < 0.2) / RATE / len(edges)
            if ripple < 0.15 * level and noise < 0.25 * level and blurred < 0.035:
                both = inside[25:] & inside[:-25]
                turn = np.angle(np.sum((band[25:] * band[:-25].conj())[both]))
                hz = carrier + float(turn) * RATE / 25 / (2 * np.pi)
                endless = stretch.seconds > 3 and _longest_gap(on, edges) <= LONG_GAP_SECONDS
                cycles = _cycles(on, edges)
                ends = tuple(stretch.start + end / RATE for end in cycles)
                return AlsnSignal(
                    carrier, level, noise, hz, True, tuple(cycles.values()), ends, endless
                )
    if stretch.seconds > 3 and high > 1.15 * low and _likeness(envelope) > _LIKENESS:
        middle = np.median(envelope)
        noise = float(np.median(envelope[envelope <= middle]))
        level = float(np.sqrt(max(np.percentile(envelope, 80) ** 2 - noise**2, 0)))
        return AlsnSignal(carrier, level, noise, float(carrier), False)
    return None


def nearest_code(cycle: tuple[float, ...]) -> tuple[str, str] | None:
    """The code and transmitter with as many pulses and the closest lengths, if there is one."""
    misses = {
        (code, transmitter): float(np.sum(np.subtract(cycle, lengths) ** 2))
        for transmitter, codes in CYCLES.items()
        for code, lengths in codes.items()
        if len(lengths) == len(cycle)
    }
    return min(misses, key=misses.__getitem__, default=None)


def _longest_gap(on: np.ndarray, edges: np.ndarray) -> float:
    bounds = np.concatenate([[0], edges, [len(on)]])
    return float(np.diff(bounds)[~on[bounds[:-1]]].max() / RATE)


def _cycles(on: np.ndarray, edges: np.ndarray) -> dict[int, tuple[float, ...]]:
    """By the place at which each ends."""
    cycles = {}
    cycle: list[float] | None = None
    for begin, end in zip([0, *edges], edges, strict=False):
        seconds = float(end - begin) / RATE
        if cycle is not None:
            cycle.append(seconds)
        if not on[begin] and seconds > LONG_GAP_SECONDS:
            if cycle and seconds < _LONGEST_GAP_SECONDS:
                cycles[int(end)] = tuple(cycle)
            cycle = []
    return cycles


def _likeness(envelope: Reals) -> float:
    coarse = envelope[::5] - envelope[::5].mean()
    return float((_templates(len(coarse)) @ coarse).max() / (np.linalg.norm(coarse) + TINY))


@lru_cache(maxsize=4)
def _templates(count: int) -> Reals:
    t = np.arange(count) * 5 / RATE
    rows = []
    for codes in CYCLES.values():
        for lengths in codes.values():
            edges = np.cumsum(lengths)
            starts = np.arange(0, edges[-1], 0.02)[:, None]
            rows.append(np.searchsorted(edges, (t + starts) % edges[-1]) % 2 == 0)
    keyed = np.concatenate(rows).astype(float)
    keyed -= keyed.mean(axis=1, keepdims=True)
    return np.asarray(keyed / np.linalg.norm(keyed, axis=1, keepdims=True))
