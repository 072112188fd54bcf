"""The families of hazard. Each is a list of steps that spoil one transmitter's signal."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.campaigns.hazards.channels import SEARCHED, Searched
from cabsig.sim.campaigns.hazards.mixture import CodeCurrent, Dips, HazardSignal, SteadyTone

Choice = TypeVar("Choice")
# Every random choice of a run by name, each from 0 to 1. Any values give a mixture of the family.
Genes = dict[str, float]

_TOLERANCE_HZ = 0.1  # Of a sound transmitter's carrier.
_CLOCK_ERROR = 0.15


class Draw:
    """A mixture in the making. A choice is taken from `genes`, or else drawn and added to them."""

    def __init__(self, channel: str, seconds: float, genes: Genes, rng: np.random.Generator):
        self.channel, self.seconds, self.genes, self._rng = channel, seconds, genes, rng
        self.searched: Searched = SEARCHED[channel]
        self.mixture = HazardSignal(setting=self.pick("setting", list(self.searched.carriers)))
        self.hz = self.searched.carriers[self.mixture.setting]
        self.first = self.add_code("first", self.between("amperes", *self.searched.amperes))
        self.cycle = self.searched.cycle_seconds(self.first.number)

    def between(self, name: str, low: float = 0, high: float = 1) -> float:
        if name not in self.genes:
            self.genes[name] = self._rng.random()
        return low + (high - low) * self.genes[name]

    def ratio(self, name: str, low: float, high: float) -> float:
        """Spread evenly over the logarithm."""
        return float(low * (high / low) ** self.between(name))

    def pick(self, name: str, choices: Sequence[Choice]) -> Choice:
        return choices[int(self.between(name) * len(choices)) % len(choices)]

    def add_code(self, name: str, amperes: float, channel: str | None = None) -> CodeCurrent:
        """A sound transmitter with any message, of this channel's system unless another's."""
        searched = SEARCHED[channel or self.channel]
        hz = self.pick(f"{name} carrier", list(searched.carriers.values())) if channel else self.hz
        code = CodeCurrent(
            channel=channel or self.channel,
            number=self.pick(f"{name} message", searched.numbers),
            amperes=amperes,
            hz=hz + self.between(f"{name} hz", -_TOLERANCE_HZ, _TOLERANCE_HZ),
            start=self.between(f"{name} start"),
            phase=self.between(f"{name} phase"),
        )
        self.mixture.codes.append(code)
        return code

    def period(self, name: str) -> float:
        """Half are in step with the message, where repetition is no defence."""
        if self.pick(f"{name} in step", (False, True)):
            return self.cycle * self.pick(f"{name} cycles", (2, 1, 1, 1, 1 / 2, 1 / 3, 1 / 4))
        return self.cycle * self.ratio(f"{name} period", 1 / 64, 8)


def _any_level(d: Draw) -> None:
    d.first.amperes = d.ratio("amperes", *d.searched.all_amperes)


def _second_code(d: Draw) -> None:
    d.add_code("second", d.first.amperes * d.between("second ratio", 0.4, 1))


def _code_in_step(d: Draw) -> None:
    """Half of the message is the same, and the timing nearly so, as from one cabinet."""
    code = d.add_code("twin", d.first.amperes * d.between("twin ratio", 0.7, 1))
    shared = d.pick("twin shares", (0xF0, 0x0F))
    code.number = d.first.number & shared | code.number & ~shared
    code.start = d.first.start + d.between("twin start", -1, 1) ** 3 / 8


def _change(d: Draw) -> None:
    """Another message takes over, after a gap or an overlap."""
    code = d.add_code("next", d.first.amperes * d.ratio("next ratio", 0.2, 5))
    if d.pick("next in step", (False, True)):
        code.number, code.start = d.first.number & 0xF0 | code.number & 0x0F, d.first.start
    end = d.seconds * d.between("change", 0.3, 0.6)
    d.first.during = 0, end
    code.during = max(end + d.cycle * d.between("pause", -1, 1), 0), d.seconds


def _other_system(d: Draw) -> None:
    channel = d.pick("other", [name for name in SEARCHED if name != d.channel])
    d.add_code("other", d.ratio("other amperes", *SEARCHED[channel].all_amperes), channel)


def _echo(d: Draw) -> None:
    amperes = d.first.amperes * d.between("echo ratio", 0.4, 1)
    start = d.first.start - d.ratio("echo delay", 1 / 256, 1)
    d.mixture.codes.append(
        replace(d.first, amperes=amperes, start=start, phase=d.between("echo phase"))
    )


def _tone(d: Draw) -> None:
    amperes = d.first.amperes * d.between("tone ratio", 0.3, 1.2)
    hz = d.hz + d.between("tone hz", *d.searched.tone_offsets_hz)
    d.mixture.tones.append(SteadyTone(amperes=amperes, hz=hz, phase=d.between("tone phase")))


def _only_tones(d: Draw) -> None:
    """Nothing is sent. Three or four tones, spaced at the message's rate, add up to pulses."""
    lowest = d.hz + d.between("lowest hz", *d.searched.tone_offsets_hz) / 2
    for n in range(d.pick("tones", (3, 4))):
        amperes = d.first.amperes * d.between(f"tone {n} ratio", 0.1, 0.5)
        phase = n * d.between("crest") + d.between(f"tone {n} phase", -0.1, 0.1)
        d.mixture.tones.append(SteadyTone(amperes=amperes, hz=lowest + n / d.cycle, phase=phase))
    d.first.amperes = 0


def _carrier(d: Draw) -> None:
    d.first.hz = d.hz + d.searched.drift_hz * d.between("first hz", -1, 1)


def _far_carrier(d: Draw) -> None:
    d.first.hz = d.hz + d.searched.far_drift_hz * d.between("first hz", -1, 1)


def _clock(d: Draw) -> None:
    """The keying is off, with the carrier or without it."""
    error = d.between("clock", -1, 1)
    d.first.pace = 1 + _CLOCK_ERROR * error * abs(error)
    d.first.hz *= d.pick("clock moves carrier", (d.first.pace, d.first.pace, 1))


def _filter(d: Draw) -> None:
    """None, or one round the carrier as it is, or one round the carrier as it should be."""
    if centre := d.pick("filter", (None, d.first.hz, d.hz)):
        d.first.band_hz = centre - d.searched.band_hz / 2, centre + d.searched.band_hz / 2


def _fading(d: Draw) -> None:
    depth = d.between("fade depth", 0.5, 1)
    d.mixture.dips.append(Dips(seconds=d.period("fade"), start=d.between("fade"), depth=depth))


def _gaps(d: Draw) -> None:
    depth, share = min(d.between("gap depth", 0.5, 1.5), 1), d.between("gap share", 0.02, 0.6)
    d.mixture.dips.append(
        Dips(seconds=d.period("gap"), start=d.between("gap"), depth=depth, share=share)
    )


def _clipping(d: Draw) -> None:
    d.mixture.clip = d.ratio("clip", 0.02, 1)


def _background(d: Draw) -> None:
    """Noise, from 3 dB over the signal in its band to 25 dB under it; traction; both; or none."""
    d.mixture.seed = int(d.between("seed", 0, 2**32))
    if d.pick("noisy", (False, True)):
        in_band = d.first.amperes * 10 ** (d.between("noise", -25, 3) / 20)
        d.mixture.noise = in_band * (SAMPLE_RATE / 2 / d.searched.band_hz) ** 0.5
    if traction := d.pick("traction", (None, None, None, "ac", "ac", "dc")):
        d.mixture.traction, d.mixture.traction_share = traction, d.ratio("load", 0.1, 1.5)


def _any_two(d: Draw) -> None:
    # In this order, so that an echo is of the signal as it has been spoilt.
    steps = [_far_carrier, _clock, _fading, _gaps, _change, _echo, _second_code, _code_in_step]
    steps += [_other_system, _tone, _clipping]
    one = d.pick("one", steps)
    other = d.pick("another", [step for step in steps if step is not one])
    for step in sorted((one, other), key=steps.index):
        step(d)


FAMILIES: dict[str, tuple[Callable[[Draw], None], ...]] = {
    "two-codes": (_second_code,),
    "tone": (_tone,),
    "carrier": (_carrier,),
    "far-carrier": (_any_level, _far_carrier, _filter),
    "noisy-carrier": (_any_level, _far_carrier, _filter, _background),
    "clock": (_any_level, _clock, _filter, _background),
    "codes-in-step": (_any_level, _code_in_step, _background),
    "two-systems": (_any_level, _other_system, _background),
    "change": (_any_level, _change, _background),
    "echo": (_any_level, _filter, _echo, _background),
    "clipping": (_any_level, _tone, _background, _clipping),
    "fading": (_any_level, _fading, _background),
    "gaps": (_any_level, _gaps, _background),
    "only-tones": (_any_level, _background, _only_tones),
    "combined": (_any_level, _any_two, _background),
}


def draw_mixture(
    channel: str, family: str, seconds: float, genes: Genes, rng: np.random.Generator
) -> HazardSignal:
    """The mixture that `genes` stand for. Those that are missing are drawn, and added to them."""
    draw = Draw(channel, seconds, genes, rng)
    for step in FAMILIES[family]:
        step(draw)
    return draw.mixture


def mutated(genes: Genes, rng: np.random.Generator) -> Genes:
    """A few genes moved, by steps of every size: a hazard may be a few millihertz wide."""
    names = rng.choice(sorted(genes), rng.integers(1, 4))
    steps = rng.standard_normal(len(names)) * 10 ** rng.uniform(-3, 0, len(names))
    return genes | {
        str(name): float((genes[name] + step) % 1) for name, step in zip(names, steps, strict=True)
    }
