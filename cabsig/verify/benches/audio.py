"""Benches for the audio port that hold whatever the phase of its frames and samples."""

from collections.abc import Iterator
from itertools import chain, count, groupby, repeat

import cocotb
import numpy as np

from cabsig.cocotb_tests.harness import parameters, start
from cabsig.cocotb_tests.io.i2s_codec import Recorder
from cabsig.cocotb_tests.io.test_audio import now, period, philips_adc, take
from cabsig.models.sampling import AMPERES_PER_STEP, SAMPLE_BITS, SAMPLE_MAX, SAMPLE_MIN
from cabsig.models.twins.io.audio import DEAD_SAMPLES, WORD_BITS
from cabsig.testkit import Sink, Source, clocks
from cabsig.testkit.ports import Handle

_LEVELS = [*(1 << bit for bit in range(SAMPLE_BITS - 1)), SAMPLE_MIN, SAMPLE_MAX, -0x5556, -1]
_HELD_FRAMES = 10  # Over three samples, so that two lie wholly within a level.


def _words(level: int) -> Iterator[int]:
    """The lowest bit alternates, as a live converter's does."""
    return ((level << WORD_BITS - SAMPLE_BITS) + n % 2 for n in count())


def _expect_levels(what: str, found: list[int]) -> None:
    """Each level must be there, in order, among the mixtures at their changes."""
    rest = iter(found)
    for level in _LEVELS:
        if level not in rest:
            raise AssertionError(f"{what}: expected {level} among {[k for k, _ in groupby(found)]}")


async def gives_each_bit_of_line_in(dut: Handle) -> None:
    await start(dut)
    held = [word for level in _LEVELS for word, _ in zip(_words(level), range(_HELD_FRAMES))]  # noqa: B905
    cocotb.start_soon(philips_adc(dut, chain(held, _words(0))))
    times, got = await take(dut, 4 * len(_LEVELS))
    _expect_levels("o, from steady levels at sdin", got.tolist())
    if (gaps := set(np.diff(times).tolist())) != {period()}:
        raise AssertionError(f"samples are {sorted(gaps)} clocks apart, expected {period()}")
    await Sink(dut, stalls="bursts").expect([0] * 10)


async def sends_each_bit_to_line_out(dut: Handle) -> None:
    await start(dut)
    recorder = Recorder(dut, clock_hz=parameters()["clock_hz"])
    await Source(dut).send(_LEVELS)
    await clocks(dut, 8 * period())
    steps = np.rint(recorder.current()[1] / AMPERES_PER_STEP).astype(int).tolist()
    if (sent := [level for level, _ in groupby(steps) if level]) != _LEVELS:
        raise AssertionError(f"i={_LEVELS}: sdout carries {sent}, expected the same")


async def stops_for_a_dead_converter(dut: Handle) -> None:
    """No sample comes from a line stuck since reset, nor once a word has stood for 32 ms."""
    await start(dut)
    times: list[int] = []
    Sink(dut).collect(lambda _: times.append(now()))
    await clocks(dut, 10 * period())
    _expect_alive(dut, False, times, "sdin low since reset")
    converter = cocotb.start_soon(philips_adc(dut, chain(range(1, 20), repeat(0))))
    await clocks(dut, 8 * period())
    converter.cancel()
    dut.sdin.value = 0
    for samples, alive in ((DEAD_SAMPLES - 8, True), (12, False)):
        await clocks(dut, (samples - 3) * period())
        times.clear()
        await clocks(dut, 3 * period())
        _expect_alive(dut, alive, times, f"a word frozen for {'under' if alive else 'over'} 32 ms")
    cocotb.start_soon(philips_adc(dut, _words(0)))
    await clocks(dut, 6 * period())
    _expect_alive(dut, True, times, "a word whose lowest bit moves again")


def _expect_alive(dut: Handle, alive: bool, times: list[int], given: str) -> None:
    if (bool(dut.adc_alive.value), bool(times)) != (alive, alive):
        raise AssertionError(
            f"{given}: adc_alive is {dut.adc_alive.value} and {len(times)} samples came, "
            f"expected {alive:d} and {'some' if alive else 'none'}"
        )
