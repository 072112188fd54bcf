import pytest

from cabsig.models.twins.vital.dynamic import RELEASE_SECONDS, DynamicOutputTwin, Valve

BEAT_SECONDS = 0.008


def beaten(valve, beats, seconds=BEAT_SECONDS):
    output = DynamicOutputTwin()
    levels = [(output.clock(True, True), output.clock(False, True))[1] for _ in range(beats)]
    return [valve.drive(level, seconds) for level in levels]


def test_beats_pick_the_valve_up_and_hold_it():
    held = beaten(Valve(), 200)
    assert not held[0]
    assert all(held[6:])


@pytest.mark.parametrize("level", [False, True])
@pytest.mark.parametrize("seconds", [BEAT_SECONDS, 1e-7])
def test_a_stuck_output_releases_the_valve_in_its_time(level, seconds):
    valve = Valve()
    assert beaten(valve, 200, seconds)[-1]
    assert valve.drive(level, RELEASE_SECONDS / 2)
    assert not valve.drive(level, RELEASE_SECONDS / 2)


def test_rare_edges_never_pick_the_valve_up():
    assert not any(beaten(Valve(), 200, RELEASE_SECONDS / 2))
