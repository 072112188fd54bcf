"""Under format 2 no driver takes a train past a red on the map, and a careful one gets on."""

import tomllib

import pytest

from cabsig.models.physics.train import Controls
from cabsig.sim.control.onboard.ports import LineMap, MapObject, TrainData
from cabsig.sim.control.onboard.replay import replay
from cabsig.sim.scenario import Trip, load_scenario
from cabsig.sim.trip.loop import run_trip
from tests.red_runs import RECKLESS, Trickster, random_ride, ride
from tests.sim.control.onboard.cab import YELLOW, Cab
from tests.sim.line import short_line

SEEDS = range(27)


def trip_of(text, *ends, uncoded=(), format=2):
    """The signals are named after their places."""
    written = tomllib.loads(text)
    written.setdefault("line", {})["signals"] = [
        {"name": str(m), "at_m": m} | ({"code": "none"} if m in uncoded else {}) for m in ends
    ]
    return Trip.model_validate({"format": format, "seconds": 300} | written)


def order(signal, more="", kind="closed"):
    return f'\n[[order]]\nkind = "{kind}"\nsignal = {signal}\n{more}\n'


def fault(kind, more=""):
    return f'\n[[fault]]\nkind = "{kind}"\n{more}\n'


@pytest.mark.parametrize(("kind", "per_mille"), [("freight", -10), ("passenger", 0)])
def test_a_driver_who_answers_and_does_not_brake_passes_only_under_format_1(kind, per_mille):
    text = f"""
        line.gradients = [{{ per_mille = {per_mille} }}]
        train = {{ kind = "{kind}", kmh = 55 }}
        driver = {{ kind = "passes-red", pass_kmh = 55 }}
        {order(1000)}"""
    assert ride(trip_of(text, 1000, 2000, format=1), 1000).short_m < 0
    held = ride(trip_of(text, 1000, 2000), 1000)
    assert (held.standing, held.brakes[-1]) == (True, "authority")
    assert 10 < held.short_m < 60


@pytest.mark.slow
def test_no_driver_takes_any_train_past_a_red():
    runs = [random_ride(seed) for seed in SEEDS]
    assert [drawn for drawn, run in runs if run.short_m <= 0] == []
    assert {drawn["driver"] for drawn, _ in runs} == set(RECKLESS)
    assert len({drawn["kind"] for drawn, _ in runs}) == 3
    assert sum("authority" in run.brakes for _, run in runs) > len(runs) / 2


def test_the_same_runs_pass_a_red_under_format_1():
    assert any(random_ride(seed, format=1)[1].short_m <= 0 for seed in SEEDS)


@pytest.mark.parametrize("without", [(), ("gradient",)])
def test_the_curve_needs_the_maps_gradients(without):
    text = 'line.gradients = [{ per_mille = -30 }]\ntrain.kind = "freight"' + order(600)
    run = ride(trip_of(text, 600, 900), 600, Trickster("flat-out"), without=without)
    assert (run.short_m <= 0) == bool(without)


@pytest.mark.parametrize("kind", ["freight", "passenger", "high-speed"])
@pytest.mark.parametrize(("code", "per_mille"), [("alsn", -20), ("cdma", 5)])
def test_a_careful_driver_draws_up_near_the_signal_unbraked(kind, code, per_mille):
    text = f"""
        line = {{ code = "{code}", gradients = [{{ per_mille = {per_mille} }}] }}
        train = {{ kind = "{kind}", kmh = 50 }}
        {order(1200)}"""
    run = ride(trip_of(text, 400, 1200, 2000), 1200)
    assert (run.brakes, run.standing) == ((), True)
    assert 50 < run.short_m < 100


def test_nor_is_one_braked_on_a_fall_when_the_error_of_position_has_grown():
    drawn, run = random_ride(10013, careful=True)
    assert {"kind": "fixes-lost"} in drawn["trip"]["fault"]
    assert (drawn["slope"] < 0, run.brakes, run.standing) == (True, (), True)


PERMISSION = '\n[[radio]]\nkind = "pass-red"\nfrom_s = 5\n'
# What must get by: the scenario, its signals and uncoded blocks, and the place to be reached.
LET_BY = {
    "a permission": ("train.at_m = 280" + order(300) + order(500) + PERMISSION, (), 550),
    "an open signal after a permission": (order(300) + PERMISSION + "until_s = 90", (), 550),
    "an open signal after a call-on": (order(300, kind="call-on"), (), 550),
    "a signal that clears": ("train.at_m = 295" + order(300, "until_s = 10"), (), 550),
    "a start on the joint": ("train.at_m = 300", (), 550),
    "a line with no code": ("train.kmh = 35", (300, 500, 800), 799),
    "a code that is lost": ("train.kmh = 35" + fault("frames-lost"), (), 550),
    "a light engine": ('train = { kind = "freight", mass_t = 100, length_m = 20 }', (), 550),
}


@pytest.mark.parametrize(("text", "uncoded", "goal_m"), LET_BY.values(), ids=LET_BY)
def test_a_careful_driver_gets_by(text, uncoded, goal_m):
    run = ride(trip_of(text, 300, 500, 800, uncoded=uncoded), goal_m)
    assert (run.short_m <= 0, run.brakes) == (True, ())


class Backs(Trickster):
    """Backs over the signal at 300 m, and runs at it again at once."""

    backing = True

    def _drive(self, t, display, kmh, distance_m):
        self.backing &= display.position_m > 270
        return Controls(1.0, 0, 1) if not self.backing else Controls(float(kmh > -5), 0, -1)


class Waits(Trickster):
    def _drive(self, t, display, kmh, distance_m):
        return Controls(brake=1.0) if t < 15 else super()._drive(t, display, kmh, distance_m)


def slip(odometer, factor):
    return fault("odometer-slip", f'odometer = "{odometer}"\nfactor = {factor}')


NO_FIXES = fault("fixes-lost")
GAP = "from_s = 2\nuntil_s = 40"
# What must not: the scenario, its signals, the red among them, and the driver.
HELD = {
    "the signal after a permission that has ended": (
        "train.at_m = 250" + order(300) + order(600) + PERMISSION + "until_s = 25",
        (300, 600, 900),
        600,
        lambda: Trickster("rides-the-curve", lies=False),
    ),
    "a signal that closes on a train standing at it": (
        "train.at_m = 290" + order(300, "from_s = 2") + order(600),
        (300, 600, 900),
        300,
        lambda: Waits("flat-out"),
    ),
    "the same within a metre, where the code had shown more": (
        "train.at_m = 299" + order(300, "from_s = 2"),
        (300, 600, 900),
        300,
        lambda: Waits("flat-out"),
    ),
    "a signal that closes while no code is heard": (
        "train.kmh = 35" + order(600, "from_s = 10") + fault("frames-lost"),
        (600, 900, 1200),
        600,
        lambda: Trickster("rides-the-curve", lies=False),
    ),
    "a signal that closes two short blocks ahead of a green": (
        "train = { at_m = 700, kmh = 115 }" + order(1700, "from_s = 1"),
        (1500, 1600, 1700, 3000, 4500),
        1700,
        lambda: Trickster("coasts"),
    ),
    "a brake let go on a steep fall": (
        'line.gradients = [{ per_mille = -45 }]\ndriver.kind = "unbraked"\n'
        'train = { kind = "freight", at_m = 290, brake_delay_s = 10 }' + order(300),
        (300, 600),
        300,
        lambda: None,
    ),
    "a wheel that spins into the next block, with no fixes": (
        "train.kmh = 10" + order(700) + NO_FIXES + slip("b", 2),
        (400, 700, 2000),
        700,
        lambda: Trickster("coasts"),
    ),
    "a crawl on a locked wheel, with no fixes": (
        "seconds = 500\ntrain.at_m = 265" + order(300) + NO_FIXES + slip("a", 0),
        (300, 600),
        300,
        lambda: Crawls("inches"),
    ),
    "a run that no odometer counted, with no fixes": (
        "train.kmh = 55"
        + order(600)
        + NO_FIXES
        + fault("odometer-a-lost", GAP)
        + fault("odometer-b-lost", GAP),
        (600, 900),
        600,
        lambda: Trickster("flat-out"),
    ),
}


class Crawls(Trickster):
    """Too slowly for the odometers' whole km/h to show it."""

    def _drive(self, t, display, kmh, distance_m):
        return Controls(traction=0.05 if kmh < 0.4 else 0.001)


@pytest.mark.parametrize(("text", "ends", "red_m", "driver"), HELD.values(), ids=HELD)
def test_there_is_no_way_round(text, ends, red_m, driver):
    run = ride(trip_of(text, *ends), red_m, driver())
    assert run.short_m > 0
    assert run.standing
    assert run.brakes


def test_a_signal_that_the_train_has_backed_past_must_be_shown_open_again():
    text = "train = { at_m = 305, length_m = 100 }" + order(300, "from_s = 1")
    trip = trip_of(text + fault("frames-lost"), 300, 600, 900)
    assert ride(trip, 320, Backs("", lies=True)).short_m > 0


def test_the_code_from_beyond_a_signal_does_not_open_it_to_a_train_that_has_backed():
    signals = LineMap(objects=tuple(MapObject(m, str(m)) for m in (300, 600, 900)))
    with Cab(signals, TrainData(start_m=302, protected=True), kk=YELLOW) as cab:
        assert cab.run(3).authority_m == 900
        cab.run(2, kmh=-10, reverser=-1)
        assert cab.run(10, kmh=0).authority_m == 300
        assert cab.run(2).authority_m == 600


def test_the_drivers_word_counts_only_where_no_code_could_tell():
    def liar_passes(red_m, text, uncoded):
        trip = trip_of("train.kmh = 30" + order(red_m) + text, 300, 600, 900, uncoded=uncoded)
        return ride(trip, red_m, Trickster("rides-the-curve")).short_m <= 0

    assert liar_passes(300, "", (300,))
    assert not liar_passes(600, "", (600,))
    assert not liar_passes(900, fault("frames-lost"), ())


def test_a_signal_that_closes_too_late_is_passed_with_the_brake_on_and_no_creeping_follows():
    trip = trip_of("train.kmh = 80" + order(300, "from_s = 2"), 300, 900, 1500)
    run = ride(trip, 900, Trickster("coasts"))
    assert (run.brakes, run.standing) == (("authority",), True)
    assert 300 < run.short_m < 600


@pytest.mark.parametrize("format", [1, 2])
def test_a_train_with_no_radio_on_a_line_is_protected_too(format):
    text = f"""
        format = {format}
        driver = {{ kind = "passes-red", pass_kmh = 55 }}
        train = [{{ at_m = 600, kmh = 55, equipped = false }}]
        {order(1)}"""
    assert bool(short_line.failures(short_line.run(45, text))) == (format == 1)


def test_a_train_with_a_radio_level_does_not_move_up_to_one_in_its_block():
    text = "format = 2\nradio.level = 1\ntrain = [{ at_m = 900, length_m = 100 }, { at_m = 750 }]"
    record = short_line.run(30, text + order(1))
    assert set(record.trains[1].samples["head_m"]) == {750}


@pytest.mark.parametrize("format", [1, 2])
def test_a_record_replays_under_the_rules_it_was_made_by(format, tmp_path):
    trip = load_scenario("reckless-freight").model_copy(update={"format": format, "seconds": 12})
    run_trip(trip, engine="model", recorder=tmp_path / "trip")
    first, setup = (tmp_path / "trip").read_text().splitlines()[:2]
    assert (first, "protected" in setup) == (f"cabsig-recorder {format}", format == 2)
    result = replay(tmp_path / "trip")
    assert (result.complete, result.difference, result.damage) == (True, None, None)
    assert ("authority" in [event.detail for event, _ in result.events]) == (format == 2)
