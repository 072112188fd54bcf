"""Recordings with a known cause of trouble, for the tests and the benchmark."""

import numpy as np
import soundfile

from cabsig.models.physics import interference
from cabsig.models.protocol import alsen
from cabsig.models.protocol.alsen import alsen_current
from cabsig.models.protocol.alsn import CYCLES, alsn_current
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import SAMPLE_RATE, time_axis
from cabsig.sim.inspection.recording import inspect_recording

SCALE = 100.0
SECONDS = 22.0
CAUSES = {
    "ended": "signal ended",
    "weak": "too weak",
    "clipped": "clipped",
    "impulses": "impulse",
    "tone": "in-band interference",
    "noise": "in-band interference",
    "timing": "timing out of tolerance",
    "word": "invalid word",
}


def inspected(folder, current, scale=SCALE, **options):
    path = folder / "recording.wav"
    soundfile.write(path, np.clip(current / SCALE, -1, 1), SAMPLE_RATE, "PCM_24")
    return inspect_recording(path, scale=scale, notify=lambda text: None, **options)


def _alsen(t, rng):
    kk, sg = map(int, rng.integers(16, size=2))
    steps = alsen.steps_of_message(kk, sg)
    wrong = alsen.steps_of_words(alsen.bauer_word(kk) ^ 1 << rng.integers(8), alsen.bauer_word(sg))
    where = {"start_symbol": rng.uniform(0, 8), "phase": rng.uniform(0, 6)}
    rate = alsen.SYMBOL_RATE * (1 + rng.choice((-1, 1)) * rng.uniform(0.065, 0.078))
    return (
        alsen.CARRIER_HZ,
        alsen_current(t, steps, 1, **where),
        alsen_current(t, steps, 1, symbol_rate=rate, **where),
        alsen_current(t, wrong, 1, **where),
    )


def _alsn(t, rng):
    lengths = CYCLES[rng.choice(list(CYCLES))][rng.choice(list(CYCLES["kpt5"]))]
    hz = rng.choice((25, 50, 75))
    where = {"carrier_hz": hz, "start": rng.uniform(0, 2), "phase": rng.uniform(0, 6)}
    long_pulse = (lengths[0] + rng.uniform(0.16, 0.25), *lengths[1:])
    four_pulses = (0.22, 0.12) * 3 + (0.22, 0.57)
    return hz, *(alsn_current(t, each, 1, **where) for each in (lengths, long_pulse, four_pulses))


def _cdma(t, rng):
    chips = np.array(chips_of_message(*map(int, rng.integers(16, size=2))))
    wrong = chips ^ (rng.permutation(64) < rng.integers(16, 30))
    where = {"start_chip": rng.uniform(0, 64), "phase": rng.uniform(0, 6)}
    error = rng.choice((-1, 1)) * rng.uniform(0.015, 0.03)
    return (
        275,
        cdma_current(t, chips, 1, **where),
        cdma_current(t, chips, 1, clock_error=error, **where),
        cdma_current(t, wrong, 1, **where),
    )


def _noise(t, rng, hz, density):
    """Up to twice the carrier only, or it would clip."""
    spectrum = np.fft.rfft(interference.white_noise(t, rng, density))
    return np.fft.irfft(spectrum * (np.fft.rfftfreq(len(t), 1 / SAMPLE_RATE) < 2 * hz))


def troubled(channel, trouble, seed, *, start=10.0, end=np.inf, traction=False):
    """A sound signal, with one kind of trouble from `start` to `end`."""
    rng = np.random.default_rng([seed, list(CAUSES).index(trouble)])
    t = time_axis(SECONDS)
    hz, sound, mistimed, invalid = {"alsen": _alsen, "alsn": _alsn, "cdma": _cdma}[channel](t, rng)
    level = rng.uniform(1.6, 4) if channel == "alsn" else rng.uniform(0.2, 0.6)
    faint = rng.uniform(0.2, 0.6) if channel == "alsn" else rng.uniform(0.02, 0.045)
    sound = level * sound
    width = {"alsen": 11, "alsn": 17, "cdma": 60}[channel]
    offset = rng.choice((-1, 1)) * (rng.uniform(5, 18) if channel == "cdma" else rng.uniform(1, 4))
    spoilt = {
        "ended": lambda: 0 * t,
        "weak": lambda: sound * faint / level,
        "clipped": lambda: sound + interference.tone(t, 50, rng.uniform(300, 900), 1.0),
        "impulses": lambda: (
            sound + interference.impulses(t, rng, 16 * min(level * 4, 4), per_second=40)
        ),
        "tone": lambda: sound + interference.tone(t, hz + offset, level * rng.uniform(1.2, 3)),
        "noise": lambda: sound + _noise(t, rng, hz, level**2 / width * rng.uniform(0.3, 1)),
        "timing": lambda: level * mistimed,
        "word": lambda: level * invalid,
    }[trouble]()
    current = np.where((t >= start) & (t < end), spoilt, sound)
    if traction:
        current += interference.dc_traction(t, rng)
    return current + interference.white_noise(t, rng, 1e-8)
