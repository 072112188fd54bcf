from itertools import product

import cocotb
import pytest

from cabsig.cocotb_tests.harness import parameters, run_bench, start
from cabsig.hdl.vital.voter import Voter
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.testkit import clocks, read, write

# Bit by bit, the last three would vote for 0b111, which is not among them. None is not heard.
WORDS = (None, 0, 0b011, 0b101, 0b110)


def majority(words):
    return [n for n, word in enumerate(words) if word is not None and words.count(word) > 1]


def standby(words):
    lanes = [n for n, word in enumerate(words) if word is not None and word == words[n ^ 1]]
    return lanes if len({words[n] for n in lanes}) == 1 else []


@cocotb.test()
async def votes_on_whole_words(dut):
    await start(dut)
    count = len(dut.heard)
    for words in product(WORDS, repeat=count):
        for lane, word in enumerate(words):
            write(dut, f"lanes__{lane}", WORDS[-1] if word is None else word)
        write(dut, "heard", sum(1 << n for n, word in enumerate(words) if word is not None))
        await clocks(dut, 1)
        lanes = (standby if parameters()["name"] == "2oo4" else majority)(words)
        expected = words[lanes[0]] if lanes else 0, sum(1 << lane for lane in lanes)
        assert (read(dut, "o"), read(dut, "agreeing")) == expected, words


@pytest.mark.parametrize("name", ["2oo2", "2oo3", "2oo4"])
def test_voter(name):
    run_bench(Voter(3, ARCHITECTURES[name]), __file__, name=name)
