"""The rest of a CAN bus, timed by its own clock and not by the design's."""

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, Timer

from cabsig.cocotb_tests.harness import PERIOD_NS
from cabsig.models.protocol.can.bits import (
    END_BITS,
    INTERMISSION_BITS,
    BrokenFrameError,
    decode,
    encode,
)

# From the CRC delimiter to the end of frame, as a transmitter sends them.
TAIL = [1] * (3 + END_BITS)
GAP = [1] * INTERMISSION_BITS
_SAMPLE_POINT = 0.75


class CanBus:
    """A wired AND of the design's `tx` and one other node, fed back to `rx`.

    Make it after `start`, which should be given `rx=1`. After `listen`, the node acknowledges
    while `acknowledge` is true, and appends each good `WireFrame` to `frames`, the clock at which
    it began to `starts`, and the reason for each bad one to `errors`. It sends no error flags.
    Python wakes once a bit within a frame, and not at all between frames.
    """

    def __init__(self, tx, rx, clocks_per_bit):
        self.frames, self.starts, self.errors = [], [], []
        self.acknowledge = True
        self._tx, self._rx = tx, rx
        self._playing = False
        self._bit_ns = clocks_per_bit * PERIOD_NS
        self._drive(1)
        cocotb.start_soon(self._echo())

    def listen(self):
        cocotb.start_soon(self._listen())
        return self

    async def bits(self, count):
        await Timer(count * self._bit_ns, "ns", round_mode="round")

    async def play(self, levels):
        """Drives one level a bit, and returns what `tx` held at each sample point.

        The level "cut" holds `rx` recessive whatever the design sends.
        """
        heard, self._playing = [], True
        for level in levels:
            self._drive(level)
            await self.bits(_SAMPLE_POINT)
            heard.append(int(self._tx.value))
            await self.bits(1 - _SAMPLE_POINT)
        self._drive(1)
        self._playing = False
        return heard

    async def send(self, frame):
        """Sends a `WireFrame` on a bus that must be idle, and tells if it was acknowledged."""
        levels = encode(frame)
        heard = await self.play(levels + TAIL + GAP)
        return heard[len(levels) + 1] == 0

    def _drive(self, level):
        self._level = level
        self._rx.value = 1 if level == "cut" else level & int(self._tx.value)

    async def _echo(self):
        while True:
            await self._tx.value_change
            self._drive(self._level)

    async def _listen(self):
        while True:
            await self._tx.falling_edge
            if self._playing:
                continue
            began = int(get_sim_time("ns") // PERIOD_NS)
            try:
                frame = await self._read_frame()
            except BrokenFrameError as error:
                self.errors.append(str(error))
                await self._wait_for_quiet()
            else:
                self.frames.append(frame)
                self.starts.append(began)

    async def _read_frame(self):
        levels, frame = [], None
        await self.bits(0.5)
        while frame is None:
            levels.append(int(self._tx.value))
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

    async def _stays_recessive(self, count):
        quiet = Timer(round(count * self._bit_ns), "ns")
        return self._tx.value and await First(quiet, self._tx.falling_edge) is quiet

    async def _wait_for_quiet(self):
        while not await self._stays_recessive(END_BITS):
            await self._tx.rising_edge
