"""The self-test at its pins, with the lane's twin standing in for a sound or a faulty receiver."""

import cocotb
import numpy as np
from cocotb.triggers import First

from cabsig.cocotb_tests.harness import leeway, start
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_CARRIERS, REPORT, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_MAX, SAMPLE_MIN, SAMPLE_RATE
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.transmit.known_signal import VERDICTS
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.testkit import Sink, Source, clocks, read, write
from cabsig.testkit.ports import Handle
from cabsig.verify.upsets import with_upset

_OUTSIDE = Settings(alsen_swap=True, alsn_carrier="75", cdma_row=9)
_MOST_SECONDS = 10


class _Receiver:
    """Answers every 64 samples with a report, and starts afresh at `restart`."""

    def __init__(self, dut: Handle, design: Design, fault: str) -> None:
        self._dut, self._design, self._fault = dut, design, fault
        self.heard: list[int] = []
        self.reports: list[Records] = []
        self.settings = Settings()
        cocotb.start_soon(self._restart())

    async def _restart(self) -> None:
        dut = self._dut
        while True:
            self.heard, self.reports = [], []
            running = cocotb.start_soon(self._run(Sink(dut, "samples"), Source(dut, "reports")))
            while not read(dut, "restart"):
                await dut.restart.rising_edge
                await dut.clk.rising_edge
            running.cancel()
            write(dut, "samples__ready", 0)
            write(dut, "reports__valid", 0)
            while read(dut, "restart"):
                await dut.clk.rising_edge

    async def _run(self, samples: Sink, reports: Source) -> None:
        twin, upset = None, int(self._fault == "dead_lane")
        while len(self.heard) < _MOST_SECONDS * SAMPLE_RATE:
            block = await samples.receive(REPORT_SAMPLES)
            self.heard += block
            if twin is None:
                given = read(self._dut, "receiver_settings")
                self.settings = Settings(
                    alsen_swap=bool(given["alsen_swap"]),
                    alsn_carrier=ALSN_CARRIERS[given["alsn_carrier"]],
                    cdma_row=given["cdma_row"] if given["cdma_row_fixed"] else None,
                )
                twin = LaneTwin(self._design, self.settings)
            upset |= 0 if self._fault == "lax_voter" else read(self._dut, "upset")
            self.reports.append(self._report(twin.feed(np.array(block, np.int16)), upset))
            await reports.send(self.reports[-1])
        raise AssertionError(f"neither passed nor failed after {_MOST_SECONDS} s of test signal")

    def _report(self, words: Records, upset: int) -> Records:
        if self._fault.startswith("deaf_"):
            words[self._fault.removeprefix("deaf_")] = 0
        if self._fault == "babbling":
            for name in self._design.channels:
                for field, value in VERDICTS[name].items():
                    words[name][field] = value
        sealed = sealed_reports(words, len(self.reports), self.settings.alsen_swap)
        report = with_upset(sealed, self._design.architecture, upset)
        if self._fault == "mute_lane_manager":
            report["shut_out"] = 0
        return report


async def judges(dut: Handle, design: Design, fault: str) -> None:
    """With a `fault` it must fail and give only refusals; with none, pass and be transparent."""
    await start(dut, settings=_OUTSIDE.pack())
    receiver = _Receiver(dut, design, fault)
    given = f"a receiver with the fault {fault}" if fault else "a sound receiver"
    samples = numpy_rng(1).integers(SAMPLE_MIN, SAMPLE_MAX + 1, 8 * REPORT_SAMPLES).tolist()
    source, sink = Source(dut, stalls="random"), Sink(dut, stalls="random")
    # The outside offers samples and asks for reports all through the test, in vain.
    cocotb.start_soon(source.send(samples))
    taking = cocotb.start_soon(sink.receive_bits())
    while not (read(dut, "passed") or read(dut, "failed")):
        await First(dut.passed.rising_edge, dut.failed.rising_edge)
        await clocks(dut, 1)
    if source.transfers > leeway() or sink.transfers:
        raise AssertionError(
            f"{given}: {source.transfers} samples were taken and {sink.transfers} reports given "
            "during the test, expected none"
        )
    _expect_verdict(dut, given, fault)
    got = [await taking, *[await sink.receive_bits() for _ in range(7)]]
    if fault:
        expected = [1 << REPORT.offset("failed")] * len(got)
    else:
        expected = [REPORT.pack(report[0]) for report in receiver.reports]
        _expect("the receiver's samples", receiver.heard, samples)
        _expect("receiver_settings", [receiver.settings.pack()], [_OUTSIDE.pack()])
        _expect("upset", [read(dut, "upset")], [0])
    _expect(f"{given}: o", got, expected)
    _expect_verdict(dut, given, fault)


def _expect_verdict(dut: Handle, given: str, fault: str) -> None:
    verdict, wanted = (read(dut, "passed"), read(dut, "failed")), (0, 1) if fault else (1, 0)
    if verdict != wanted:
        raise AssertionError(f"{given}: (passed, failed) is {verdict}, expected {wanted}")


def _expect(what: str, got: list[int], expected: list[int]) -> None:
    for place, (one, wanted) in enumerate(zip(got, expected, strict=False)):
        if one != wanted:
            raise AssertionError(f"{what}[{place}] is {one:#x}, expected {wanted:#x}")
    if len(got) != len(expected):
        raise AssertionError(f"{what}: {len(got)} items, expected {len(expected)}")
