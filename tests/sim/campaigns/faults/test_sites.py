from collections import Counter
from dataclasses import replace

from cabsig.sim.campaigns.faults.instrument import Store
from cabsig.sim.campaigns.faults.sites import KINDS, Sites, part_of


def store(name, width, depth=None):
    return Store(path=tuple(name.split(".")), width=width, depth=depth, slot=0)


def lane(number):
    prefix = f"receiver.redundant.lane{number}.fir"
    return [store(f"{prefix}.taps", 16, 4096), store(f"{prefix}.${number}7", 8)]


STORES = [*lane(0), *lane(1), store("receiver.redundant.roster.voting", 2), store("valve.o", 1)]
WINDOW = range(100, 200)
SITES = Sites(STORES, WINDOW)


def test_large_memories_do_not_drown_the_rest():
    faults = [SITES.draw("single", 1, trial)[0] for trial in range(2000)]
    parts = Counter(part_of(fault.store) for fault in faults)
    assert set(parts) == {"lane memories", "lane registers", "voter and roster", "valve"}
    assert all(420 < count < 580 for count in parts.values())
    assert {fault.store for fault in faults} == set(STORES)
    assert {fault.kind for fault in faults} == set(KINDS)
    assert all(f.sample in WINDOW and f.bit < f.store.width for f in faults)
    assert all(f.word < (f.store.depth or 1) for f in faults)


def test_a_trial_depends_on_seed_and_number_alone():
    assert Sites(STORES, WINDOW).draw("double", 3, 17) == SITES.draw("double", 3, 17)
    assert len({SITES.draw("double", seed, trial) for seed in (3, 4) for trial in (17, 18)}) == 4


def test_two_faults_are_in_two_stores():
    for trial in range(200):
        first, second = SITES.draw("double", 0, trial)
        assert first.store != second.store


def test_a_common_cause_strikes_the_same_place_in_another_lane():
    for trial in range(50):
        first, second = SITES.draw("common-cause", 0, trial)
        assert {first.store, second.store} in map(set, zip(lane(0), lane(1), strict=True))
        assert replace(second, store=first.store) == first
