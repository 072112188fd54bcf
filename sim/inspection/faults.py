"""What is wrong with a signal that has been measured, and the words for it."""

import math
from typing import NamedTuple

import numpy as np

from cabsig.models.analysis.measure.alsen import AlsenSignal
from cabsig.models.analysis.measure.alsn import AlsnSignal, nearest_code
from cabsig.models.analysis.measure.cdma import CdmaSignal
from cabsig.models.analysis.measure.signals import MUST_AMPERES, Signal
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.models.events import message_in_words
from cabsig.models.protocol.alsen import CARRIER_HZ, SYMBOL_RATE
from cabsig.models.protocol.alsn import CARRIERS, CYCLES, LONG_GAP_SECONDS, STRETCH_SECONDS
from cabsig.models.protocol.cdma import CHIP_RATE, FRAME_CHIPS
from cabsig.models.twins.cdma.correlator import USUAL_SURE_ERRORS
from cabsig.sim.inspection.record import INVALID_WORD, TIMING, TWO_CODES, UNEXPLAINED

# Each is what the receiver must bear, and as much again as the measurement may be out.
_SYMBOL_RATE_ERROR = 0.013
_CARRIER_ERROR_HZ = 0.15
_LENGTH_ERROR_SECONDS = STRETCH_SECONDS + 0.01
_CLOCK_ERROR = 5e-4


class Finding(NamedTuple):
    """A cause, as named in `record`, and a sentence of evidence for it."""

    cause: str
    evidence: str


NO_FAULT_FOUND = Finding(UNEXPLAINED, "Nothing measured is out of tolerance.")


def level_in_words(level: float, calibrated: bool) -> str:
    """Without a scale, decibels: they compare with each other, and claim no amperes."""
    if calibrated:
        return f"{level:.3f} A" if level < 1 else f"{level:.2f} A"
    return f"{20 * math.log10(max(level, 1e-5)):.1f} dB"


def least_current(channel: str, alsn_setting: str) -> float:
    """The current from which the receiver must read a channel."""
    return CARRIERS[alsn_setting].must_amperes if channel == "alsn" else MUST_AMPERES


def two_codes_found(channel: str, pair: TwoCodes, calibrated: bool) -> Finding:
    one, other = (level_in_words(level, calibrated) for level in pair.levels)
    if not pair.codes:
        return Finding(
            TWO_CODES, f"Two codes of about {one} and {other} fit, but not only one pair of them."
        )
    first, second = (message_in_words(channel, code) for code in pair.codes)
    return Finding(
        TWO_CODES, f"The current is the sum of {first} at {one} and {second} at {other}."
    )


def coding_fault(signal: Signal) -> Finding | None:
    """A fault of timing or of the word. Only a clean signal can show one for certain."""
    if isinstance(signal, TwoCodes) or not signal.clean:
        return None
    if isinstance(signal, AlsenSignal):
        return _alsen_fault(signal)
    return _alsn_fault(signal) if isinstance(signal, AlsnSignal) else _cdma_fault(signal)


def _alsen_fault(signal: AlsenSignal) -> Finding | None:
    if not signal.valid:
        kk, sg = signal.words
        return Finding(
            INVALID_WORD,
            f"The steps are clear ({signal.phase_error_deg:.0f}° rms) but spell {kk:02X} {sg:02X}, "
            "which no framing turns into two Bauer words.",
        )
    error = signal.symbol_rate / SYMBOL_RATE - 1
    if abs(error) > _SYMBOL_RATE_ERROR:
        return Finding(
            TIMING,
            f"The symbol rate is {signal.symbol_rate:.2f} baud, {error:+.1%} from "
            f"{SYMBOL_RATE:.2f}; the tolerance is 1 %.",
        )
    if abs(signal.hz - CARRIER_HZ) > _CARRIER_ERROR_HZ:
        return Finding(
            TIMING,
            f"The carrier is at {signal.hz:.2f} Hz, {signal.hz - CARRIER_HZ:+.2f} Hz from "
            f"{CARRIER_HZ}; the tolerance is 0.1 Hz.",
        )
    return None


def _alsn_fault(signal: AlsnSignal) -> Finding | None:
    if signal.endless:
        return Finding(
            INVALID_WORD,
            f"The {signal.carrier} Hz carrier is keyed with no gap over {LONG_GAP_SECONDS} s "
            "to end a cycle.",
        )
    misses = []
    for cycle in signal.cycles:
        if not (nearest := nearest_code(cycle)):
            return Finding(
                INVALID_WORD, f"A cycle has {len(cycle) // 2} pulses; a code has one, two or three."
            )
        code, transmitter = nearest
        nominal = CYCLES[transmitter][code]
        place = int(np.argmax(np.abs(np.subtract(cycle, nominal))))
        evidence = (
            f"{'Gap' if place % 2 else 'Pulse'} {place // 2 + 1} lasts {cycle[place]:.2f} s, where "
            f"the nearest code, {transmitter} {code}, has {nominal[place]:.2f} s; "
            f"the tolerance is {STRETCH_SECONDS} s."
        )
        misses.append((abs(cycle[place] - nominal[place]), evidence))
    if misses and max(misses)[0] > _LENGTH_ERROR_SECONDS:
        return Finding(TIMING, max(misses)[1])
    return None


def _cdma_fault(signal: CdmaSignal) -> Finding | None:
    if abs(signal.clock_error) > _CLOCK_ERROR:
        return Finding(
            TIMING,
            f"The chip rate is {CHIP_RATE * (1 + signal.clock_error):.1f} a second, "
            f"{signal.clock_error:+.2%} from {CHIP_RATE}; the tolerance is 0.01 %.",
        )
    if signal.wrong_chips > USUAL_SURE_ERRORS // 2:
        return Finding(
            INVALID_WORD,
            f"The chips repeat clearly, but {signal.wrong_chips} of {FRAME_CHIPS} differ from the "
            f"nearest message (correlation peak {signal.peak:.2f}).",
        )
    return None
