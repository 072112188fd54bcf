"""Twins of the dynamic output and the pulsed input, and the valve that the output holds."""

import math

PRESS_TICKS = 4
FAULT_TICKS = 16

RELEASE_SECONDS = 0.1
# In shares of the pump's full voltage. One edge alone must not pick the valve up.
_PUMPED = 0.4
_PICK_UP = 0.6
_DROP_OUT = 0.3
_DECAY_SECONDS = RELEASE_SECONDS / -math.log(_DROP_OUT)


class DynamicOutputTwin:
    def __init__(self) -> None:
        self.level = False
        self._beat = False

    def clock(self, beat: bool, permit: bool) -> bool:
        """The output after one clock."""
        self.level ^= bool(beat and permit and not self._beat)
        self._beat = beat
        return self.level


class Valve:
    """A valve fed by a charge pump, which drops within `RELEASE_SECONDS` of the last rising edge.

    Each rising edge makes up part of the charge that is missing, and the coil drains it. A level
    passes nothing, high or low. The values are our own choice and describe no real valve.
    """

    def __init__(self) -> None:
        self.held = False
        self._charge = 0.0
        self._level = False

    def drive(self, level: bool, seconds: float) -> bool:
        """Keeps the pump's input at `level` for a time, and says if the valve is held after it."""
        if level and not self._level:
            self._charge += _PUMPED * (1 - self._charge)
            self.held |= self._charge >= _PICK_UP
        self._level = level
        self._charge *= math.exp(-seconds / _DECAY_SECONDS)
        self.held &= self._charge > _DROP_OUT
        return self.held


class PulsedInputTwin:
    """The pulsed input of one handle. `test` is the pair of test outputs, as a number."""

    def __init__(self, *, press_ticks: int = PRESS_TICKS, fault_ticks: int = FAULT_TICKS) -> None:
        self._press_ticks, self._fault_ticks = press_ticks, fault_ticks
        self.test = 0b01
        self._as_pressed = self._as_released = self._unsound = 0

    def tick(self, returns: int) -> tuple[bool, bool]:
        """Reads the returns and swaps the test outputs. Gives (pressed, fault)."""
        self._as_pressed = self._as_pressed + 1 if returns == self.test & 0b01 else 0
        self._as_released = self._as_released + 1 if returns == self.test & 0b10 else 0
        sound = max(self._as_pressed, self._as_released) >= 2
        self._unsound = 0 if sound else self._unsound + 1
        self.test ^= 0b11
        return self._as_pressed >= self._press_ticks, self._unsound >= self._fault_ticks
