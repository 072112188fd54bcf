"""Two transmitters of one system in the same band, and which codes they send.

The code that best matches such a sum is often a third one. So pairs are fitted, and the best
counts only if it leaves far less unexplained than any account with one transmitter does.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from cabsig.models.analysis.measure import alsen, alsn, cdma
from cabsig.models.analysis.measure.fitting import Codebook, CodePeriod, Fit, Sender, power, project
from cabsig.models.analysis.measure.segment import Phasors, Segment, strongest_tone
from cabsig.models.events import Message
from cabsig.models.protocol import alsen as alsen_code
from cabsig.models.protocol import cdma as cdma_code
from cabsig.models.protocol.alsn import CYCLES, STRETCH_SECONDS, cycle_lengths

SHORTEST_SECONDS = {"alsen": 2.0, "alsn": 3.5, "cdma": 1.0}
# Shares of the band's power: the least that one code of a pair matches, the most that the pair
# leaves, and what a fit may leave of a signal that is all that it says.
_MATCHED = 0.3
_UNEXPLAINED = 0.25
_IMPERFECT = 0.015
_CODED = 0.13  # Of what one code leaves, the least that another matches. Noise gives less.
_BETTER = 2.0  # An account that leaves this many times less than another rules it out.
_UNISON = 0.75  # The square of a correlation.
_LEAST_RATIO = 0.2
_FIRSTS = {"alsen": 10, "alsn": 6, "cdma": 1}  # The best single matches that get a partner.
_REFINED = 4
# A pair that leaves less is exact. ALSN pulses are fitted only to within 0.02 s.
_EXACT = {"alsen": 0.005, "alsn": 0.025, "cdma": 0.005}


@dataclass(frozen=True)
class TwoCodes:
    """Two codes found in one band. `levels` and `codes` have the stronger first."""

    carrier: float  # The nominal one.
    hz: float  # The stronger's carrier.
    levels: tuple[float, float]
    codes: tuple[Message, Message] | None  # None if no one pair fits best.
    noise: float  # All else in the band.
    clean = False
    tone = None

    @property
    def level(self) -> float:
        return self.levels[0]


def two_alsen_codes(stretch: Segment, single: alsen.AlsenSignal | None) -> TwoCodes | None:
    """`single` is the stretch measured as one signal, whose words or carrier may be wrong."""
    band = alsen.alsen_band(stretch)

    def as_measured() -> Iterator[Phasors]:
        if single:
            steps = alsen_code.steps_of_words(*single.words)
            offset = np.array([single.hz - alsen_code.CARRIER_HZ])
            keyings = [_stepped({}, steps, single.symbol_rate)]
            book = Codebook(keyings, alsen.RATE, 2 * alsen.STOP_HZ, offset).through(alsen.response)
            yield book.fit(band, book.best(np.abs(book.correlations(band)))).waves[:, 0]

    return _two_codes(stretch, "alsen", alsen_code.CARRIER_HZ, _alsen_book(), band, as_measured())


def two_alsn_codes(stretch: Segment, carrier: int) -> TwoCodes | None:
    band = alsn.alsn_band(stretch, carrier)

    def keyed_anyhow() -> Iterator[Phasors]:
        on, width = 1.0 * (np.abs(band) > np.percentile(np.abs(band), 90) / 2), alsn.RATE // 25
        turns = strongest_tone(band, 1).hz * np.arange(len(band))
        smooth = uniform_filter1d(uniform_filter1d(on, width), width, origin=-1)
        yield smooth * np.exp(2j * np.pi * turns)

    return _two_codes(stretch, "alsn", carrier, _alsn_book(carrier), band, keyed_anyhow())


def two_cdma_codes(stretch: Segment) -> TwoCodes | None:
    response = cdma.response_for(stretch)
    band = stretch.baseband(cdma_code.CARRIER_HZ, cdma.RATE, response)
    book = _cdma_book().through(response)
    return _two_codes(stretch, "cdma", cdma_code.CARRIER_HZ, book, band)


def _two_codes(
    stretch: Segment,
    channel: str,
    carrier: float,
    book: Codebook,
    band: Phasors,
    faulty: Iterable[Phasors] = (),
) -> TwoCodes | None:
    """`faulty` yields, only if needed, the waves of single transmitters not in the codebook."""
    if stretch.seconds < SHORTEST_SECONDS[channel]:
        return None
    whole, matches = power(band), np.abs(book.correlations(band))
    if matches.max() ** 2 < _MATCHED * whole:
        return None
    firsts = book.best(matches, _FIRSTS[channel])
    one = book.fit(band, firsts[:1])
    if one.left < _IMPERFECT * whole or not _holds_a_code(book, band, one):
        return None
    alone = min(_left_by_one(band, wave) for wave in (one.waves[:, 0], *faulty))
    if alone < _IMPERFECT * whole:
        return None

    fits = _pairs(book, band, firsts)
    pair = fits[0]
    order = np.argsort(-np.abs(pair.amperes))
    stronger, weaker = np.abs(pair.amperes[order]).tolist()
    if (
        pair.left > _UNEXPLAINED * whole
        or alone < _BETTER * pair.left + _IMPERFECT * whole
        or weaker < _LEAST_RATIO * stronger
        or not _both_throughout(band, pair)
        or _in_unison(book, pair)
    ):
        return None
    first, second = (book.messages[pair.senders[place].keying] for place in order)
    complete = pair.left < _EXACT[channel] * whole or not _holds_a_code(book, band, pair)
    told = complete and all(
        [book.messages[each.keying] for each in fit.senders] in ([first, second], [second, first])
        for fit in fits
        if fit.left < 1.3 * pair.left + _IMPERFECT / 5 * whole
    )
    return TwoCodes(
        carrier=carrier,
        hz=carrier + pair.senders[order[0]].hz,
        levels=(stronger, weaker),
        codes=(first, second) if told else None,
        noise=float(np.sqrt(pair.left)),
    )


def _left_by_one(band: Phasors, wave: Phasors) -> float:
    """The power left by a transmitter whose level and phase may drift, beside a steady tone."""
    t = np.arange(len(band))
    columns = wave[:, None] * np.vander(t / len(t) - 0.5, 4)
    _, rest = project(band, columns)
    tone = np.exp(2j * np.pi * strongest_tone(rest, 1).hz * t)
    return power(project(band, np.column_stack([columns, tone]))[1])


def _pairs(book: Codebook, band: Phasors, firsts: Sequence[Sender]) -> list[Fit]:
    """The best pairs that hold one of these senders, or the partner of one, best first."""

    def with_partners(one: Sender) -> list[Fit]:
        # A code's partner pulls its carrier and timing aside, so both are left free.
        free = np.linalg.qr(book.neighbourhood(one, len(band)))[0] * np.sqrt(len(band))
        shared = sum(np.abs(book.correlations(column)) ** 2 for column in free.T)
        gains = np.abs(book.correlations(project(band, free)[1])) ** 2 / np.maximum(1 - shared, 0.1)
        return [book.fit(band, [one, other], 1) for other in book.best(gains, 2)]

    def best(pairs: Iterable[Fit]) -> list[Fit]:
        return sorted(pairs, key=lambda fit: fit.left)[:_REFINED]

    pairs = best(pair for first in firsts for pair in with_partners(first))
    pairs += best(pair for old in pairs for pair in with_partners(old.senders[1]))
    return best(book.fit(band, pair.senders) for pair in pairs)


def _holds_a_code(book: Codebook, band: Phasors, fit: Fit) -> bool:
    """Whether what the fit leaves is more like a code than noise is."""
    rest = band - fit.waves @ fit.amperes
    return bool(np.abs(book.correlations(rest)).max() ** 2 > _CODED * fit.left)


def _both_throughout(band: Phasors, pair: Fit) -> bool:
    """At a block boundary, one code only follows the other."""
    for part in np.array_split(np.arange(len(band)), 3):
        amperes, _ = project(band[part], pair.waves[part])
        if (np.abs(amperes / pair.amperes - 1) > 0.5).any():
            return False
    return True


def _in_unison(book: Codebook, pair: Fit) -> bool:
    """Two waves that differ in little but their carriers are one code that fades."""
    t = np.arange(len(pair.waves)) / book.rate
    one, other = (pair.waves * np.exp(-2j * np.pi * np.outer(t, [s.hz for s in pair.senders]))).T
    return bool(np.abs(np.mean(one * other.conj())) ** 2 > _UNISON * power(one) * power(other))


def _stepped(message: Message, quarter_turns: Sequence[int], rate: float) -> CodePeriod:
    phases = np.cumsum(quarter_turns) % 4
    return CodePeriod(message, [1 / rate] * len(phases), list(1j**phases), phases[-1] / 4)


@cache
def _alsen_book() -> Codebook:
    keyings = [
        _stepped({"kk": kk, "sg": sg}, alsen_code.steps_of_message(kk, sg), alsen_code.SYMBOL_RATE)
        for kk, sg in product(range(16), repeat=2)
    ]
    book = Codebook(keyings, alsen.RATE, alsen.STOP_HZ, np.linspace(-0.1, 0.1, 4))
    return book.through(alsen.response)


@cache
def _alsn_book(carrier: int) -> Codebook:
    keyings = [
        CodePeriod(
            {"code": code, "carrier": carrier, "transmitter": transmitter},
            cycle_lengths(code, transmitter, stretch=stretch),
            [1, 0] * (len(lengths) // 2),
        )
        for transmitter, codes in CYCLES.items()
        for code, lengths in codes.items()
        for stretch in (-STRETCH_SECONDS, 0, STRETCH_SECONDS)
    ]
    return Codebook(keyings, alsn.RATE, 20, np.linspace(-1, 1, 29)).through(alsn.response)


@cache
def _cdma_book() -> Codebook:
    keyings = [
        _stepped(
            {"row": row, "command": command},
            [2 - 2 * chip for chip in cdma_code.chips_of_message(row, command)],
            cdma_code.CHIP_RATE,
        )
        for row, command in product(range(16), repeat=2)
    ]
    return Codebook(keyings, cdma.RATE, cdma.STOP_HZ, np.linspace(-0.08, 0.08, 3))
