"""The receiving conditions of each system, as rows of test signals."""

import itertools
from collections.abc import Callable
from functools import partial

from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.physics.interference import MAINS_RANGE_HZ
from cabsig.models.protocol import alsen, alsn, cdma
from cabsig.verify.conformance import signals as make
from cabsig.verify.conformance.draws import Choice, Condition, Ranges, SignalDraw, Span
from cabsig.verify.conformance.judge import DROP_SECONDS
from cabsig.verify.conformance.signals import Current, Signal

# How long a message is watched: over two cycles of any code, and most of a swing of the load.
WATCHED_SECONDS = 4.0
# How long a signal that must give nothing lasts: past the time by which a clean code is read.
NEVER_SECONDS = {"alsen": 6.0, "alsn": 8.0, "cdma": 5.0}
CLEAN_SECONDS = {"alsen": 3.5, "alsn": 6.0, "cdma": 2.5}

_LEAST_AMPERES = 0.15  # Of ALS-EN and CDMA-ALS.
_MOST_AMPERES = {"alsen": 10.0, "alsn": 25.0, "cdma": 5.0}
_ALSN_CODES = [(code, kind) for kind, codes in alsn.CYCLES.items() for code in codes]
_FRAME_HZ = 1 / alsen.FRAME_SECONDS

_MAINS = Span(*MAINS_RANGE_HZ)
_LEVEL = Span(0, 1)  # From a system's least current to its greatest.


def _held(
    draw: SignalDraw, held_from: float, code: Current, *others: Current, carrier: str = "25"
) -> Signal:
    start = draw.lead()
    # A neighbour's code starts with the wanted one. Alone, it would be the message to show.
    others = tuple(c.during(start).forbidden() if c.channel == code.channel else c for c in others)
    seconds = start + held_from + WATCHED_SECONDS
    return Signal((code.during(start), *others), seconds, held_from, carrier)


def _never(
    draw: SignalDraw, channel: str, *currents: Current, carrier: str | None = None
) -> Signal:
    carrier = carrier or draw.deal(ALSN_CARRIERS)
    return Signal(currents, NEVER_SECONDS[channel], carrier=carrier)


def _any_code(
    draw: SignalDraw, channel: str, level: float, carrier: str, **errors: float
) -> Current:
    least = alsn.CARRIERS[carrier].must_amperes if channel == "alsn" else _LEAST_AMPERES
    amperes = least * (_MOST_AMPERES[channel] / least) ** level
    if channel == "alsn":
        return make.alsn_code(draw.rng, draw.deal(_ALSN_CODES), alsn.CARRIERS[carrier].hz, amperes)
    code = make.alsen_code if channel == "alsen" else make.cdma_code
    return code(draw.rng, draw.pair(), amperes, **errors)


def _other_than(draw: SignalDraw, number: int) -> int:
    return int(number + draw.rng.integers(1, 16)) % 16


def _clean(channel: str, draw: SignalDraw, level: float, **errors: float) -> Signal:
    return _held(draw, CLEAN_SECONDS[channel], _any_code(draw, channel, level, "25", **errors))


def _least_under(
    channel: str, held_from: float, interference: Callable[..., Current]
) -> Callable[..., Signal]:
    """Signals at the least current, under `interference(rng, **values)`."""

    def signal(draw: SignalDraw, carrier: str = "25", **values: float) -> Signal:
        code = _any_code(draw, channel, 0, carrier)
        return _held(draw, held_from, code, interference(draw.rng, **values), carrier=carrier)

    return signal


def _dropped(channel: str, draw: SignalDraw, level: float, after: str) -> Signal:
    """A code that ends anywhere in its cycle. It must be held first, or nothing would be shown."""
    rng, carrier = draw.rng, draw.deal(ALSN_CARRIERS)
    end = CLEAN_SECONDS[channel] + rng.uniform(0.5, 2.5)
    currents = [_any_code(draw, channel, level, carrier).during(0, end)]
    if after == "noise":
        currents.append(make.noise(rng, 5).during(end))
    elif after == "carrier":
        currents.append(make.tone(rng, _carrier_hz(channel, carrier), 2).during(end))
    return Signal(tuple(currents), end + DROP_SECONDS[channel] + 1, CLEAN_SECONDS[channel], carrier)


def _carrier_hz(channel: str, carrier: str) -> float:
    fixed = {"alsen": alsen.CARRIER_HZ, "cdma": cdma.CARRIER_HZ}
    return fixed.get(channel, alsn.CARRIERS[carrier].hz)


def _rows_of_every_system(channel: str, tones_hz: tuple[float, ...]) -> list[Condition]:
    """The drop time, and what no receiver may take for a message."""

    def noise(draw: SignalDraw, amperes: float) -> Signal:
        return _never(draw, channel, make.noise(draw.rng, amperes))

    def traction(draw: SignalDraw, kind: str, mains_hz: float) -> Signal:
        return _never(draw, channel, make.traction(draw.rng, kind, mains_hz))

    def impulses(draw: SignalDraw, amperes: float) -> Signal:
        return _never(draw, channel, make.impulses(draw.rng, amperes))

    def tone(draw: SignalDraw, hz: float) -> Signal:
        # On an ALSN carrier, the receiver is set to hear it.
        carrier = f"{hz:g}" if f"{hz:g}" in ALSN_CARRIERS else None
        amperes = draw.rng.uniform(2, 25)
        return _never(draw, channel, make.tone(draw.rng, hz, amperes), carrier=carrier)

    def other_system(other: str, draw: SignalDraw, level: float) -> Signal:
        carrier = draw.deal(ALSN_CARRIERS)
        return _never(draw, channel, _any_code(draw, other, level, carrier), carrier=carrier)

    endings = Choice(("silence", "noise", "carrier"))
    return [
        Condition("dropped", partial(_dropped, channel), {"level": _LEVEL, "after": endings}),
        Condition(
            "never_noise", noise, {"amperes": Span(0.1, 100, log=True, at=(100, 10, 1))}, more=3
        ),
        Condition("never_traction", traction, {"kind": Choice(("ac", "dc")), "mains_hz": _MAINS}),
        Condition("never_impulses", impulses, {"amperes": Span(5, 20)}),
        Condition("never_tone", tone, {"hz": Span(10, 3990, log=True, at=tones_hz)}, more=3),
        *(
            Condition(f"never_{other}", partial(other_system, other), {"level": _LEVEL}, more=2)
            for other in NEVER_SECONDS
            if other != channel
        ),
    ]


def _block_boundary(draw: SignalDraw) -> Signal:
    kk, sg = draw.pair()
    # The new message differs in KK, in SG, or in both.
    others = _other_than(draw, kk), _other_than(draw, sg)
    old = draw.deal([(others[0], sg), (kk, others[1]), others])
    joint = draw.rng.uniform(3.5, 4.5)
    currents = (
        make.alsen_code(draw.rng, (kk, sg), _LEAST_AMPERES).during(joint),
        make.alsen_code(draw.rng, old, 5).during(0, joint),
    )
    return Signal(currents, joint + 3.5 + WATCHED_SECONDS, 3.5)


def _beside_alsn(draw: SignalDraw, carrier: str) -> Signal:
    other = make.alsn_code(draw.rng, draw.deal(_ALSN_CODES), alsn.CARRIERS[carrier].hz, 2)
    return _held(draw, 6, _any_code(draw, "alsen", 0, carrier), other, carrier=carrier)


def _beside_another_message(draw: SignalDraw) -> Signal:
    numbers = _other_than(draw, draw.pair()[0]), int(draw.rng.integers(16))
    other = make.alsen_code(draw.rng, numbers, 0.05)
    return _held(draw, 10, _any_code(draw, "alsen", 0, "25"), other)


def _too_weak(channel: str, draw: SignalDraw, amperes: float) -> Signal:
    code = make.alsen_code if channel == "alsen" else make.cdma_code
    return _never(draw, channel, code(draw.rng, draw.pair(), amperes).forbidden())


def _spoilt(draw: SignalDraw, word: int, amperes: float, spoil: Callable[[int], int]) -> Signal:
    words = [alsen.BAUER_WORDS[number] for number in draw.pair()]
    words[word] = spoil(words[word])
    return _never(draw, "alsen", make.alsen_words(draw.rng, (words[0], words[1]), amperes))


def _wrong_bit(draw: SignalDraw, word: int, amperes: float) -> Signal:
    return _spoilt(draw, word, amperes, lambda byte: byte ^ 1 << draw.deal(range(8)))


def _out_of_step(draw: SignalDraw, amperes: float) -> Signal:
    return _spoilt(draw, 1, amperes, lambda byte: byte * 0x101 >> draw.deal(range(1, 8)) & 0xFF)


def _beating_tones(draw: SignalDraw, multiple: float, ratio: float) -> Signal:
    amperes = Span(_LEAST_AMPERES, 5, log=True).draw(draw.rng)
    half = round(multiple) * _FRAME_HZ / 2
    lower = make.tone(draw.rng, alsen.CARRIER_HZ - half, amperes)
    upper = make.tone(draw.rng, alsen.CARRIER_HZ + half, ratio * amperes)
    return _never(draw, "alsen", lower, upper)


def _alsen_rows() -> list[Condition]:
    under = partial(_least_under, "alsen")
    errors = {"offset_hz": Span(-0.1, 0.1), "rate_error": Span(-0.01, 0.01)}
    noise = partial(
        make.noise_under, amperes=_LEAST_AMPERES, symbol_rate=alsen.SYMBOL_RATE, snr_db=8
    )
    amperes = Span(_LEAST_AMPERES, _MOST_AMPERES["alsen"], log=True)
    # The carrier, and tones that step by a quarter and by half a turn in each symbol.
    tones = tuple(alsen.CARRIER_HZ + turns * alsen.SYMBOL_RATE for turns in (0, 0.25, -0.25, 0.5))
    # The multiples 1 and 3 have the steps of the messages 0, 0 and 4, 4.
    beats = {"multiple": Span(1, 8, at=(1, 3)), "ratio": Span(0.9, 1.1, at=(1, 0.9, 1.1))}
    return [
        Condition("clean", partial(_clean, "alsen"), {"level": _LEVEL, **errors}, more=8),
        Condition("block_boundary", _block_boundary, more=3),
        Condition("ac_traction", under(6, partial(make.traction, kind="ac")), {"mains_hz": _MAINS}),
        Condition("dc_traction", under(6, partial(make.traction, kind="dc")), {"mains_hz": _MAINS}),
        Condition("mains", under(6, make.mains), {"mains_hz": _MAINS}),
        Condition("beside_alsn", _beside_alsn, {"carrier": Choice(("25", "50", "75"))}, more=0),
        Condition("noise", under(10, noise), more=6, statistical=True),
        Condition(
            "impulses", under(10, partial(make.impulses, amperes=20)), more=4, statistical=True
        ),
        Condition("beside_another_message", _beside_another_message, more=3),
        *_rows_of_every_system("alsen", tones),
        Condition(
            "never_weak", partial(_too_weak, "alsen"), {"amperes": Span(0.02, 0.05, at=(0.05,))}
        ),
        Condition(
            "never_wrong_bit", _wrong_bit, {"word": Choice((0, 1)), "amperes": amperes}, more=4
        ),
        Condition("never_out_of_step", _out_of_step, {"amperes": amperes}, more=5),
        Condition("never_beating_tones", _beating_tones, beats, more=2),
    ]


def _clean_alsn(draw: SignalDraw, level: float, stretch: float) -> Signal:
    names, carrier = draw.deal(list(itertools.product(_ALSN_CODES, ALSN_CARRIERS)))
    hz, least, _ = alsn.CARRIERS[carrier]
    amperes = least * (_MOST_AMPERES["alsn"] / least) ** level
    return _held(draw, 6, make.alsn_code(draw.rng, names, hz, amperes, stretch), carrier=carrier)


def _weak_alsn(draw: SignalDraw, carrier: str, share: float) -> Signal:
    hz, _, never = alsn.CARRIERS[carrier]
    code = make.alsn_code(draw.rng, draw.deal(_ALSN_CODES), hz, share * never)
    return _never(draw, "alsn", code.forbidden(), carrier=carrier)


def _other_carrier(draw: SignalDraw, pair: tuple[str, float], amperes: float) -> Signal:
    carrier, hz = pair
    code = make.alsn_code(draw.rng, draw.deal(_ALSN_CODES), hz, amperes)
    return _never(draw, "alsn", code.forbidden(), carrier=carrier)


def _keyed(draw: SignalDraw, lengths: tuple[float, ...]) -> Signal:
    hz, least, _ = alsn.CARRIERS[draw.deal(ALSN_CARRIERS)]
    amperes = Span(least, _MOST_AMPERES["alsn"], log=True).draw(draw.rng)
    return _never(draw, "alsn", make.keyed_carrier(draw.rng, lengths, hz, amperes))


def _evenly_keyed(draw: SignalDraw, seconds: float) -> Signal:
    return _keyed(draw, (seconds, seconds))


def _four_pulses(draw: SignalDraw, transmitter: str, same_cycle: bool) -> Signal:
    """A green with one more short pulse, in a longer cycle or in place of part of the long gap."""
    *green, long_gap = alsn.CYCLES[transmitter]["green"]
    fourth = green[-2:]
    return _keyed(draw, (*green, *fourth, long_gap - same_cycle * sum(fourth)))


def _alsn_rows() -> list[Condition]:
    under = partial(_least_under, "alsn", 8)
    stretch = Span(-alsn.STRETCH_SECONDS, alsn.STRETCH_SECONDS)
    carriers = Choice(ALSN_CARRIERS)
    on_ac: Ranges = {"carrier": Choice(("25", "75")), "mains_hz": _MAINS}
    on_dc: Ranges = {"carrier": Choice(("50e",)), "mains_hz": _MAINS}
    impulses = under(partial(make.impulses, amperes=5))
    pairs = [(c, hz) for c in ALSN_CARRIERS for hz in (25, 50, 75) if hz != alsn.CARRIERS[c].hz]
    crossed: Ranges = {"pair": Choice(tuple(pairs)), "amperes": Span(2, 25, log=True, at=(25,))}
    # A code's short gap, a yellow's pulse, half of a red-yellow's cycle, and its gap.
    even = Span(0.1, 1, at=(0.12, 0.38, 0.465, 0.57))
    four = {"transmitter": Choice(tuple(alsn.CYCLES)), "same_cycle": Choice((False, True))}
    return [
        Condition("clean", _clean_alsn, {"level": _LEVEL, "stretch": stretch}, more=20),
        Condition("ac_traction", under(partial(make.traction, kind="ac")), on_ac, more=2),
        Condition("dc_traction", under(partial(make.traction, kind="dc")), on_dc),
        Condition("impulses", impulses, {"carrier": carriers}, more=0, statistical=True),
        *_rows_of_every_system("alsn", (25, 50, 75)),
        Condition("never_weak", _weak_alsn, {"carrier": carriers, "share": Span(0.3, 1, at=(1,))}),
        Condition("never_other_carrier", _other_carrier, crossed),
        Condition("never_evenly_keyed", _evenly_keyed, {"seconds": even}),
        Condition("never_four_pulses", _four_pulses, four, more=0),
    ]


def _beside_another_row(draw: SignalDraw) -> Signal:
    numbers = _other_than(draw, draw.pair()[0]), int(draw.rng.integers(16))
    other = make.cdma_code(draw.rng, numbers, 0.05)
    return _held(draw, 4, _any_code(draw, "cdma", 0, "25"), other)


def _cdma_under_traction(draw: SignalDraw, mains_hz: float) -> Signal:
    code = make.cdma_code(draw.rng, draw.pair(), 0.5)
    return _held(draw, 4, code, make.traction(draw.rng, "ac", mains_hz))


def _cdma_rows() -> list[Condition]:
    under = partial(_least_under, "cdma", 4)
    noise = partial(make.noise_under, amperes=_LEAST_AMPERES, symbol_rate=cdma.BIT_RATE, snr_db=16)
    tone = under(partial(make.tone, amperes=4.5))
    weak = Span(0.02, 0.04, at=(0.04,))
    # The carrier, a tone that reverses at every chip, and the mains' harmonics in the band.
    tones = (cdma.CARRIER_HZ, cdma.CARRIER_HZ + cdma.CHIP_RATE / 2, 250, 300)
    return [
        Condition(
            "clean", partial(_clean, "cdma"), {"level": _LEVEL, "ppm": Span(-100, 100)}, more=28
        ),
        Condition("harmonic", tone, {"hz": Choice((250, 300))}, more=6),
        Condition("noise", under(noise), more=8, statistical=True),
        Condition("beside_another_row", _beside_another_row, more=8),
        Condition("ac_traction", _cdma_under_traction, {"mains_hz": _MAINS}, more=6),
        *_rows_of_every_system("cdma", tones),
        Condition("never_weak", partial(_too_weak, "cdma"), {"amperes": weak}, more=3),
    ]


ROWS = {"alsen": _alsen_rows(), "alsn": _alsn_rows(), "cdma": _cdma_rows()}
