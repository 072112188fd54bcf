"""Twin of the synthesiser. Without a fault, it is the twin of the transmitter pair too."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, CHANNELS
from cabsig.models.protocol.alsen import steps_of_message
from cabsig.models.protocol.cdma import chips_of_message
from cabsig.models.protocol.transmission import OFF, unpack_transmission
from cabsig.models.sampling import Samples
from cabsig.models.twins.transmit.tables import (
    ALSEN_STEP,
    ALSN_STEPS,
    CDMA_STEP,
    CHIPS_PER_SAMPLE,
    ELEMENTS,
    LEVEL_SHIFT,
    PHASE_BITS,
    QUARTER_BITS,
    SINES,
    SYMBOL_QUARTERS,
    TABLE_BITS,
    alsn_quarters,
)

_SAMPLES = np.array(SINES, np.int16) << LEVEL_SHIFT


class _Frame(NamedTuple):
    """By element: its length in quarters or chips, its opening step of phase, and its keying."""

    channel: str
    step: int
    lengths: tuple[int, ...]
    turns: tuple[int, ...]
    keyed: tuple[bool, ...]


def _frame(transmission: int, channels: tuple[str, ...]) -> _Frame | None:
    sent = unpack_transmission(transmission)
    if sent is None or sent[0] not in channels:
        return None
    channel, message = sent
    if channel == "alsn":
        code, transmitter, carrier = (str(message[k]) for k in ("code", "transmitter", "carrier"))
        keyed = tuple(n % 2 == 0 and n // 2 < ALSN_CODES.index(code) for n in range(ELEMENTS))
        step = ALSN_STEPS[ALSN_CARRIERS.index(carrier)]
        lengths = alsn_quarters(code, transmitter, carrier)
        return _Frame(channel, step, lengths, (0,) * ELEMENTS, keyed)
    if channel == "alsen":
        step, length = ALSEN_STEP, SYMBOL_QUARTERS
        turns = steps_of_message(int(message["kk"]), int(message["sg"]))
    else:
        step, length = CDMA_STEP, 1
        chips = chips_of_message(int(message["row"]), int(message["command"]))
        turns = tuple(0 if chip else 2 for chip in chips)
    return _Frame(channel, step, (length,) * len(turns), turns, (True,) * len(turns))


class SynthesiserTwin:
    """The synthesiser, a frame at a time: only between frames does the gateware heed its input."""

    def __init__(self, channels: tuple[str, ...] = CHANNELS) -> None:
        self._channels = channels
        self._sending, self._pausing = OFF, False
        self._phase = self._chip_phase = 0
        self._rest = np.zeros(0, np.int16)

    def take(self, transmission: int, count: int) -> Samples:
        """The next `count` samples, while the packed `transmission` is asked for."""
        parts = [self._rest]
        while (missing := count - sum(map(len, parts))) > 0:
            frame = self._next_frame(transmission)
            parts.append(self._render(frame) if frame else np.zeros(missing, np.int16))
        samples = np.concatenate(parts)
        self._rest = samples[count:]
        return samples[:count]

    def _next_frame(self, transmission: int) -> _Frame | None:
        last = _frame(self._sending, self._channels)
        unmarked = last is not None and last.channel != "alsn"
        self._pausing = unmarked and transmission != self._sending and not self._pausing
        if not self._pausing:
            self._sending = transmission
        return _frame(self._sending, self._channels)

    def _render(self, frame: _Frame) -> Samples:
        ends = self._element_ends(frame)
        element = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
        # Each element's step is made as the one before it ends.
        turned = np.cumsum([0, *frame.turns[1:], frame.turns[0]]) << QUARTER_BITS
        phase = self._phase + frame.step * np.arange(len(element)) + turned[element]
        self._phase = int(self._phase + frame.step * len(element) + turned[-1]) % 2**PHASE_BITS
        sines = _SAMPLES[phase % 2**PHASE_BITS >> PHASE_BITS - TABLE_BITS]
        return np.where(np.array(frame.keyed)[element] & (not self._pausing), sines, np.int16(0))

    def _element_ends(self, frame: _Frame) -> NDArray[np.int64]:
        """How many of the frame's samples have been sent when each element ends."""
        if frame.channel == "cdma":
            start, (step, unit) = self._chip_phase, CHIPS_PER_SAMPLE.as_integer_ratio()
        else:
            start, step, unit = self._phase % 2**QUARTER_BITS, frame.step, 2**QUARTER_BITS
        ends = -((start - unit * np.cumsum(frame.lengths)) // step)
        if frame.channel == "cdma":
            self._chip_phase = int(start + step * ends[-1]) % unit
        return ends
