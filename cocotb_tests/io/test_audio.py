# amaranth: UnusedElaboratable=no
"""The audio port by its pins, against converters that follow only the edges of SCLK and LRCK."""

import subprocess
from functools import partial
from itertools import chain, count, repeat

import cocotb
import numpy as np
import pytest
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.cocotb_tests.io.i2s_codec import Recorder, play
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.support import outside_tool
from cabsig.cocotb_tests.systems import MIXED, current_of
from cabsig.hdl.io.audio import Audio
from cabsig.models.events import EventFinder
from cabsig.models.interface import Design, Settings
from cabsig.models.physics.interference import tone
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.io.audio import AudioTiming, CoilIntegratorTwin, RateConverterTwin
from cabsig.models.twins.lane import LaneTwin
from cabsig.testkit import PERIOD_NS, Sink, Source, clocks

SLOW_HZ = 1_024_000
TOP = 2**23


def run(only, clock_hz, sensor="current", **more):
    audio = Audio(clock_hz=clock_hz, sensor=sensor)
    run_bench(audio, __file__, only=only, clock_hz=clock_hz, sensor=sensor, **more)


@pytest.mark.parametrize(("clock_hz", "frame_hz"), [(12e6, 23437.5), (25e6, 48828.125)])
def test_at_a_board_s_clock(clock_hz, frame_hz):
    run("board_|always_", clock_hz, frame_hz=frame_hz)


def test_at_a_scaled_clock():
    run("scaled_|always_", SLOW_HZ)


def test_with_a_coil():
    run("always_equals", 1e6, "coil")


def test_sigrok_reads_line_out(tmp_path):
    sigrok, capture = outside_tool("sigrok-cli"), tmp_path / "pins.bin"
    sent = [0x1234, -0x8000, 0x7FFF, -1, 1, -0x5556]
    run("capture_", 12e6, capture=capture, sent=sent)
    command = [sigrok, "-I", "binary:numchannels=3:samplerate=12000000", "-i", capture]
    command += ["-P", "i2s:sck=0:ws=1:sd=2"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    left = [int(line.split()[-1], 16) for line in lines if "Left" in line]
    assert [w for w in dict.fromkeys(left) if w] == [s % 2**16 << 16 for s in sent]
    assert {int(line.split()[-1], 16) for line in lines if "Right" in line} == {0}


@pytest.mark.parametrize("options", [{"clock_hz": 12_000_001}, {"clock_hz": 8e5}, {"sensor": "x"}])
def test_a_wrong_parameter_is_named(options):
    with pytest.raises(ValueError, match=r"12000001|800000|'x'"):
        Audio(**{"clock_hz": 12e6, **options})


def now():
    return round(get_sim_time("ns")) // PERIOD_NS


def period():
    return round(parameters()["clock_hz"] / 8000)


async def philips_adc(dut, words):
    """Latches LRCK as SCLK rises; after a change, sends a word's top bit as SCLK next falls.

    The right channel and the spare bits are noise.
    """
    rng, words, side, bits = numpy_rng(0), iter(words), 1, iter(())
    while True:
        await dut.sclk.rising_edge
        if side != (side := int(dut.lrck.value)):
            bits = iter(() if side else f"{next(words) % 2**24:024b}")
        await dut.sclk.falling_edge
        await Timer(PERIOD_NS // 2, "ns")
        dut.sdin.value = int(next(bits, rng.random() < 0.5))


async def take(dut, samples):
    """The clocks at which samples came, and the samples."""
    sink = Sink(dut)
    pairs = [((await sink.receive(1))[0], now()) for _ in range(samples)]
    return np.array(pairs).T[::-1]


def noise_and_its_samples(samples):
    timing = AudioTiming.of(parameters()["clock_hz"])
    frames = (samples + 4) * timing.sample_clocks // timing.frame_clocks + 2
    words = numpy_rng(1).integers(-TOP, TOP, frames)
    eighth = frames // 8
    words[eighth : 3 * eighth], words[3 * eighth : 7 * eighth] = TOP - 1, -TOP
    expected = RateConverterTwin(timing).feed(words)
    if parameters()["sensor"] == "coil":
        expected = CoilIntegratorTwin().feed(expected)
    return words.tolist(), expected


@cocotb.test
async def always_equals_the_twin_at_exactly_8_khz(dut):
    samples = 200 if period() < 1000 else 24
    words, expected = noise_and_its_samples(samples)
    await start(dut)
    began = now()
    cocotb.start_soon(philips_adc(dut, words))
    times, got = await take(dut, samples)
    assert set(np.diff(times)) == {period()}
    assert list(got) == list(expected[(times - began - 4) // period()])
    assert {-32768, 32767} <= set(got)


@cocotb.test
async def board_loses_nothing_in_a_short_stall_and_recovers_from_a_long_one(dut):
    words, expected = noise_and_its_samples(16)
    await start(dut)
    cocotb.start_soon(philips_adc(dut, words))
    sink, got = Sink(dut), []
    for stall in [period() - 3] * 4 + [5 * period() + 100] + [1100] * 6:
        await dut.o__valid.rising_edge
        await clocks(dut, stall)
        got += await sink.receive(1)
    assert got == [*expected[:5], *expected[10:16]]


@cocotb.test
async def board_clocks_have_the_converters_ratios(dut):
    await start(dut)
    for pin, ratio in (dut.lrck, 1), (dut.sclk, 64), (dut.mclk, 256):
        edges = []
        for _ in range(5):
            await pin.value_change
            edges.append(now())
        half = parameters()["clock_hz"] / parameters()["frame_hz"] / ratio / 2
        assert set(np.diff(edges)) == {half}


@cocotb.test
async def always_takes_8000_samples_a_second_and_then_falls_silent(dut):
    await start(dut)
    clock_hz = parameters()["clock_hz"]
    began, recorder = now(), Recorder(dut, clock_hz=clock_hz)
    await Source(dut).send(range(-1000, -20_500, -500))
    assert (now() - began) / period() == pytest.approx(39, abs=0.6)
    await clocks(dut, 8 * period())
    t, amperes = recorder.current()
    steps = amperes / 0.004
    ramp = (t > 3 / 8000) & (t < 39 / 8000)
    assert steps[ramp] == pytest.approx(-500 * 8000 * t[ramp], abs=600)
    assert set(np.rint(steps) % 500) == {0}
    assert not steps[-2:].any()


@cocotb.test
@cocotb.parametrize(level=[0, 1])
async def scaled_gives_nothing_from_a_line_stuck_since_reset(dut, level):
    await start(dut, sdin=level)
    cocotb.start_soon(Sink(dut).expect_nothing())
    await clocks(dut, 300 * period())
    assert not dut.adc_alive.value


@cocotb.test
async def scaled_stops_32_ms_after_the_word_freezes_and_resumes_on_its_lowest_bit(dut):
    await start(dut, timeout_clocks=400 * period())
    words = chain([5], repeat(0x123456, 150), (0x123456 + n % 2 for n in count()))
    cocotb.start_soon(philips_adc(dut, words))
    await dut.adc_alive.rising_edge
    alive, taking = now(), cocotb.start_soon(take(dut, 270))
    await dut.adc_alive.falling_edge
    assert (now() - alive) / SLOW_HZ == pytest.approx(0.032, abs=0.0003)
    times, got = await taking
    assert np.flatnonzero(np.diff(times) != period()).tolist() == [255]
    assert dut.adc_alive.value
    assert got[-1] == 0x1234


@cocotb.test
async def scaled_hears_the_cheap_codec(dut):
    await start(dut)
    began, current = now(), partial(tone, hz=50, amperes=30)
    cocotb.start_soon(play(dut, current, clock_hz=SLOW_HZ))
    times, got = await take(dut, 400)
    # Half a frame to read a word, half a frame of holding, and half a sample of averaging.
    t = (times - began - 256 - 64) / SLOW_HZ
    assert got[4:] * 0.004 == pytest.approx(current(t[4:]), abs=1)


@cocotb.test
async def scaled_decodes_through_a_cable_from_line_out_to_line_in(dut):
    async def cable():
        while True:
            await dut.sdout.value_change
            dut.sdin.value = not dut.sdout.value  # Inverts every bit, and so the polarity.

    sent = current_of("cdma", MIXED["cdma"], time_axis(1.5), numpy_rng(2), 2)
    await start(dut, sdin=1)
    cocotb.start_soon(cable())
    cocotb.start_soon(Source(dut).send(quantise(sent).tolist()))
    _, got = await take(dut, len(sent) - 10)
    words = LaneTwin(Design(), Settings()).feed(got.astype(np.int16))
    assert [event.message for event in EventFinder().feed(words)] == [MIXED["cdma"]]


@cocotb.test
async def capture_the_pins(dut):
    await start(dut)
    cocotb.start_soon(Source(dut).send(parameters()["sent"]))
    levels = bytearray()
    for _ in range(8 * period()):
        await dut.clk.rising_edge
        levels.append(int(dut.sclk.value) | int(dut.lrck.value) << 1 | int(dut.sdout.value) << 2)
    parameters()["capture"].write_bytes(levels)
