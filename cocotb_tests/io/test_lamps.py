"""The lamps against the aspect numbers of the CAN bus's state frame."""

from itertools import product

import cocotb

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.hdl.io.lamps import ASPECT_LAMPS, Lamps
from cabsig.models.interface import REPORT, WORD
from cabsig.testkit import clocks, read, write

LAMP_OF = {0: "white", 1: "red", 2: "red-yellow", 3: "yellow", 4: "green", 8: "white", 9: "red"}
LAMP_OF |= {10: "red-yellow", 11: "yellow", **dict.fromkeys(range(12, 16), "green")}
NOTHING = dict.fromkeys(REPORT.fields, 0) | {"word": WORD.zeros(1)[0]}


def lit(dut):
    aspects = [name for n, name in enumerate(ASPECT_LAMPS) if read(dut, "aspect_lamps") >> n & 1]
    return aspects, read(dut, "lane_lamps")


@cocotb.test()
async def show_the_last_report_while_samples_flow(dut):
    await start(dut, flowing=1, aspect=4)
    assert lit(dut) == ([], 0)
    for aspect, shut_out, failed in product(range(16), (0, 1, 2, 4, 8), (0, 1)):
        dut.aspect.value = aspect
        for valid, report in (1, {"shut_out": shut_out, "failed": failed}), (0, {"failed": 1}):
            write(dut, "reports__valid", valid)
            write(dut, "reports__payload", REPORT.pack(NOTHING | report))
            await clocks(dut, 2)
            lamp = [LAMP_OF[aspect]] if aspect in LAMP_OF else []
            assert lit(dut) == (([], 0) if failed else (lamp, 15 - shut_out))
        if shut_out == 8:
            for flowing in 0, 1:
                dut.flowing.value = flowing
                await clocks(dut, 2)
                assert lit(dut) == ([], 0)


def test_lamps():
    run_bench(Lamps(4), __file__)
