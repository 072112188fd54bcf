"""Test signals: currents that describe themselves, and the message that they call for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from cabsig.models.events import Message
from cabsig.models.interface import CHANNEL_TITLES
from cabsig.models.physics import interference
from cabsig.models.protocol import alsen, alsn, cdma
from cabsig.models.sampling import SAMPLE_RATE, Samples, quantise, time_axis

Rng = np.random.Generator

# Two public recordings of the mains have a third harmonic of 2.5 %, and a level steady to 0.4 %.
_MAINS_HARMONICS = {1: 30.0, 2: 0.04, 3: 0.8}
_MAINS_SWING = 0.005


@dataclass(frozen=True)
class Current:
    """One part of a signal, present from `start` to `end` seconds.

    `message` is what a receiver may show of it on `channel`. Interference has neither.
    """

    text: str
    source: interference.Source
    channel: str | None = None
    message: Message | None = None
    start: float = 0.0
    end: float = math.inf

    def during(self, start: float, end: float = math.inf) -> "Current":
        return replace(self, start=start, end=end)

    def forbidden(self) -> "Current":
        """The same current, as one whose message must not be shown."""
        return replace(self, channel=None, message=None)

    def __str__(self) -> str:
        start = f" from {self.start:.3f} s" if self.start else ""
        end = f" until {self.end:.3f} s" if self.end < math.inf else ""
        return self.text + start + end


@dataclass(frozen=True)
class Signal:
    """A sum of currents, for a receiver with this ALSN `carrier` setting.

    With `held_from`, the first current's message must be held from that long after it starts.
    """

    currents: tuple[Current, ...]
    seconds: float
    held_from: float | None = None
    carrier: str = "25"

    @cached_property  # Noise gives other values at a second call.
    def samples(self) -> Samples:
        t = time_axis(self.seconds)
        return quantise(sum(c.source(t) * ((c.start <= t) & (t < c.end)) for c in self.currents))

    def __str__(self) -> str:
        return " + ".join(map(str, self.currents))


def in_words(channel: str, message: Message) -> str:
    """A message's name. An ALSN message may leave out its transmitter."""
    if channel == "alsn":
        kind = f" ({message['transmitter']})" if "transmitter" in message else ""
        return f"ALSN {message['code']}{kind}"
    form = "KK {kk}, SG {sg}" if channel == "alsen" else "command {command} on row {row}"
    return f"{CHANNEL_TITLES[channel]} {form.format_map(message)}"


def alsen_words(
    rng: Rng,
    words: tuple[int, int],
    amperes: float,
    offset_hz: float | None = None,
    rate_error: float | None = None,
) -> Current:
    """Any two bytes in ALS-EN's keying. Without `rate_error`, a symbol is 16 carrier periods."""
    hz = alsen.CARRIER_HZ + (rng.uniform(-0.1, 0.1) if offset_hz is None else offset_hz)
    text = f"words {words[0]:02X} {words[1]:02X} at {amperes:.3g} A, {hz:.2f} Hz"
    rate = hz / alsen.PERIODS_PER_SYMBOL
    if rate_error is not None:
        rate = alsen.SYMBOL_RATE * (1 + rate_error)
        text += f", symbol rate {100 * rate_error:+.2f} %"
    source = partial(
        alsen.alsen_current,
        steps=alsen.steps_of_words(*words),
        amperes=amperes,
        carrier_hz=hz,
        symbol_rate=rate,
        start_symbol=rng.uniform(0, alsen.FRAME_SYMBOLS),
        phase=_phase(rng),
    )
    return Current(text, source)


def alsen_code(rng: Rng, numbers: tuple[int, int], amperes: float, **errors: float) -> Current:
    kk, sg = numbers
    message: Message = {"kk": kk, "sg": sg}
    keyed = alsen_words(rng, (alsen.BAUER_WORDS[kk], alsen.BAUER_WORDS[sg]), amperes, **errors)
    return Current(f"{in_words('alsen', message)} as {keyed.text}", keyed.source, "alsen", message)


def keyed_carrier(rng: Rng, lengths: tuple[float, ...], hz: float, amperes: float) -> Current:
    """A carrier keyed by any seconds of pulse, gap, pulse and so on."""
    source = partial(
        alsn.alsn_current,
        lengths=lengths,
        amperes=amperes,
        carrier_hz=hz,
        start=rng.uniform(0, sum(lengths)),
        phase=_phase(rng),
    )
    keying = " ".join(f"{length:.3g}" for length in lengths)
    return Current(f"{hz:g} Hz at {amperes:.3g} A, keyed {keying} s", source)


def alsn_code(
    rng: Rng, names: tuple[str, str], hz: float, amperes: float, stretch: float = 0.0
) -> Current:
    code, transmitter = names
    message: Message = {"code": code, "transmitter": transmitter}
    keyed = keyed_carrier(rng, alsn.cycle_lengths(code, transmitter, stretch=stretch), hz, amperes)
    return Current(f"{in_words('alsn', message)} on {keyed.text}", keyed.source, "alsn", message)


def cdma_code(rng: Rng, numbers: tuple[int, int], amperes: float, ppm: float = 0.0) -> Current:
    row, command = numbers
    message: Message = {"row": row, "command": command}
    source = partial(
        cdma.cdma_current,
        chips=cdma.chips_of_message(row, command),
        amperes=amperes,
        clock_error=ppm * 1e-6,
        start_chip=rng.uniform(0, cdma.FRAME_CHIPS),
        phase=_phase(rng),
    )
    text = f"{in_words('cdma', message)} at {amperes:.3g} A"
    return Current(text + (f", clock {ppm:+.0f} ppm" if ppm else ""), source, "cdma", message)


def tone(rng: Rng, hz: float, amperes: float) -> Current:
    source = partial(interference.tone, hz=hz, amperes=amperes, phase=_phase(rng))
    return Current(f"a tone of {hz:.2f} Hz at {amperes:.3g} A", source)


def traction(rng: Rng, kind: str, mains_hz: float | None = None) -> Current:
    source = interference.Traction(rng, interference.TRACTION_HARMONICS[kind], mains_hz=mains_hz)
    return Current(f"{kind.upper()} traction, mains at {source.mains_hz:.2f} Hz", source)


def mains(rng: Rng, mains_hz: float) -> Current:
    source = interference.Traction(rng, _MAINS_HARMONICS, mains_hz=mains_hz, swing=_MAINS_SWING)
    return Current(f"mains of {mains_hz:.2f} Hz at 30 A", source)


def impulses(rng: Rng, amperes: float) -> Current:
    return Current(f"impulses of {amperes:.3g} A", interference.Impulses(rng, amperes))


def noise(rng: Rng, amperes: float) -> Current:
    """White noise of this rms current, up to half the sample rate."""
    source = interference.WhiteNoise(rng, amperes**2 / (SAMPLE_RATE / 2), rate=SAMPLE_RATE)
    return Current(f"white noise of {amperes:.3g} A", source)


def noise_under(rng: Rng, amperes: float, symbol_rate: float, snr_db: float) -> Current:
    """White noise that puts a signal of `amperes` at this Es/N0."""
    density = interference.noise_density(amperes, symbol_rate, snr_db)
    made = noise(rng, math.sqrt(density * SAMPLE_RATE / 2))
    return replace(made, text=f"{made.text} ({snr_db:g} dB)")


def _phase(rng: Rng) -> float:
    return rng.uniform(0, 2 * np.pi)
