"""What a sweep measures: channels, kinds of trouble, and the points that they make."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSEN_DECIDERS, CHANNEL_TITLES
from cabsig.models.physics.interference import (
    Instants,
    Traction,
    ac_traction,
    impulses,
    noise_density,
    white_noise,
)
from cabsig.models.protocol import alsen, alsn, cdma
from cabsig.models.reference.alsn.receivers import ALSN_DECIDERS
from cabsig.models.sampling import Amperes

ALSN_CARRIER = "25"
LONGEST_SECONDS = 600  # A run is held whole in memory.


@dataclass(frozen=True, kw_only=True)
class Channel:
    """A channel's signal at its weakest, the trouble that suits it, and its receivers.

    Noise is stated as the signal's ratio to what falls in `noise_hz`. Availability is counted
    from `settling` seconds to the end of a run of `seconds`.
    """

    receivers: tuple[str, ...]
    amperes: float
    carrier_hz: float
    noise_name: str
    noise_hz: float
    harmonic: int
    impulse_amperes: float
    settling: float
    seconds: float
    values: Mapping[str, Sequence[float]]

    def label(self, axis: str) -> str:
        return TROUBLES[axis].label(self)


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One amount of one trouble on one channel. At 0 `amperes` there is no signal."""

    channel: str
    axis: str
    value: float
    amperes: float
    seconds: float
    receivers: tuple[str, ...]


class Trouble(NamedTuple):
    """One kind of trouble: its axis's label, the values that it takes, and what a value does.

    It adds `current` to the signal, or else puts the transmitter's carrier and clock off.
    """

    label: Callable[[Channel], str]
    current: Callable[[Channel, SweepPoint, Instants, np.random.Generator], Amperes] | None
    limits: Callable[[Channel], tuple[float, float]] = lambda _: (0, 1000)


def _noise(c: Channel, point: SweepPoint, t: Instants, rng: np.random.Generator) -> Amperes:
    return white_noise(t, rng, noise_density(point.amperes or c.amperes, c.noise_hz, point.value))


def _impulses(c: Channel, point: SweepPoint, t: Instants, rng: np.random.Generator) -> Amperes:
    if not point.value:
        return np.zeros(len(t))
    return impulses(t, rng, c.impulse_amperes, per_second=point.value)


TROUBLES = {
    "noise": Trouble(lambda c: f"{c.noise_name}, dB", _noise, lambda _: (-100, 100)),
    "harmonic": Trouble(
        lambda c: f"Harmonic at {50 * c.harmonic} Hz, A",
        lambda c, point, t, rng: Traction(rng, {c.harmonic: point.value}, swing=0)(t),
    ),
    "traction": Trouble(
        lambda _: "Times full AC traction",
        lambda _, point, t, rng: point.value * ac_traction(t, rng),
    ),
    "impulses": Trouble(lambda c: f"Impulses of {c.impulse_amperes:g} A a second", _impulses),
    "frequency": Trouble(
        lambda _: "Carrier error, Hz", None, lambda c: (-c.carrier_hz / 2, c.carrier_hz / 2)
    ),
}
AXES = tuple(TROUBLES)

SWEPT = {
    "alsen": Channel(
        receivers=(*ALSEN_DECIDERS, "ideal"),
        amperes=0.15,
        carrier_hz=alsen.CARRIER_HZ,
        noise_name="Es/N0",
        noise_hz=alsen.SYMBOL_RATE,
        harmonic=3,
        impulse_amperes=20,
        settling=10,
        seconds=30,
        values={
            "noise": (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18),
            "harmonic": (0, 5, 10, 20, 40, 80),
            "traction": (0, 0.5, 1, 1.5, 2, 3),
            "impulses": (0, 1, 3, 10, 20, 30),
            "frequency": (0, 0.1, 0.2, 0.4, 0.8, 1.6, 2.7),
        },
    ),
    "alsn": Channel(
        receivers=ALSN_DECIDERS,
        amperes=alsn.CARRIERS[ALSN_CARRIER].must_amperes,
        carrier_hz=alsn.CARRIERS[ALSN_CARRIER].hz,
        noise_name="Signal to noise in 25 Hz",
        noise_hz=25,
        harmonic=1,
        impulse_amperes=5,
        settling=8,
        seconds=24,
        values={
            "noise": (2, 4, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18),
            "harmonic": (0, 10, 30, 60, 90, 120),
            "traction": (0, 0.5, 1, 1.5, 2, 3),
            "impulses": (0, 1, 10, 30, 100, 300),
            "frequency": (0, 0.25, 0.5, 1, 2, 3),
        },
    ),
    "cdma": Channel(
        receivers=("default", "published", "published-notches"),
        amperes=0.15,
        carrier_hz=cdma.CARRIER_HZ,
        noise_name="Eb/N0",
        noise_hz=cdma.BIT_RATE,
        harmonic=5,
        impulse_amperes=20,
        settling=4,
        seconds=12,
        values={
            "noise": (8, 10, 11, 12, 13, 14, 15, 16),
            "harmonic": (0, 0.15, 0.45, 1.5, 4.5, 15, 30, 45),
            "traction": (0, 0.25, 0.5, 1, 1.5, 2),
            "impulses": (0, 1, 3, 10, 30, 100),
            "frequency": (0, 0.03, 0.1, 0.3, 0.6, 1),
        },
    ),
}


def plan_sweep(
    *,
    channels: Sequence[str] = tuple(SWEPT),
    axes: Sequence[str] = AXES,
    values: Sequence[float] | None = None,
    receivers: Sequence[str] | None = None,
    amperes: float | None = None,
    seconds: float | None = None,
) -> list[SweepPoint]:
    """The points, curve by curve. What is not given is as `SWEPT` has it."""
    check_names("channel", channels, SWEPT)
    check_names("kind of trouble", axes, AXES)
    if receivers is not None:
        known = [name for channel in channels for name in SWEPT[channel].receivers]
        check_names("receiver", receivers, known)
    if values is not None and len(set(axes)) > 1:
        raise CabsigError("--values needs one kind of trouble, as in --against noise")
    if values is not None and not values:
        raise CabsigError("--values names no value")
    if amperes is not None and not 0 <= amperes <= 1000:
        raise CabsigError(f"--amperes is from 0 to 1000, not {amperes:g}")
    points = []
    for name in dict.fromkeys(channels):
        channel = SWEPT[name]
        if seconds is not None and not channel.settling + 1 <= seconds <= LONGEST_SECONDS:
            raise CabsigError(
                f"--seconds is from {channel.settling + 1:g} to {LONGEST_SECONDS} for "
                f"{CHANNEL_TITLES[name]}, not {seconds:g}"
            )
        chosen = tuple(r for r in channel.receivers if receivers is None or r in receivers)
        points += [
            SweepPoint(
                channel=name,
                axis=axis,
                value=_checked_value(channel, axis, value),
                amperes=float(channel.amperes if amperes is None else amperes),
                seconds=float(seconds or channel.seconds),
                receivers=chosen,
            )
            for axis in dict.fromkeys(axes if chosen else ())
            for value in sorted(set(values or channel.values[axis]))
        ]
    return points


def check_names(kind: str, names: Sequence[str], known: Collection[str]) -> None:
    unknown = [name for name in names if name not in known]
    if unknown or not names:
        cause = f"no {kind} named {unknown[0]!r}" if unknown else f"no {kind} is named"
        raise CabsigError(f"{cause}; choose from {', '.join(known)}")


def _checked_value(channel: Channel, axis: str, value: float) -> float:
    low, high = TROUBLES[axis].limits(channel)
    if not low <= value <= high:
        raise CabsigError(f"--values for {axis} are from {low:g} to {high:g}, not {value:g}")
    return float(value)
