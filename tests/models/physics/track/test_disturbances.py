import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.interference import AC_HARMONICS, Traction
from cabsig.models.physics.track import layout
from cabsig.models.physics.track.disturbances import SteppedTraction
from cabsig.models.physics.track.layout import Circuit, Track
from tests.models.physics.track.rides import ALSEN, PLAIN, amperes_at, messages, ride, rms

pytestmark = pytest.mark.slow

TWO = Track((Circuit(-1000, 0), Circuit(0, 1000)))


def test_stepped_traction_is_the_exact_one_within_a_third_of_a_percent():
    exact, stepped = (
        kind(np.random.default_rng(4), AC_HARMONICS) for kind in (Traction, SteppedTraction)
    )
    t = 3600 + np.arange(200 * 1024) / 8000
    ours = np.concatenate([stepped(step) for step in np.split(t, 200)])
    assert abs(ours - exact(t)).max() < 0.003 * abs(ours).max()


@pytest.mark.parametrize(
    ("kind", "options", "hz", "amperes", "within"),
    [
        (layout.TractionCurrent, {"scale": 0.5}, 50, 15, 0.25),
        (layout.TractionCurrent, {"kind": "dc"}, 300, 5, 0.3),
        # Keyed half the time, a carrier keeps half its amplitude and gives 1/π to a sideband.
        (layout.TonalCircuit, {"hz": 580, "amperes": 2}, 580, 1, 0.02),
        (layout.TonalCircuit, {"hz": 420, "keying_hz": 12, "amperes": 2}, 432, 2 / np.pi, 0.02),
        (layout.Circuit25Hz, {"amperes": 0.8}, 25, 0.8, 0.01),
    ],
)
def test_a_tone_has_its_level_in_its_stretch_and_none_outside(kind, options, hz, amperes, within):
    samples, _ = ride(PLAIN, [kind(start_m=10, end_m=20, **options)], kmh=36, seconds=3.5)
    assert np.flatnonzero(samples)[0] == pytest.approx(8000, abs=500)
    assert not samples[:8000].any()
    assert amperes_at(samples[10000:14000], hz) == pytest.approx(amperes, rel=within)
    assert not samples[24000:].any()


@pytest.mark.parametrize(("place_m", "amperes"), [(500, 8), (470, 4), (590, 0.8)])
def test_a_power_lines_field_falls_with_distance(place_m, amperes):
    crossing = layout.PowerLine(at_m=500, amperes=8, reach_m=30)
    assert rms(ride(PLAIN, [crossing], start_m=place_m)[0]) == pytest.approx(amperes, rel=0.01)


def test_arcing_comes_at_its_rate_and_height():
    samples, _ = ride(PLAIN, [layout.RelayArcing(amperes=6, per_second=5)], seconds=40)
    jumps = abs(np.diff(samples)) * 0.004
    assert np.sum(jumps > 3) == pytest.approx(200, abs=45)
    assert np.median(jumps[jumps > 3]) == pytest.approx(6, rel=0.07)


@pytest.mark.parametrize("kmh", [5, 250])
def test_a_joint_is_a_gap_and_then_a_kick(kmh):
    speed = kmh / 3.6
    quiet = layout.InsulatedJoint(at_m=0, gap_m=3, kick_amperes=0)
    samples, _ = ride(TWO, [quiet], [[ALSEN]] * 2, start_m=-speed, kmh=kmh, seconds=4)
    gap_ends = 8000 + round(8000 * 3 / speed)
    assert rms(samples[7800:8000]) > 0.4
    assert abs(np.diff(samples[8002 : gap_ends - 1])).max() <= 1
    assert rms(samples[gap_ends : gap_ends + 200]) > 0.2

    samples, _ = ride(TWO, feeds=[[], []], start_m=-speed, kmh=kmh, seconds=4)
    assert samples.argmax() == pytest.approx(8000 + 8000 * 1.5 / speed, abs=1.1)
    assert samples.max() * 0.004 == pytest.approx(5, rel=0.01)


def test_a_kick_at_the_end_of_a_step_dies_away_in_the_next():
    samples, _ = ride(TWO, feeds=[[], []], start_m=1.5 - 10 * 1019.5 / 8000, kmh=36)
    assert samples.argmax() == 1020
    assert samples[1020 + 16] / samples[1020] == pytest.approx(np.exp(-1), abs=0.03)


def test_a_magnetised_part_is_felt_only_by_a_moving_coil():
    def peak(kmh):
        frog = layout.MagnetisedPart(at_m=5, amperes=10)
        return abs(ride(PLAIN, [frog], kmh=kmh, seconds=36 / kmh)[0]).max() * 0.004

    assert peak(250) == pytest.approx(10, rel=0.1)
    assert peak(1) < 1


def test_magnetised_rails_repeat_with_each_rail():
    samples, _ = ride(PLAIN, [layout.MagnetisedRails()], start_m=10, kmh=180, seconds=3)
    assert abs(samples).max() * 0.004 == pytest.approx(3, rel=0.1)
    assert samples[:4000].argmin() == pytest.approx(8000 * (15 - 0.3) / 50, abs=10)
    np.testing.assert_allclose(samples[8000:12000], samples[12000:16000], atol=1)


def test_crosstalk_is_read_where_it_is_strong_and_the_track_has_no_code():
    other = ("alsen", {"kk": 6, "sg": 9})

    def read(amperes, feed):
        crosstalk = layout.Crosstalk(channel="alsen", message=other[1], amperes=amperes)
        return messages(ride(PLAIN, [crosstalk], [feed], seconds=8)[0])

    assert read(0.2, []) == [other]
    assert read(0.05, []) == []
    assert read(0.05, [ALSEN]) == [ALSEN]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Circuit(100, 100), "must end after its start"),
        (lambda: Circuit(0, np.inf), "must end after its start"),
        (lambda: Circuit(0, 100, ballast=0), "ballast must be above zero"),
        (lambda: Circuit(0, 100, break_m=101), "101 m is outside"),
        (lambda: Track((Circuit(0, 100), Circuit(90, 200))), "from 90 m starts before"),
        (lambda: layout.TractionCurrent(kind="steam"), "choose ac or dc"),
        (lambda: layout.TonalCircuit(hz=500), "choose 420, 480"),
        (lambda: layout.RelayArcing(start_m=5, end_m=4), "must be beyond"),
        (lambda: layout.PowerLine(at_m=0, amperes=np.nan), "amperes must be"),
        (lambda: layout.Crosstalk(channel="alsen", message={"kk": 1}), "has kk, sg"),
    ],
)
def test_an_impossible_layout_is_refused(make, words):
    with pytest.raises(CabsigError, match=words):
        make()
