import numpy as np
import pytest

from cabsig.models.physics.yard.point_machine import (
    JAMMED,
    SEIZED,
    SOUND,
    STALLED,
    new_machines,
    step_machines,
)
from cabsig.models.protocol.yard.interface import LEFT, OVERCURRENT, RIGHT


def machines_with(fault, count=1):
    machines = new_machines(count, np.random.default_rng(1))
    machines["fault"] = fault
    return machines


def run(machines, drive, ticks):
    contacts = np.zeros((ticks, len(machines)), np.uint8)
    step_machines(machines, np.full_like(contacts, drive), contacts)
    return contacts


def test_a_throw_takes_half_a_second_to_six_tenths_with_no_detection_on_the_way():
    machines = machines_with(SOUND, 200)
    assert (run(machines, 0, 5) == LEFT).all()
    for way in (RIGHT, LEFT):
        detected = run(machines, way, 100) & (LEFT | RIGHT)
        assert set((detected == 0).sum(axis=0) + 1) == set(range(50, 61))
        assert set(detected.flat) == {0, way}
        assert (detected[59:] == way).all()


def test_each_start_draws_an_inrush_for_a_tenth_of_a_second():
    machines = machines_with(SOUND)
    for way, ticks in ((RIGHT, 40), (LEFT, 30)):
        assert list(np.flatnonzero(run(machines, way, ticks) & OVERCURRENT)) == list(range(10))


@pytest.mark.parametrize("drive", [0, LEFT | RIGHT])
def test_the_blades_stay_where_the_drive_leaves_them(drive):
    machines = machines_with(SOUND)
    run(machines, RIGHT, 20)
    assert not run(machines, drive, 100).any()
    assert machines["place"] == 20


@pytest.mark.parametrize(("fault", "shown"), [(JAMMED, 0), (STALLED, OVERCURRENT)])
@pytest.mark.parametrize(("origin", "way"), [(LEFT, RIGHT), (RIGHT, LEFT)])
def test_an_obstruction_stops_the_throw_but_not_the_return(fault, shown, origin, way):
    machines = machines_with(SOUND)
    run(machines, origin, 60)
    machines["fault"] = fault
    assert (run(machines, way, 200)[45:] == shown).all()
    assert run(machines, origin, 45)[-1] == origin


def test_a_seized_motor_draws_too_much_and_moves_nothing():
    machines = machines_with(SEIZED)
    assert (run(machines, RIGHT, 100) == LEFT | OVERCURRENT).all()
    assert (run(machines, 0, 5) == LEFT).all()
