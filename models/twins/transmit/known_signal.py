"""The signal of the power-up self-test, and the verdicts that it must give.

It is a sum of square waves, timed in ALS-EN symbols and frames. ALSN, which is the slowest to be
accepted, runs throughout. ALS-EN and CDMA share a band, so CDMA takes over once ALS-EN has been
accepted.
"""

from typing import cast

import numpy as np

from cabsig.models.common.layout import Layout
from cabsig.models.interface import (
    ALSN_CARRIERS,
    ALSN_CODES,
    ALSN_TRANSMITTERS,
    CHANNELS,
    WORD,
    Settings,
)
from cabsig.models.protocol import alsen, cdma
from cabsig.models.protocol.alsn import CARRIERS
from cabsig.models.sampling import SAMPLE_RATE, Samples
from cabsig.models.twins.transmit.tables import phase_step

SETTINGS = Settings(alsn_carrier="50")

# The most restrictive ALSN code, a reserved command, and the KK that the example table leaves out.
VERDICTS = {
    "alsen": {"valid": 1, "kk": 0, "sg": 3},
    "alsn": {
        "code": ALSN_CODES.index("red-yellow"),
        "transmitter": ALSN_TRANSMITTERS.index("kpt5"),
        "carrier": ALSN_CARRIERS.index(SETTINGS.alsn_carrier),
        "boundary": 0,
    },
    "cdma": {"valid": 1, "row": 5, "command": 0},
}
STEPS = alsen.steps_of_message(VERDICTS["alsen"]["kk"], VERDICTS["alsen"]["sg"])
CHIPS = cdma.chips_of_message(VERDICTS["cdma"]["row"], VERDICTS["cdma"]["command"])
LEVELS = {"alsen": 256, "alsn": 512, "cdma": 1024}  # About 1, 2 and 4 A.

PHASE_BITS = 14
ALSEN_STEP = phase_step(alsen.CARRIER_HZ, PHASE_BITS)
CDMA_STEP = phase_step(cdma.CARRIER_HZ, PHASE_BITS)
ALSN_HALF_PERIOD = round(SAMPLE_RATE / CARRIERS[SETTINGS.alsn_carrier].hz / 2)
PULSE_SYMBOLS = 2  # 0.18 s in a frame of 0.73 s: the shortest red-yellow that symbols can make.
HANDOVER_SYMBOL = 20
FRAMES = 6  # By then, 4.4 s, the test must be over.


def known_words(channels: tuple[str, ...]) -> list[dict[str, int]]:
    """The packed verdicts that a sound receiver must come to, one set after another."""
    word = dict.fromkeys(CHANNELS, 0)
    for name in channels:
        word[name] = cast(Layout, WORD.fields[name]).pack(VERDICTS[name])
    if "alsen" in channels and "cdma" in channels:
        return [{"alsen": word.pop("alsen")}, word]
    return [word]


def known_signal(channels: tuple[str, ...]) -> Samples:
    """Twin of the signal's source, from reset to the end of its time."""
    symbol_span = alsen.PERIODS_PER_SYMBOL << PHASE_BITS
    n = np.arange(-(-FRAMES * alsen.FRAME_SYMBOLS * symbol_span // ALSEN_STEP))
    symbols, chips = n * ALSEN_STEP // symbol_span, n * cdma.CHIP_RATE // SAMPLE_RATE
    turns = np.cumsum([0, *np.resize(STEPS, symbols[-1])])[symbols]
    reversals = np.cumsum([0, *(1 - np.resize(CHIPS, chips[-1]))])[chips]
    half_periods = {
        "alsen": ((n * ALSEN_STEP >> PHASE_BITS - 2) + turns) // 2,
        "alsn": n // ALSN_HALF_PERIOD,
        "cdma": (n * CDMA_STEP >> PHASE_BITS - 1) + reversals,
    }
    sounding = {
        "alsen": (symbols < HANDOVER_SYMBOL) | ("cdma" not in channels),
        "alsn": symbols % alsen.FRAME_SYMBOLS < PULSE_SYMBOLS,
        "cdma": (symbols >= HANDOVER_SYMBOL) | ("alsen" not in channels),
    }
    waves = [LEVELS[name] * sounding[name] * (1 - half_periods[name] % 2 * 2) for name in channels]
    return np.sum(waves, axis=0, dtype=np.int16)
