"""Recordings of a cab signal under interference, for trying a receiver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from cabsig.models.common.progress import Progress
from cabsig.models.errors import CabsigError
from cabsig.models.physics import interference as kinds
from cabsig.models.protocol.alsen import SYMBOL_RATE, alsen_current, steps_of_message
from cabsig.models.protocol.alsn import CARRIERS, CYCLES, alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import BIT_RATE, cdma_current, chips_of_message
from cabsig.models.sampling import Amperes
from cabsig.sim.formats.recording.writer import sound_writer
from cabsig.sim.front_end.sampler import check_scale

_RATES = (2000, 384_000)  # The lowest holds the highest traction harmonic.
_SECONDS = (0.001, 1e6)
_AMPERES = (0, 1e6)
_MAINS_HZ = (10, 100)
_SNR_DB = (-100, 200)

_CHUNK_SAMPLES = 1 << 15
_PEAK = 0.7  # Of full scale: 3 dB is left for a player's resampler.


def _check(option: str, value: float | None, limits: tuple[float, float]) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise CabsigError(f"{option} must be from {limits[0]:.7g} to {limits[1]:.7g}, not {value}")


@dataclass(frozen=True, kw_only=True)
class CabSignal:
    """A transmitter's current. Noise is set against `amperes` over one of its symbols."""

    current: kinds.Source
    amperes: float
    symbol_rate: float

    def __post_init__(self) -> None:
        _check("--amperes", self.amperes, _AMPERES)


def alsen_signal(kk: int, sg: int, *, amperes: float = 1.0, swap: bool = False) -> CabSignal:
    """One ALS-EN message, repeated from the start of its frame."""
    _check("--kk", kk, (0, 15))
    _check("--sg", sg, (0, 15))
    current = partial(alsen_current, steps=steps_of_message(kk, sg), amperes=amperes, swap=swap)
    return CabSignal(current=current, amperes=amperes, symbol_rate=SYMBOL_RATE)


def alsn_signal(
    code: str, *, carrier: str | int = "25", transmitter: str = "kpt5", amperes: float = 3.0
) -> CabSignal:
    """One ALSN code, repeated from its first pulse. Its symbol is the shortest pulse there is."""
    carrier = str(carrier).lower()  # A decoded message has it as a number.
    if carrier not in CARRIERS:
        raise CabsigError(f"--carrier must be one of {', '.join(CARRIERS)}, not {carrier!r}")
    lengths = cycle_lengths(code.lower(), transmitter.lower())
    current = partial(
        alsn_current, lengths=lengths, amperes=amperes, carrier_hz=CARRIERS[carrier].hz
    )
    shortest = min(min(cycle[::2]) for codes in CYCLES.values() for cycle in codes.values())
    return CabSignal(current=current, amperes=amperes, symbol_rate=1 / shortest)


def cdma_signal(row: int, command: int, *, amperes: float = 1.0) -> CabSignal:
    """One CDMA-ALS command, repeated from the start of its frame. Its symbol is a bit."""
    _check("--row", row, (0, 15))
    _check("--command", command, (0, 15))
    current = partial(cdma_current, chips=chips_of_message(row, command), amperes=amperes)
    return CabSignal(current=current, amperes=amperes, symbol_rate=BIT_RATE)


SIGNALS: dict[str, Callable[..., CabSignal]] = {
    "alsen": alsen_signal,
    "alsn": alsn_signal,
    "cdma": cdma_signal,
}


@dataclass(frozen=True, kw_only=True)
class Interference:
    """What is added to the signal. `impulses` is their peak in amperes, `snr_db` is Es/N0."""

    traction: str | None = None
    mains_hz: float | None = None
    snr_db: float | None = None
    impulses: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        choice = " or ".join(kinds.TRACTION_HARMONICS)
        if self.traction is not None and self.traction not in kinds.TRACTION_HARMONICS:
            raise CabsigError(f"no traction named {self.traction!r}; choose {choice}")
        if self.mains_hz is not None and self.traction is None:
            raise CabsigError(f"--mains-hz needs --traction {choice}")
        _check("--mains-hz", self.mains_hz, _MAINS_HZ)
        _check("--snr", self.snr_db, _SNR_DB)
        _check("--impulses", self.impulses, _AMPERES)
        if self.seed < 0:
            raise CabsigError(f"--seed must be 0 or more, not {self.seed}")

    def sources(self, signal: CabSignal, rate: int) -> list[kinds.Source]:
        """Fresh sources. Each has its own draws, so adding one leaves the others as they were."""
        for_traction, for_noise, for_impulses = np.random.default_rng(self.seed).spawn(3)
        sources: list[kinds.Source] = []
        if self.traction is not None:
            harmonics = kinds.TRACTION_HARMONICS[self.traction]
            sources.append(kinds.Traction(for_traction, harmonics, mains_hz=self.mains_hz))
        if self.snr_db is not None:
            if not signal.amperes:
                raise CabsigError("--snr sets noise against the signal, so --amperes cannot be 0")
            density = kinds.noise_density(signal.amperes, signal.symbol_rate, self.snr_db)
            sources.append(kinds.WhiteNoise(for_noise, density, rate=rate))
        if self.impulses:
            sources.append(kinds.Impulses(for_impulses, self.impulses))
        return sources


@dataclass(frozen=True, kw_only=True)
class Generated:
    """A recording that was written. `scale` is the amperes that a value of 1.0 stands for."""

    samples: int
    scale: float
    peak_amperes: float

    @property
    def clipped(self) -> bool:
        return self.peak_amperes > self.scale


def generate_recording(
    path: Path,
    signal: CabSignal,
    *,
    seconds: float,
    rate: int,
    interference: Interference | None = None,
    scale: float | None = None,
    progress: Progress | None = None,
) -> Generated:
    """Writes 16-bit WAV or FLAC. Without `scale`, a first pass finds one that suits the peak."""
    _check("--seconds", seconds, _SECONDS)
    _check("--rate", rate, _RATES)
    check_scale(scale)
    samples = round(seconds * rate)
    work = samples * (2 if scale is None else 1)

    def chunks(done: int) -> Iterator[Amperes]:
        sources = (interference or Interference()).sources(signal, rate)
        for start in range(0, samples, _CHUNK_SAMPLES):
            t = np.arange(start, min(start + _CHUNK_SAMPLES, samples)) / rate
            yield sum((source(t) for source in sources), signal.current(t))
            if progress:
                progress(done + start + len(t), work)

    peak = 0.0
    with sound_writer(path, rate, samples) as write:
        if scale is None:
            scale = _round_scale(max(np.abs(chunk).max() for chunk in chunks(0)))
        for chunk in chunks(work - samples):
            peak = max(peak, float(np.abs(chunk).max()))
            write(chunk / scale)
    return Generated(samples=samples, scale=scale, peak_amperes=peak)


def _round_scale(peak: float) -> float:
    """A scale of two digits, since somebody will type it."""
    if not peak:
        return 1.0
    exponent = math.floor(math.log10(peak / _PEAK)) - 1
    return float(f"{math.ceil(peak / _PEAK / 10**exponent)}e{exponent}")
