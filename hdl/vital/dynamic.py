"""Outputs and inputs that count only while they keep changing, so that nothing stuck can pass."""

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from cabsig.models.twins.vital.dynamic import FAULT_TICKS, PRESS_TICKS


class DynamicOutput(wiring.Component):
    """A fail-safe output: toggles `o` a clock after `beat` rises with `permit`, and never else.

    It has no oscillator, so it stops with the clock and with whatever gives the beats. It wants an
    edge because a `beat` stuck high would otherwise toggle it on every clock. A `permit` stuck high
    it cannot see: derive `beat` from the same condition by another path.
    """

    def __init__(self) -> None:
        super().__init__({"beat": In(1), "permit": In(1), "o": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat_before = Signal()
        m.d.sync += beat_before.eq(self.beat)
        with m.If(self.beat & ~beat_before & self.permit):
            m.d.sync += self.o.eq(~self.o)
        return m


class PulsedInput(wiring.Component):
    """A fail-safe input: reads handles of two contacts by two shared `test` outputs in antiphase.

    A handle's normally open contact joins `test[0]` to bit 0 of its `returns`, and its normally
    closed one joins `test[1]` to bit 1. An open return must read 0; with pull-ups, invert all the
    pins. Each `tick` reads the returns and swaps the tests. Ticks are one clock long, and at least
    three clocks and the cable's settling time apart. Without them the outputs stay as they are.
    Without `synchronise` the returns must be synchronous already, and are read at the tick itself.

    A handle's bit of `pressed` rises after `press_ticks` readings in a row that fit a pressed
    handle, and falls at the first that does not. Its bit of `fault` is high once `fault_ticks` have
    passed without two readings in a row that fit the same position. Its bit of `released` says that
    the last reading fits a handle at rest. That comes from a register of its own, so it contradicts
    a `pressed` that is stuck.
    """

    def __init__(
        self,
        handles: int = 1,
        *,
        press_ticks: int = PRESS_TICKS,
        fault_ticks: int = FAULT_TICKS,
        synchronise: bool = True,
    ) -> None:
        if min(press_ticks, fault_ticks) < 2:
            raise ValueError(f"a reading takes two ticks, not {min(press_ticks, fault_ticks)}")
        self._press_ticks, self._fault_ticks = press_ticks, fault_ticks
        self._synchronise = synchronise
        super().__init__(
            {
                "tick": In(1),
                "test": Out(2),
                "returns": In(2).array(handles),
                "pressed": Out(handles),
                "released": Out(handles),
                "fault": Out(handles),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal()
        m.d.sync += phase.eq(phase ^ self.tick)
        m.d.comb += self.test.eq(Cat(~phase, phase))
        for handle, pins in enumerate(self.returns):
            returns = pins
            if self._synchronise:
                returns = Signal(2, name=f"synchronised{handle}")
                m.submodules[f"synchroniser{handle}"] = FFSynchronizer(pins, returns)
            fits_pressed = returns == self.test & 0b01
            fits_released = returns == self.test & 0b10
            as_pressed = self._run(m, fits_pressed, self._press_ticks, f"as_pressed{handle}")
            as_released = self._run(m, fits_released, 1, f"as_released{handle}")
            sound = fits_pressed & as_pressed.any() | fits_released & as_released
            unsound = self._run(m, ~sound, self._fault_ticks, f"unsound{handle}")
            m.d.comb += [
                self.pressed[handle].eq(as_pressed == self._press_ticks),
                self.released[handle].eq(as_released),
                self.fault[handle].eq(unsound == self._fault_ticks),
            ]
        return m

    def _run(self, m: Module, condition: Value, most: int, name: str) -> Signal:
        """The ticks in a row at which `condition` held, up to `most`."""
        count = Signal(range(most + 1), name=name)
        with m.If(self.tick & ~condition):
            m.d.sync += count.eq(0)
        with m.Elif(self.tick & (count != most)):
            m.d.sync += count.eq(count + 1)
        return count
