from itertools import product

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Timer

from cabsig.cocotb_tests.alsen.published import WORDS
from cabsig.cocotb_tests.harness import run_bench
from cabsig.hdl.alsen.bauer import BauerChecker
from cabsig.models.interface import ALSEN_VERDICT

VERDICTS = {
    (WORDS[kk], WORDS[sg]): ALSEN_VERDICT.pack({"valid": 1, "kk": kk, "sg": sg})
    for kk, sg in product(range(16), repeat=2)
}


@cocotb.test()
async def accepts_the_published_words_and_no_others(dut):
    dut.rst.value = 0
    Clock(dut.clk, 2, "ns", impl="gpi").start(start_high=False)  # Only for coverage to count by.
    settle = Timer(2, "ns")
    for kk in range(256):
        dut.kk.value = kk
        for sg in range(256):
            dut.sg.value = sg
            await settle
            assert int(dut.o.value) == VERDICTS.get((kk, sg), 0), f"{kk:02X} {sg:02X}"


def test_bauer_checker_on_every_pair_of_bytes():
    run_bench(BauerChecker(), __file__)
