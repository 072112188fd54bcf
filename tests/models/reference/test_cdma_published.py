from itertools import product

import numpy as np
import pytest

from cabsig.models.physics.interference import tone
from cabsig.models.protocol.cdma import COVER, chips_of_message
from cabsig.models.reference.cdma_published import (
    ROW,
    Described,
    Printed,
    find_row,
    read_bits,
    row_counts,
    strongest_survived,
)

PAIRS = list(product(range(16), repeat=2))
ROW_11 = np.array([int(chip) for chip in "1001100101100110"], bool)


def distances(cover):
    """Chips by which two pairs differ, indexed by shift, pair and pair."""
    signs = np.array([chips_of_message(*pair, cover=cover) for pair in PAIRS]) * 2.0 - 1
    return np.stack([(64 - signs @ np.roll(signs, shift, axis=1).T) / 2 for shift in range(64)])


def test_without_the_cover_256_pairs_collapse_into_66():
    alike = (distances(0) == 0).any(axis=0)
    assert len(np.unique(alike, axis=0)) == 66


def test_with_the_cover_any_shift_differs_in_at_least_18_chips():
    assert distances(COVER)[1:].min() == 18


def test_unshifted_pairs_differ_in_one_bit_of_16_chips_at_least():
    assert distances(COVER)[0][~np.eye(256, dtype=bool)].min() == 16


def test_the_published_staircase():
    counts = row_counts(np.concatenate([~ROW_11, ROW_11, ~ROW_11, ROW_11]))
    assert counts[11].tolist() == [16, 0, 16, 0]
    assert (np.delete(counts, 11, axis=0) == 8).all()


def test_a_count_of_eight_is_a_one():
    chips = np.concatenate([ROW_11 ^ (np.arange(16) < wrong) for wrong in (7, 8, 9, 0)])
    assert read_bits(chips, 11).tolist() == [False, True, True, False]


@pytest.mark.parametrize("link", [Printed(), Described(), Described(limit=2)])
def test_every_pair_is_read_from_a_clean_signal(link):
    sent = np.stack([link.send(chips_of_message(*pair, cover=0)) for pair in PAIRS])
    for (row, command), chips in zip(PAIRS, link.demodulate(sent), strict=True):
        assert (find_row(chips), read_bits(chips, row) @ [8, 4, 2, 1]) == (row, command)


def reads(link, hz, strength):
    current = link.send(chips_of_message(ROW, 0b1010, cover=0))
    chips = link.demodulate(current + tone(link.instants(), hz, strength))
    return read_bits(chips, ROW).tolist() == [True, False, True, False]


@pytest.mark.parametrize(("hz", "published"), [(250, 3), (300, 2)])
def test_the_program_reaches_the_published_ratios_and_the_text_does_not(hz, published):
    assert reads(Printed(), hz, published)
    assert not reads(Described(), hz, published)


def test_the_sweep_finds_the_published_limit_at_300_hz():
    assert strongest_survived(Printed(), 300, phases=1)[ROW, 0] == 2


def test_notches_help_only_on_frequency_and_without_the_limiter():
    assert reads(Described(notches=True), 250, 100)
    assert not reads(Described(notches=True), 251, 10)
    assert not reads(Described(notches=True, limit=2), 250, 100)
