"""Times are in ticks of 10 ms."""

import numpy as np
import pytest

from cabsig.cocotb_tests.yard.track_relays import random_wiring
from cabsig.models.protocol.yard.interface import CIRCUITS, NODE_CIRCUITS
from cabsig.models.twins.vital.dynamic import PulsedInputTwin
from cabsig.models.twins.yard.circuits import EVERY_INPUT, new_circuits, tick_circuits

FREE, OCCUPIED, OPEN, SHORT = (0, 1), (1, 0), (0, 0), (1, 1)
WATCHED = 28


def run(*spells):
    """`free` and `sound` of one input, whose neighbours are free and must not notice it."""
    circuits, others = new_circuits(1)[0], EVERY_INPUT ^ 1 << WATCHED
    words = CIRCUITS.unpack(
        tick_circuits(circuits, same << WATCHED, others | opposite << WATCHED)
        for (same, opposite), ticks in spells
        for _ in range(ticks)
    )
    assert (words["free"][49:] & words["sound"][49:] & others == others).all()
    return words["free"] >> WATCHED, words["sound"] >> WATCHED


@pytest.mark.parametrize("ticks", [60, 61])
def test_occupied_at_once_and_free_after_half_a_second(ticks):
    free, sound = run((FREE, ticks), (OCCUPIED, 1), (FREE, 60))
    assert list(free) == [0] * 49 + [1] * (ticks - 49) + [0] * 50 + [1] * 11
    assert sound.all()


def test_a_shunt_lost_again_and_again_is_ridden_out():
    free, sound = run(*[(OCCUPIED, 1), (FREE, 49)] * 10)
    assert not free.any()
    assert sound.all()


@pytest.mark.parametrize("wire", [OPEN, SHORT])
@pytest.mark.parametrize("before", [FREE, OCCUPIED])
@pytest.mark.parametrize("ticks", [60, 61])
def test_a_broken_wire_is_occupied_and_a_fault_until_mended(wire, before, ticks):
    free, sound = (bits[ticks:] for bits in run((before, ticks), (wire, 200), (FREE, 50)))
    assert not free[1:248].any()
    assert sound[:15].all()
    assert not sound[16:200].any()
    assert sound[201:].all()
    assert free[-1]


def test_a_contact_in_transit_is_no_fault():
    assert run((FREE, 60), (OPEN, 10), (OCCUPIED, 60))[1].all()


def test_every_input_equals_a_pulsed_input_of_its_own():
    circuits = new_circuits(1)[0]
    singles = [PulsedInputTwin(press_ticks=50) for _ in range(NODE_CIRCUITS)]
    got, expected = [], []
    for same, opposite in random_wiring(np.random.default_rng(3), 2000):
        got.append(tick_circuits(circuits, same, opposite))
        free = sound = 0
        for n, single in enumerate(singles):
            pressed, fault = single.tick(single.test & (opposite >> n & 1 | (same >> n & 1) << 1))
            free, sound = free | pressed << n, sound | (not fault) << n
        expected.append(CIRCUITS.pack({"free": free, "sound": sound}))
    assert got == expected
    assert len(set(got)) > 500
