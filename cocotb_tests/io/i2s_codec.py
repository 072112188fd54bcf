"""A cheap ADC and DAC for long benches: Python wakes once a frame and when a data line changes.

Both count clocks from an edge of LRCK instead of following SCLK. Time is the design's: seconds
at `clock_hz`, from the moment at which `play` starts or the `Recorder` is made.
"""

from itertools import count, groupby

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from cabsig.models.sampling import FULL_SCALE_AMPERES
from cabsig.models.twins.io.audio import FRAME_BITS, WORD_BITS, AudioTiming
from cabsig.testkit import PERIOD_NS

WORD_LIMIT = 1 << WORD_BITS - 1
_BLOCK_FRAMES = 1024


def adc_words(amperes):
    """What the ADC makes of a current at consecutive frames.

    The lowest bit alternates, in place of the noise without which silence is a dead ADC.
    """
    words = np.rint(np.asarray(amperes) / FULL_SCALE_AMPERES * WORD_LIMIT)
    words = np.clip(words, -WORD_LIMIT, WORD_LIMIT - 1).astype(np.int64)
    return words & ~1 | np.arange(len(words)) & 1


async def play(dut, current, *, clock_hz, sdin="sdin", lrck="lrck"):
    """Plays `current(t)`, amperes at an array of seconds, from the next frame until cancelled.

    It is asked for consecutive stretches of time, ahead of the simulation. Start it as a task.
    """
    timing = AudioTiming.of(clock_hz)
    bit_ns = timing.frame_clocks // FRAME_BITS * PERIOD_NS
    bits_pass = {n: Timer(n * bit_ns, "ns") for n in range(1, WORD_BITS + 2)}
    wire, frame_starts = dut[sdin], dut[lrck].falling_edge
    began = get_sim_time("ns")
    wire.value = 0
    await frame_starts
    first = (get_sim_time("ns") - began) / PERIOD_NS / clock_hz
    for frame in count(0, _BLOCK_FRAMES):
        t = first + (frame + np.arange(_BLOCK_FRAMES)) / timing.frame_hz
        for word in adc_words(current(t)).tolist():
            # The word comes one bit after the edge. Only its ones need any work.
            levels = f"0{word % (2 * WORD_LIMIT):0{WORD_BITS}b}".rstrip("0")
            for level, run in groupby(levels):
                await bits_pass[len(list(run))]
                wire.value = level == "0"
            await frame_starts


class Recorder:
    """Notes when `sdout` changes, and works out the left channel when asked."""

    def __init__(self, dut, *, clock_hz, sdout="sdout", lrck="lrck"):
        self._clock_hz = clock_hz
        self._began = get_sim_time("ns")
        self._first_frame = None
        self._changes = []
        cocotb.start_soon(self._listen(dut[sdout], dut[lrck]))

    async def _listen(self, wire, lrck):
        await lrck.falling_edge
        self._first_frame, self._first_level = get_sim_time("ns"), int(wire.value)
        while True:
            await wire.value_change
            self._changes.append(get_sim_time("ns"))

    def current(self):
        """Seconds and amperes, for each whole frame so far."""
        if self._first_frame is None:
            return np.zeros(0), np.zeros(0)
        frame_ns = AudioTiming.of(self._clock_hz).frame_clocks * PERIOD_NS
        starts = np.arange(self._first_frame, get_sim_time("ns") - frame_ns, frame_ns)
        middles = (np.arange(WORD_BITS) + 1.5) * frame_ns / FRAME_BITS
        bits = (np.searchsorted(self._changes, starts[:, None] + middles) + self._first_level) % 2
        weights = 0.5 ** np.arange(WORD_BITS)
        weights[0] = -1
        t = (starts - self._began) / PERIOD_NS / self._clock_hz
        return t, bits @ weights * FULL_SCALE_AMPERES
