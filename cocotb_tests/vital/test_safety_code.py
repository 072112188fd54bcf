from cabsig.cocotb_tests.equality import expect_runs
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.hdl.vital.safety_code import SafetyCodeEncoder
from cabsig.models.interface import SEALED, STAMP_BITS, WORD
from cabsig.models.protocol.safety_code import safety_code


def test_sealer_equals_its_twin():
    rng, runs = python_rng(1), []
    for stamp, swap in ((0, 0), (0xFFF, 1), (0x5A3, 0)):
        words = [0, (1 << WORD.width) - 1, *(rng.getrandbits(WORD.width) for _ in range(10))]
        contents = [word | (stamp | swap << STAMP_BITS) << WORD.width for word in words]
        place = SEALED.width - SEALED.fields["code"]
        sealed = [content | safety_code(content) << place for content in contents]
        runs.append((words, sealed, {"stamp": stamp, "alsen_swap": swap}))
    expect_runs(SafetyCodeEncoder(), *runs)
