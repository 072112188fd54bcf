from itertools import combinations

import pytest

from cabsig.cocotb_tests.alsen.published import DEGREES_OF_KK1_SG3, WORDS
from cabsig.models.errors import CabsigError
from cabsig.models.protocol.alsen import BAUER_WORDS, FRAME_SECONDS, bauer_word, steps_of_message


def test_words_are_the_published_ones():
    assert bytes(BAUER_WORDS) == WORDS


def test_published_steps_and_frame_length():
    assert [90 * step for step in steps_of_message(1, 3)] == [d % 360 for d in DEGREES_OF_KK1_SG3]
    assert round(FRAME_SECONDS, 3) == 0.734


def test_distance_is_four_and_the_rotations_are_the_bytes_of_odd_weight():
    assert min((a ^ b).bit_count() for a, b in combinations(BAUER_WORDS, 2)) == 4
    rotations = [word * 0x101 >> turn & 0xFF for word in BAUER_WORDS for turn in range(8)]
    assert sorted(rotations) == [byte for byte in range(256) if byte.bit_count() % 2]


@pytest.mark.parametrize("number", [-1, 16])
def test_a_number_out_of_range_is_refused(number):
    with pytest.raises(CabsigError, match=f"not {number}"):
        bauer_word(number)
