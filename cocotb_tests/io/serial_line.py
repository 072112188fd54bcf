"""The far end of a serial line, timed by its own clock and not by the design's."""

from itertools import groupby

from cocotb.triggers import Timer

from cabsig.testkit import PERIOD_NS


def bit_time(clocks_per_bit):
    return Timer(round(clocks_per_bit * PERIOD_NS), "ns")


async def send_levels(wire, levels, clocks_per_bit):
    for level, run in groupby(levels):
        wire.value = level
        await bit_time(len(list(run)) * clocks_per_bit)


async def send_bytes(wire, data, clocks_per_bit):
    for byte in data:
        await send_levels(wire, [0, *(byte >> n & 1 for n in range(8)), 1], clocks_per_bit)


async def collect_bytes(wire, into, clocks_per_bit):
    """Appends every byte on the wire to `into`. Start it as a task."""
    while True:
        await wire.falling_edge
        await bit_time(clocks_per_bit / 2)
        levels = [int(wire.value)]
        for _ in range(9):
            await bit_time(clocks_per_bit)
            levels.append(int(wire.value))
        assert (levels[0], levels[-1]) == (0, 1), f"no start or stop bit in {levels}"
        into.append(sum(level << n for n, level in enumerate(levels[1:9])))
