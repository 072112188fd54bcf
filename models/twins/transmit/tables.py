"""The numbers from which the synthesiser makes its signals.

A frame is a row of *elements*: ALS-EN symbols, ALSN pulses and gaps, or CDMA chips. The first two
are timed in *quarters* of their carrier's period, of which every length is a whole number.
"""

import math
from fractions import Fraction

from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.protocol import alsen, alsn, cdma
from cabsig.models.sampling import AMPERES_PER_STEP, SAMPLE_RATE

# Enough for the least sensitive ALSN setting, and well within what the other channels take.
AMPERES = 2.5

PHASE_BITS = 17  # The fewest that bring the ALS-EN carrier within 0.05 Hz.
QUARTER_BITS = PHASE_BITS - 2
TABLE_BITS = 8  # Both of an entry, and of its address in the sines or the lengths.
LEVEL_SHIFT = 3  # From a sine to a sample.

ELEMENTS = alsen.FRAME_SYMBOLS
SYMBOL_QUARTERS = 4 * alsen.PERIODS_PER_SYMBOL
CHIPS_PER_SAMPLE = Fraction(cdma.CHIP_RATE, SAMPLE_RATE)

_PEAK = math.sqrt(2) * AMPERES / AMPERES_PER_STEP / 2**LEVEL_SHIFT
SINES = tuple(round(_PEAK * math.sin(math.tau * n / 2**TABLE_BITS)) for n in range(2**TABLE_BITS))


def phase_step(hz: float, bits: int = PHASE_BITS) -> int:
    """What an accumulator of `bits` gains each sample to go round at `hz`."""
    return round(hz / SAMPLE_RATE * 2**bits)


ALSEN_STEP = phase_step(alsen.CARRIER_HZ)
ALSN_STEPS = tuple(phase_step(alsn.CARRIERS[name].hz) for name in ALSN_CARRIERS)
CDMA_STEP = phase_step(cdma.CARRIER_HZ)


def alsn_quarters(code: str, transmitter: str, carrier: str) -> tuple[int, ...]:
    """The lengths of one cycle's elements. Its last gap is cut up to make them `ELEMENTS`."""
    rate = 4 * alsn.CARRIERS[carrier].hz
    *lengths, gap = (round(seconds * rate) for seconds in alsn.cycle_lengths(code, transmitter))
    pieces = ELEMENTS - len(lengths)
    return (*lengths, *((gap + piece) // pieces for piece in range(pieces)))
