"""The link, byte by byte, between the host's code and a stand-in for the receiver."""

import random

import cocotb
import numpy as np

from cabsig.cocotb_tests.harness import is_ours, leeway, parameters, run_bench, start, with_stalls
from cabsig.cocotb_tests.seeds import numpy_rng, python_rng
from cabsig.hdl.io.link import HostLink
from cabsig.models.interface import REPORT, SETTINGS, STATUS, Design, Settings
from cabsig.models.protocol.serial_link import (
    BODY_BYTES,
    ESCAPE,
    FLAG,
    REPORT_BYTES,
    REQUEST_SLOTS,
    WINDOW,
    FrameDecoder,
    Kind,
    command_request,
    encode_frame,
    identity,
    samples_request,
)
from cabsig.models.protocol.transmission import TRANSMISSION
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.sim.engines.board.host import Host
from cabsig.testkit import Sink, Source, clocks

DESIGN = Design(alsen_decider="classic")
FIRST_SETTINGS = Settings(alsn_carrier="75", cdma_row=9)
FIRST_TRANSMISSION = 0x113
SAMPLES = Kind.SAMPLES


def test_link():
    built = {"design": DESIGN, "settings": FIRST_SETTINGS, "transmission": FIRST_TRANSMISSION}
    run_bench(HostLink(**built), __file__, **built)


def blocks(count, seed=0):
    """Full-range samples, many of whose bytes need escaping."""
    rng = numpy_rng(seed)
    choices = [*range(256), *[FLAG, ESCAPE, 0x5E, 0x5D] * 8]
    data = rng.choice(choices, count * BODY_BYTES).astype(np.uint8)
    return data.view(np.int16).reshape(count, REPORT_SAMPLES)


def report_for(block):
    return random.Random(block.tobytes()).getrandbits(REPORT.width)


def reply_to(sequence, block):
    state = bytes([0, Settings().pack()])
    return bytes([SAMPLES, sequence]) + state + report_for(block).to_bytes(REPORT_BYTES, "little")


class Bench:
    """Records what reaches the receiver's side, and answers each block with a hash of it."""

    def __init__(self, dut, stalls="none", thinking_clocks=0):
        self.dut = dut
        self.fed = []
        self.restarts = 0
        self._heard = bytearray()
        # A UART cannot be held up.
        self._line = Source(dut, ports={"ready": None}, spacing=3 * leeway())
        cocotb.start_soon(self._receiver(stalls, thinking_clocks))
        Sink(dut, stalls=stalls).collect(self._heard.append)
        cocotb.start_soon(self._count_restarts())

    async def _receiver(self, stalls, thinking_clocks):
        samples = Sink(self.dut, "samples", stalls="random" if stalls != "none" else stalls)
        reports = Source(self.dut, "reports", stalls=stalls)
        while True:
            for _ in range(REPORT_SAMPLES):
                self.fed += await samples.receive(1)
            await clocks(self.dut, thinking_clocks * leeway())
            await reports.send([report_for(np.array(self.fed[-REPORT_SAMPLES:], np.int16))])

    async def _count_restarts(self):
        while True:
            await self.dut.restart.rising_edge
            self.restarts += 1

    async def exchange(self, data, wait=600):
        await self._line.send(data)
        await clocks(self.dut, wait * leeway())
        heard = bytes(self._heard)
        self._heard.clear()
        return heard

    async def offer_live(self, report):
        """As a fork does: for one clock, with rubbish before and after."""
        assert self.dut.reports__ready.value
        await Source(self.dut, "reports").send([report])

    async def replies(self, data, wait=600):
        return FrameDecoder().feed(await self.exchange(data, wait))


async def after_reset(dut, sequence=0, **options):
    await start(dut)
    bench = Bench(dut, **options)
    await bench.exchange(command_request(Kind.RESET, sequence, Settings().pack()))
    return bench


def outputs(bench):
    dut = bench.dut
    return int(dut.settings.value), int(dut.transmission.value), dut.host_fed.value, bench.restarts


@cocotb.test
async def each_command_changes_only_its_own_and_is_answered_with_the_state(dut):
    await start(dut)
    bench = Bench(dut)
    first, sending = parameters()["settings"].pack(), parameters()["transmission"]
    ones, loud, design = 2**SETTINGS.width - 1, 2**TRANSMISSION.width - 1, parameters()["design"]
    script = [
        (Kind.ASK, ones, (first, sending, 0, 0)),
        (Kind.TUNE, 5, (5, sending, 0, 0)),
        (Kind.TRANSMIT, loud, (5, loud, 0, 0)),
        (Kind.RESET, ones, (ones, loud, 1, 1)),
        (Kind.TUNE, FLAG, (FLAG, loud, 1, 1)),
        (Kind.TRANSMIT, 0, (FLAG, 0, 1, 1)),
        (Kind.ASK, 0, (FLAG, 0, 1, 1)),
        (Kind.GO_LIVE, 1, (1, 0, 0, 2)),
    ]
    settings = [first]

    async def watch_settings():
        while True:
            await dut.settings.value_change
            await dut.clk.falling_edge
            settings.append(int(dut.settings.value))

    cocotb.start_soon(watch_settings())
    for step, (kind, argument, expected) in enumerate(script):
        dut.status.value = status = 1 << step % STATUS.width
        heard = await bench.exchange(command_request(kind, FLAG, argument))
        assert heard == encode_frame(bytes([kind, FLAG, status, expected[0]]) + identity(design))
        assert outputs(bench) == expected
    assert bench.fed == []
    assert settings == [first, 5, ones, FLAG, 1], "the settings held another value on the way"


@cocotb.test
async def tuning_leaves_the_run_of_samples_in_sequence(dut):
    bench = await after_reset(dut)
    first, second = blocks(2)
    await bench.exchange(samples_request(1, first))
    await bench.exchange(command_request(Kind.TUNE, 77, Settings().pack()))
    assert await bench.replies(samples_request(1, first)) == [reply_to(1, first)]
    assert await bench.replies(samples_request(2, second)) == [reply_to(2, second)]
    assert (bench.fed, bench.restarts) == (blocks(2).ravel().tolist(), 1)


@cocotb.test
async def live_reports_are_sent_whole_and_never_held_up(dut):
    await start(dut)
    bench, host = Bench(dut), Host()
    offered = [report_for(block) for block in blocks(40)]

    async def offer(reports, gap):
        for report in reports:
            await bench.offer_live(report)
            await clocks(dut, gap * leeway())

    async def heard(reports, gap):
        host.ask()
        offering = cocotb.start_soon(offer(reports, gap))
        data = await bench.exchange(host.outgoing(), wait=len(reports) * gap + 400)
        await offering
        return [REPORT.pack(report) for report in host.receive(data)]

    await heard([], 0)
    assert await heard(offered[:5], 400) == offered[:5]
    crowded = await heard(offered, 17)
    assert 3 < len(crowded) < len(offered) + (not is_ours())
    assert crowded == [report for report in offered if report in crowded]
    assert host.answered


@cocotb.test
async def a_live_report_that_waits_at_a_restart_is_forgotten(dut):
    await start(dut)
    bench = Bench(dut)
    for kind in (Kind.GO_LIVE, Kind.RESET):
        await bench.exchange(command_request(kind, 0, Settings().pack()), wait=0)
        await bench.offer_live(1)
        assert [frame[0] for frame in await bench.replies(b"")] == [kind]
    await bench.offer_live(1)
    block = blocks(1)[0]
    assert await bench.replies(samples_request(1, block)) == [reply_to(1, block)]


@cocotb.test
async def samples_before_any_reset_are_ignored(dut):
    await start(dut)
    bench = Bench(dut)
    for sequence in (0, 1):
        assert await bench.exchange(samples_request(sequence, blocks(1)[0])) == b""
    assert bench.fed == []


@cocotb.test
async def a_bad_request_never_reaches_the_receiver(dut):
    bench = await after_reset(dut)
    block = blocks(1)[0]
    good = samples_request(1, block)
    body = block.astype(">i2").tobytes()
    flipped = [
        good[:place] + bytes([good[place] ^ 1 << place % 8]) + good[place + 1 :]
        for place in [*range(1, len(good) - 1, 13), len(good) - 3, len(good) - 2]
    ]
    for bad in [
        *flipped,
        good[:40] + good[41:],
        good[:-1] + bytes([0, FLAG]),  # A zero after a good CRC leaves the CRC good.
        good[:-1] + bytes([ESCAPE, FLAG]),
        encode_frame(bytes([SAMPLES, 1]) + body[:-2]),
        encode_frame(bytes([SAMPLES, 1]) + body + bytes(256)),
        encode_frame(bytes([0x07, 1]) + body),
        encode_frame(bytes([0x81, 1]) + body),
        encode_frame(bytes([Kind.LIVE_REPORT, 1]) + body),
        samples_request(2, block),
        samples_request(129, block),
        python_rng(1).randbytes(1000),
    ]:
        assert await bench.exchange(bad, wait=200) == b""
    assert (bench.fed, bench.restarts) == ([], 1)
    assert await bench.replies(good) == [reply_to(1, block)]
    assert bench.fed == block.tolist()


@cocotb.test
async def a_repeat_within_the_window_is_answered_but_not_run(dut):
    bench = await after_reset(dut, sequence=249)
    sent = [((250 + n) % 256, block) for n, block in enumerate(blocks(WINDOW + 1))]
    for request in sent:
        assert await bench.replies(samples_request(*request), 200) == [reply_to(*request)]
    assert await bench.replies(samples_request(*sent[0]), 200) == []
    for request in (sent[1], sent[-1], sent[7]):
        assert await bench.replies(samples_request(*request), 200) == [reply_to(*request)]
    assert bench.fed == blocks(WINDOW + 1).ravel().tolist()


@cocotb.test
async def requests_that_overrun_a_slow_receiver_are_dropped_whole(dut):
    bench = await after_reset(dut, thinking_clocks=3000)
    sent = list(enumerate(blocks(6), start=1))
    replies = await bench.replies(b"".join(samples_request(*r) for r in sent), wait=12_000)
    taken = 1 + REQUEST_SLOTS
    assert replies == [reply_to(*request) for request in sent[:taken]]
    assert bench.fed == blocks(6)[:taken].ravel().tolist()


@cocotb.test
@with_stalls
async def the_host_gets_each_report_once_over_a_line_that_damages_both_ways(dut, stalls):
    await start(dut)
    bench = Bench(dut, stalls)
    rng = python_rng(stalls)

    def damaged(data, chance):
        return b"".join(
            rng.randbytes(rng.randrange(3)) if rng.random() < chance else bytes([byte])
            for byte in data
        )

    sent = blocks(20)
    host = Host(first_sequence=245, window=4)
    host.reset(Settings())
    host.queue(sent.ravel())
    reports, resends = [], 0
    while not host.answered:
        requests = host.outgoing()
        heard = await bench.exchange(damaged(requests, 0.001), wait=1200)
        reports += [REPORT.pack(report) for report in host.receive(damaged(heard, 0.01))]
        if not requests and not heard:
            host.resend()
            resends += 1
    assert resends > 0
    assert host.design == parameters()["design"]
    assert bench.fed == sent.ravel().tolist()
    assert reports == [report_for(block) for block in sent]
