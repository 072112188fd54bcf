import random
from itertools import combinations

from crccheck.crc import Crc, Crc16Dnp

from cabsig.models.interface import CODE_BITS, SEALED, SEALED_CONTENT, WORD
from cabsig.models.protocol.safety_code import POLYNOMIAL, START, safety_code
from cabsig.models.twins.vital.safety_code import sealed_reports

BITS = SEALED_CONTENT.width


def test_the_code_equals_an_independent_crc():
    # That one takes whole bytes, so the odd bits come first, as zeros that end in the start value.
    start = START
    for _ in range(-BITS % 8):
        start = (start ^ (1 << CODE_BITS | POLYNOMIAL)) >> 1 if start & 1 else start >> 1
    crc, rng = Crc(CODE_BITS, Crc16Dnp.poly(), start, reflect_input=True), random.Random(1)
    for content in (0, (1 << BITS) - 1, *(rng.getrandbits(BITS) for _ in range(200))):
        padded = content << -BITS % 8
        assert safety_code(content) == crc.calc(padded.to_bytes((BITS + 7) // 8, "little"))


def test_five_wrong_bits_always_show_and_six_may_not():
    """The code is linear, so two sets of wrong bits with one effect make an unseen error."""
    effects = [safety_code(1 << bit) ^ safety_code(0) for bit in range(BITS)]
    effects += [1 << bit for bit in range(CODE_BITS)]
    up_to_two = [0, *effects, *(a ^ b for a, b in combinations(effects, 2))]
    three = [a ^ b ^ c for a, b, c in combinations(effects, 3)]
    assert len(set(up_to_two)) == len(up_to_two)
    assert set(up_to_two).isdisjoint(three)
    assert len(set(three)) < len(three)


def test_all_zeros_and_all_ones_are_not_valid():
    assert safety_code(0) != 0
    assert safety_code((1 << BITS) - 1) != (1 << CODE_BITS) - 1


def test_reports_are_stamped_in_turn_and_sealed_over_all_their_content():
    words = WORD.zeros(3)
    words["cdma"]["command"] = 9
    reports = sealed_reports(words, 4094, alsen_swap=True)
    assert reports["stamp"].tolist() == [4094, 4095, 0]
    assert (reports["word"] == words).all()
    assert reports["alsen_swap"].all()
    for sealed in map(SEALED.pack, reports):
        assert sealed >> BITS == safety_code(sealed % (1 << BITS))
