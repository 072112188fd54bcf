from amaranth.hdl import Cat, Mux

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.alsen import bauer

PUBLISHED = bytes.fromhex("01 1F 2C 32 4A 54 67 79 86 98 AB B5 CD D3 E0 FE")


def claims():
    c, checker = Claims(), bauer.BauerChecker()
    c.add(checker)
    c.set_free(checker.kk, checker.sg)

    def number(byte):
        return sum(Mux(byte == word, n, 0) for n, word in enumerate(PUBLISHED))

    both = Cat(byte.matches(*PUBLISHED) for byte in (checker.kk, checker.sg)).all()
    numbers = (checker.o.kk == number(checker.kk)) & (checker.o.sg == number(checker.sg))
    c.always("accepts exactly the code", checker.o.valid == both)
    c.always("gives the numbers", numbers, when=both)
    c.always("is otherwise zero", checker.o.as_value() == 0, when=~both)
    c.cover("accepts", checker.o.valid & (checker.o.kk == 1) & (checker.o.sg == 3))
    c.cover("refuses", ~checker.o.valid & (checker.kk == PUBLISHED[1]))
    return c


def test_the_checker_accepts_exactly_the_published_code():
    prove(claims(), depth=1)
    reach(claims(), depth=1)


def test_a_checker_of_the_unmodified_code_is_refuted(monkeypatch):
    break_code(monkeypatch, bauer, "_is_word", "~number[0]", "number[0]")
    refute(claims(), "accepts exactly the code", depth=1)
