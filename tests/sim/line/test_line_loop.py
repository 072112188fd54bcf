import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.train import KMH, STOCK
from cabsig.models.protocol.radio.safe_link import TIMEOUT_S
from cabsig.sim.control.block_centre.centre import GUARD_M
from cabsig.sim.line.loop import run_line
from tests.sim.line.short_line import events, failures, line_of, run

PASSENGER = STOCK["passenger"]
ALONE = "train = [{ at_m = 500, kmh = 72, driver.cruise_kmh = 72 }]\n"
# The leader's tail stands at 1550 m, in the middle of a block.
FOLLOWING = "train = [{ at_m = 1900, driver.cruise_kmh = 0 }, { at_m = 800, kmh = 40 }]\n"


@pytest.mark.parametrize(
    ("level", "least_m", "most_m"), [(1, 800, 1000), (2, 1200, 1550 - GUARD_M)]
)
def test_only_level_2_lets_a_train_into_an_occupied_block(level, least_m, most_m):
    record = run(90, f"{FOLLOWING}radio.level = {level}")
    last = record.trains[1].samples[-1]
    assert failures(record) == []
    assert least_m < last["head_m"] < most_m
    assert (last["speed_kmh"], last["gap_m"]) == (0, pytest.approx(1550 - last["head_m"]))


def test_a_train_placed_at_speed_in_another_trains_block_starts_on_the_radio():
    record = run(5, "train = [{ at_m = 1990, length_m = 20 }, { at_m = 1100, kmh = 40 }]")
    assert record.trains[1].samples["mode"].all()
    assert events(record, "brake") == []


@pytest.mark.parametrize("spell", ["outage = [{}]", "link_fault = [{ kind = 'loss' }]"])
def test_what_holds_at_the_start_held_while_the_radio_warmed_up(spell):
    assert not run(2, ALONE + spell).trains[0].samples["link_alive"].any()


def test_a_signal_closed_from_the_start_ends_the_first_authority():
    record = run(2, ALONE + "order = [{ kind = 'closed', signal = '2' }]")
    assert set(record.trains[0].samples["authority_m"]) == {2000}


@pytest.mark.parametrize(("level", "moves"), [(1.0, True), (0.01, False)])
def test_without_radio_a_train_has_only_what_its_receiver_decodes(level, moves):
    line = line_of(12, "train = [{ at_m = 100 }]\noutage = [{}]")
    line.line.signals[0] = line.line.signals[0].model_copy(update={"level": level})
    assert bool(events(run_line(line, engine="model"), "start")) == moves


@pytest.mark.slow
def test_the_gateware_gives_the_same_run_through_a_loss_of_radio():
    text = "train = [{ at_m = 2950, kmh = 60 }, { at_m = 950, kmh = 40 }]\n"
    # With two codes the receiver is the whole one, whose simulator other tests have built.
    text += "outage = [{ from_s = 1, until_s = 10 }]\nline.code = ['alsen', 'cdma']"
    model, rtl = run(14, text, "model"), run(14, text, "rtl")
    assert (rtl.engine, failures(rtl), rtl.events) == ("rtl", [], model.events)
    for ours, theirs in zip(rtl.trains, model.trains, strict=True):
        assert ours.samples.tobytes() == theirs.samples.tobytes()
        _, *modes = events(rtl, "mode", ours.name)
        assert [each.detail for each in modes] == ["fixed-block", "moving-block"]
        assert modes[0].t == pytest.approx(TIMEOUT_S, abs=1.5)
    heard = [[each.text for each in events(rtl, "message", name)] for name in "12"]
    assert heard[0] != heard[1]


def test_a_stop_order_from_the_start_is_told():
    (brake,) = events(run(1, ALONE + "command = [{ kind = 'stop' }]"), "brake")
    assert (brake.t, brake.detail) == (0, "radio-stop")


def test_a_vented_pipe_stops_a_train_in_the_distance_of_its_brake():
    record = run(30, ALONE + "incident = [{ kind = 'emergency-brake', train = '1' }]")
    speed = 72 * KMH
    braking_m = speed * PASSENGER.brake_lag_s + speed**2 / (2 * PASSENGER.emergency_rate)
    assert events(record, "stop")[0].position_m - 500 == pytest.approx(braking_m, rel=0.05)


def test_a_train_that_stopped_dead_goes_on_afterwards():
    incident = "incident = [{ kind = 'dead-stop', train = '1', from_s = 2, until_s = 10 }]"
    record = run(20, ALONE + incident)
    assert events(record, "stop")[0].position_m == events(record, "sudden-stop")[0].position_m
    assert events(record, "start")[0].t > 10


def test_wagons_left_behind_hold_the_follower_after_their_train_has_gone():
    text = "train = [{ at_m = 3700, kmh = 40 }, { at_m = 2600, kmh = 40 }]\n"
    record = run(90, text + "incident = [{ kind = 'parted', train = '1', wagons_m = 100 }]")
    (wagons,), (leader, follower) = record.wagons, record.trains
    rest, last = wagons.samples[-1], follower.samples[-1]
    assert failures(record) == []
    assert [each.train for each in events(record, "end-of-line")] == ["1"]
    assert rest["head_m"] - rest["tail_m"] == pytest.approx(100)
    assert leader.samples["head_m"][-1] - leader.samples["tail_m"][-1] == pytest.approx(250)
    assert (last["speed_kmh"], last["gap_m"] > GUARD_M) == (0, True)
    assert last["gap_m"] == pytest.approx(rest["tail_m"] - last["head_m"])


def test_a_train_is_on_the_fixed_blocks_while_it_is_not_proved_whole():
    incident = "incident = [{ kind = 'not-proved-whole', train = '1', from_s = 2, until_s = 5 }]"
    _, falls_back, recovers = events(run(9, ALONE + incident), "mode")
    assert (falls_back.detail, recovers.detail) == ("fixed-block", "moving-block")
    assert 2 < falls_back.t < 2.5 < 5 < recovers.t


def test_trains_enter_in_turn_and_faults_keep_to_their_train_and_the_lines_clock():
    text = "train = [{ at_m = 3500 }, { from_s = 20, kmh = 100 }, {}]\n"
    slip = "kind = 'odometer-slip', odometer = 'a', factor = 2, train = '2', from_s = 24"
    record = run(26, f"{text}fault = [{{ {slip} }}]")
    (enters,), (fault,) = events(record, "enters"), events(record, "fault")
    assert (enters.train, fault.train, len(record.trains[2].samples)) == ("2", "2", 0)
    assert 20 <= enters.t < 21.2
    assert fault.t == pytest.approx(24, abs=0.2)
    (check,) = events(record, "check", "2")
    assert (check.detail, check.t) == ("overspeed", pytest.approx(24, abs=0.5))


def test_the_run_ends_when_the_last_train_has_left():
    assert run(60, ALONE.replace("500", "3900")).seconds == pytest.approx(100 / 20, abs=0.2)


def test_a_permission_is_for_its_own_signal():
    text = "train = [{ at_m = 900 }]\norder = [{ kind = 'closed', signal = '1' }]\n"
    for signal, passes in (("1", True), ("2", False)):
        record = run(40, f"{text}command = [{{ kind = 'pass-red', signal = '{signal}' }}]")
        assert (bool(events(record, "red-signal")), failures(record)) == (passes, [])
        assert events(record, "brake") == []


def test_the_seed_decides_the_links_faults():
    text = ALONE + "link_fault = [{ kind = 'corruption', rate = 0.5 }]"
    first, again, other = (run(10, text, seed=seed).trains[0].refusals for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"engine": "board"}, "choose rtl or model"),
        ({"seed": -1}, "a seed is zero or more"),
        ({"without": ["brakes"]}, "no mechanism 'brakes'"),
        ({"train": "1", "vcd": "a.vcd"}, "no waveforms"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(CabsigError, match=cause):
        run(1, ALONE, **options)


def test_the_length_sensor_measures_what_passes_and_not_what_set_out():
    train = "radio.length_sensor_m = 700\ntrain = [{ at_m = 650, kmh = 72, length_m = 300 }]\n"
    parting = 'incident = [{ kind = "parted", train = "1", wagons_m = 200 }]'
    for text, length_m in ((train, 300), (train.replace("650", "400") + parting, 100)):
        (measured,) = events(run(35, text), "measured")
        assert float(measured.text.split()[-2]) == pytest.approx(length_m, abs=4)
