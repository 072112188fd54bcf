"""The rest of a CAN bus, timed by its own clock and not by the design's."""

from collections.abc import Iterable
from typing import Literal, Self

import cocotb
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, First, Timer

from cabsig.models.protocol.can.bits import (
    END_BITS,
    INTERMISSION_BITS,
    BrokenFrameError,
    WireFrame,
    decode,
    encode,
)
from cabsig.testkit.clocking import period_of
from cabsig.testkit.ports import BindingError, Handle, PortMap, binding_of, check_roles

# From the CRC delimiter to the end of frame, as a transmitter sends them.
TAIL = [1] * (3 + END_BITS)
GAP = [1] * INTERMISSION_BITS
_SAMPLE_POINT = 0.75

Level = int | Literal["cut"]


class CanBus:
    """A wired AND of the design's `tx` and one other node, fed back to its `rx` if it has one.

    Give `bit_rate` in simulated time, or `clocks_per_bit` after `start`. After `listen`, the node
    acknowledges while `acknowledge` is true, and appends each good `WireFrame` to `frames`, the
    time at which it began to `starts_ns`, and the reason for each bad one to `errors`. It sends no
    error flags. Python wakes once a bit within a frame, and not at all between frames.
    """

    def __init__(
        self,
        dut: Handle,
        prefix: str = "can",
        *,
        bit_rate: float | None = None,
        clocks_per_bit: float | None = None,
        ports: PortMap | None = None,
    ) -> None:
        check_roles(ports, "tx", "rx")
        self._binding = binding = binding_of(dut)
        self._tx_port = binding.require_role(prefix, "tx", ports)
        self._tx, self._rx = self._tx_port.handle, binding.find_role(prefix, "rx", ports)
        if bit_rate and not clocks_per_bit:
            self._bit_ns = 1e9 / bit_rate
        elif clocks_per_bit and not bit_rate and (period := period_of(binding.clock)):
            self._bit_ns = clocks_per_bit * convert(period, "step", to="ns")
        else:
            raise ValueError("a CAN bus needs either bit_rate, or clocks_per_bit after start()")
        self.frames: list[WireFrame] = []
        self.starts_ns: list[float] = []
        self.errors: list[str] = []
        self.acknowledge = True
        self._playing = False
        self._heard, self._received = Event(), 0
        self._drive(1)
        cocotb.start_soon(self._echo())

    def listen(self) -> Self:
        cocotb.start_soon(self._listen())
        return self

    async def receive(self, count: int, *, timeout_bits: int = 100_000) -> list[WireFrame]:
        """The next `count` good frames that `listen` hears, each within `timeout_bits`."""
        while len(self.frames) < self._received + count:
            self._heard.clear()
            late = Timer(round(timeout_bits * self._bit_ns), "ns")
            if await First(late, self._heard.wait()) is late:
                bad = f"; the last bad one: {self.errors[-1]}" if self.errors else ""
                raise AssertionError(
                    f"timed out: no good CAN frame on {self._tx_port.name} for {timeout_bits} "
                    f"bits, up to {get_sim_time('ns'):.0f} ns{bad}"
                )
        self._received += count
        return self.frames[self._received - count : self._received]

    async def bits(self, count: float) -> None:
        await Timer(count * self._bit_ns, "ns", round_mode="round")

    async def play(self, levels: Iterable[Level]) -> list[int]:
        """Drives one level a bit, and returns what `tx` held at each sample point.

        The level "cut" holds `rx` recessive whatever the design sends.
        """
        if self._rx is None:
            raise BindingError(f"{self._tx_port.name} has no rx beside it to send to")
        heard, self._playing = [], True
        for level in levels:
            self._drive(level)
            await self.bits(_SAMPLE_POINT)
            heard.append(self._sent())
            await self.bits(1 - _SAMPLE_POINT)
        self._drive(1)
        self._playing = False
        return heard

    async def send(self, frame: WireFrame) -> bool:
        """Sends a `WireFrame` on a bus that must be idle, and tells if it was acknowledged."""
        levels = encode(frame)
        heard = await self.play([*levels, *TAIL, *GAP])
        return heard[len(levels) + 1] == 0

    def _sent(self) -> int:
        unknown = self._binding.in_reset() and str(self._tx.value) not in ("0", "1")
        return 1 if unknown else self._tx_port.bits()

    def _drive(self, level: Level) -> None:
        self._level, sent = level, self._sent()
        if self._rx:
            self._rx.drive(1 if level == "cut" else level & sent)

    async def _echo(self) -> None:
        while True:
            await self._tx.value_change
            self._drive(self._level)

    async def _listen(self) -> None:
        while True:
            await self._tx.falling_edge
            if self._playing or self._binding.in_reset():
                continue
            began = get_sim_time("ns")
            try:
                frame = await self._read_frame()
            except BrokenFrameError as error:
                self.errors.append(str(error))
                await self._wait_for_quiet()
            else:
                self.frames.append(frame)
                self.starts_ns.append(began)
                self._heard.set()

    async def _read_frame(self) -> WireFrame:
        levels, frame = [], None
        await self.bits(0.5)
        while frame is None:
            levels.append(self._sent())
            frame = decode(levels)
            await self.bits(1)
        await self.bits(0.5)
        answered = self.acknowledge
        self._drive(int(not answered))
        await self.bits(1)
        self._drive(1)
        if not answered:
            raise BrokenFrameError("not acknowledged")
        if not await self._stays_recessive(END_BITS + 0.5):
            raise BrokenFrameError("a flag in the end of frame")
        return frame

    async def _stays_recessive(self, count: float) -> bool:
        quiet = Timer(round(count * self._bit_ns), "ns")
        return bool(self._sent()) and await First(quiet, self._tx.falling_edge) is quiet

    async def _wait_for_quiet(self) -> None:
        while not await self._stays_recessive(END_BITS):
            await self._tx.rising_edge


class CanMonitor(CanBus):
    """A `CanBus` that listens from the moment it is made."""

    def __init__(
        self,
        dut: Handle,
        prefix: str = "can",
        *,
        bit_rate: float | None = None,
        clocks_per_bit: float | None = None,
        ports: PortMap | None = None,
    ) -> None:
        super().__init__(dut, prefix, bit_rate=bit_rate, clocks_per_bit=clocks_per_bit, ports=ports)
        self.listen()
