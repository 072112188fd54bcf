"""Level, carrier, symbol rate, phase error and words of an ALS-EN signal, however weak."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from cabsig.models.analysis.measure.segment import (
    TINY,
    Phasors,
    Reals,
    Segment,
    Tone,
    low_pass,
    rms,
    shifted,
    without_strongest_tone,
)
from cabsig.models.protocol.alsen import (
    BAUER_WORDS,
    CARRIER_HZ,
    FRAME_SECONDS,
    FRAME_SYMBOLS,
    STEP_OF_BITS,
    SYMBOL_RATE,
)

RATE = 250
STOP_HZ = 21
SHORTEST_SECONDS = 2.2 * FRAME_SECONDS
# A frame with a single step fits seven or nine symbols as well as eight, so no wider than this.
_RATES = SYMBOL_RATE * (1 + np.linspace(-0.08, 0.08, 161))
_TIMINGS = np.arange(16) / 16
_BITS_OF_STEP = {step: bits for bits, step in STEP_OF_BITS.items()}
_CLEAN_DEGREES = 12.0
_CLEAN_RIPPLE = 0.2


@dataclass(frozen=True)
class AlsenSignal:
    """An ALS-EN signal as measured in one segment."""

    level: float
    noise: float  # All else that passes the symbols' filter, with any `tone` that hid the signal.
    others: float  # The same for the whole band: whatever does not repeat with the frame.
    hz: float
    symbol_rate: float
    phase_error_deg: float
    margin_deg: float
    words: tuple[int, int]  # Turned to be valid, if they can be.
    clean: bool
    t: Reals
    steps: Phasors  # A point for the symbol at each of `t`.
    tone: Tone | None = None

    @property
    def valid(self) -> bool:
        return all(word in BAUER_WORDS for word in self.words)


def response(offset: Reals) -> Reals:
    """As wide as it can be between the mains harmonics at 150 and 200 Hz."""
    return low_pass(offset, 14, STOP_HZ)


def alsen_band(stretch: Segment) -> Phasors:
    return stretch.baseband(CARRIER_HZ, RATE, response)


def measure_alsen(stretch: Segment) -> AlsenSignal | None:
    """None unless the band holds DQPSK symbols that repeat every eight symbols."""
    if stretch.seconds < SHORTEST_SECONDS:
        return None
    band = alsen_band(stretch)
    found = _measure(band, stretch.start)
    # Far off its carrier, a signal cancels itself in the symbols' filter, and is mistimed.
    offset_hz = float(np.median(np.angle(band[1:] * band[:-1].conj()))) * RATE / (2 * np.pi)
    if abs(offset_hz) > 1:
        moved = _measure(stretch.baseband(CARRIER_HZ + offset_hz, RATE, response), stretch.start)
        if moved and moved.clean and abs(moved.hz + offset_hz - CARRIER_HZ) > 1:
            return replace(moved, hz=moved.hz + offset_hz)
    if found and found.clean:
        return found
    rest, tone = without_strongest_tone(band, RATE)
    hidden = _measure(rest, stretch.start) if tone.level > 0.3 * rms(band) else None
    if hidden and (hidden.clean or not found):
        noise = float(np.hypot(hidden.noise, tone.level))
        others = float(np.hypot(hidden.others, tone.level))
        tone = Tone(CARRIER_HZ + tone.hz, tone.level)
        return replace(hidden, noise=noise, others=others, clean=False, tone=tone)
    return found


def _measure(band: Phasors, start: float) -> AlsenSignal | None:
    matched = uniform_filter1d(band, round(RATE / SYMBOL_RATE))
    symbol_rate, places = _symbol_centres(np.abs(matched) ** 2)
    symbols = matched[places]
    steps = symbols[1:] * symbols[:-1].conj()
    repeating = float(np.abs(np.mean(symbols[FRAME_SYMBOLS:] * symbols[:-FRAME_SYMBOLS].conj())))
    power = rms(symbols) ** 2
    if not repeating > 0.6 * power:
        return None

    # The steps give the carrier to within a quarter turn a symbol; its turning inside a symbol
    # says which quarter.
    turn = np.angle(np.sum(steps**4 / (np.abs(steps) ** 3 + TINY))) / 4
    inside = np.sum(band[places + 4] * band[places - 4].conj())
    roughly = np.angle(inside) / 8 * RATE / symbol_rate
    turn += np.pi / 2 * np.rint((roughly - turn) / (np.pi / 2))
    offset_hz = turn * symbol_rate / (2 * np.pi)
    symbols = shifted(symbols, -offset_hz, symbol_rate)
    steps = symbols[1:] * symbols[:-1].conj()

    frame = np.array([steps[place::FRAME_SYMBOLS].mean() for place in range(FRAME_SYMBOLS)])
    quarters = np.rint(np.angle(frame) / (np.pi / 2)).astype(int) % 4
    if np.ptp(quarters) == 0 or np.abs(frame).min() < 0.25 * np.abs(frame).max():
        return None  # A steady tone, or tones that beat.
    errors = np.abs(np.angle(steps * np.resize(1j**-quarters, len(steps)), deg=True))
    sizes = np.abs(symbols)
    clean = rms(errors) < _CLEAN_DEGREES and sizes.std() < _CLEAN_RIPPLE * sizes.mean()
    words = _words(quarters.tolist())
    # Other things repeat roughly too, so a ragged signal must also spell a message.
    credible = (
        len(steps) >= 3 * FRAME_SYMBOLS and rms(errors) < 50 and set(words) <= set(BAUER_WORDS)
    )
    if not clean and not credible:
        return None
    # The filters round off each step, but leave the middle of a symbol whole.
    level = float(np.sqrt(repeating))
    if clean:
        level = float(np.median(np.abs(uniform_filter1d(band, 15)[places])))
    return AlsenSignal(
        level=level,
        noise=float(np.sqrt(max(power - repeating, 0))),
        others=_unrepeated(band[places]),
        hz=float(CARRIER_HZ + offset_hz),
        symbol_rate=symbol_rate,
        phase_error_deg=rms(errors),
        margin_deg=float(45 - np.percentile(errors, 95)),
        words=words,
        clean=bool(clean),
        t=start + places[1:] / RATE,
        steps=steps / np.sqrt(np.abs(steps) + TINY),
    )


def _unrepeated(symbols: Phasors) -> float:
    frames = symbols[: len(symbols) // FRAME_SYMBOLS * FRAME_SYMBOLS].reshape(-1, FRAME_SYMBOLS)
    if len(frames) < 2:
        return 0.0
    turn = np.angle(np.sum(frames[1:] * frames[:-1].conj()))
    frames = frames * np.exp(-1j * turn * np.arange(len(frames)))[:, None]
    return float(np.sqrt(frames.var(axis=0, ddof=1).mean()))


def _symbol_centres(power: Reals) -> tuple[float, np.ndarray]:
    """The rate and the places at which the matched filter's output is greatest."""
    count = int(len(power) / RATE * _RATES[0]) - 1
    symbols = np.arange(count) - count / 2 + _TIMINGS[:, None]
    places = np.rint(len(power) / 2 + symbols * (RATE / _RATES)[:, None, None]).astype(int)
    scores = power[places].sum(axis=2)
    # Whole samples make the scores ragged, so the middle of the peak is taken, and not its top.
    best = scores.max(axis=1)
    weights = np.maximum(best - (best.max() - 0.15 * np.ptp(best)), 0) + TINY
    weights[np.abs(np.arange(len(best)) - np.argmax(best)) > 15] = 0
    index = round(np.average(np.arange(len(best)), weights=weights))
    return float(np.average(_RATES, weights=weights)), places[index, np.argmax(scores[index])]


def _words(quarters: list[int]) -> tuple[int, int]:
    turned = []
    for first in range(FRAME_SYMBOLS):
        kk = sg = 0
        for step in quarters[first:] + quarters[:first]:
            kk, sg = kk << 1 | _BITS_OF_STEP[step][0], sg << 1 | _BITS_OF_STEP[step][1]
        turned.append((kk, sg))
    return max(turned, key=lambda words: (sum(word in BAUER_WORDS for word in words), words))
