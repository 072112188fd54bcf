"""Every shipped scenario passes, fails without the mechanism it shows, and suits both engines."""

from functools import cache, partial

import numpy as np
import pytest

from cabsig.models.interface import Design
from cabsig.sim.cosimulation import world
from cabsig.sim.formats.alsen_table import EXAMPLE_TABLE
from cabsig.sim.scenario import load_scenario, shipped_scenarios
from cabsig.sim.trip import loop

pytestmark = pytest.mark.slow
NAMES = [name for name in shipped_scenarios() if load_scenario(name).kind == "trip"]


@cache
def on_the_model(name):
    return loop.run_trip(load_scenario(name), engine="model")


def failures(record):
    return [f"{each.expectation}: {each.found}" for each in record.outcomes if not each.met]


@pytest.mark.parametrize("name", NAMES)
def test_it_passes(name):
    assert failures(on_the_model(name)) == []


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.evidence
def test_the_gateware_gives_the_same_trip(name):
    model, rtl = on_the_model(name), loop.run_trip(load_scenario(name), engine="rtl")
    assert (rtl.engine, failures(rtl)) == ("rtl", [])
    assert rtl.events == model.events
    for column in model.steps.dtype.names:
        np.testing.assert_array_equal(rtl.steps[column], model.steps[column], column)


class Bench:
    """A shipped scenario with something taken out. It stops once the loss must have shown."""

    def __init__(self, name, monkeypatch, folder):
        self.trip, self.patch, self.folder = load_scenario(name), monkeypatch.setattr, folder

    def change(self, part, **values):
        changed = getattr(self.trip, part).model_copy(update=values)
        self.trip = self.trip.model_copy(update={part: changed})
        return self

    def run(self, seconds, *without):
        trip = self.trip.model_copy(update={"seconds": seconds})
        return loop.run_trip(trip, engine="model", without=without)


def no_flashing_white(bench):
    table = bench.folder / "table.toml"
    rows = EXAMPLE_TABLE.read_text().splitlines()
    table.write_text("\n".join(row for row in rows if "flashing-white" not in row))
    return bench.change("line", table=str(table)).run(22)


def no_cdma_channel(bench):
    bench.patch(loop, "Design", partial(Design, channels=("alsen", "alsn")))
    return bench.run(2)


def no_third_lane(bench):
    bench.patch(loop, "Design", partial(Design, redundancy="2oo2"))
    return bench.run(18)


def no_track_relay(bench):
    bench.patch(world, "faulty_blocks_of", lambda trip: [])
    return bench.run(2)


# For each scenario: how its mechanism is taken out, and the start of the failure that follows.
TAKEN_OUT = [
    (
        "four-free-blocks",
        lambda bench: bench.run(25, "bridging"),
        "the cab shows green and nothing else: green, white, green",
    ),
    (
        "approaching-red",
        lambda bench: bench.change("train", at_m=4750, kmh=20).run(25, "braking-curve"),
        "the permitted speed is at most 25 km/h from 4830 m: 60 km/h",
    ),
    (
        "passing-red",
        lambda bench: bench.run(38, "passed-red"),
        "emergency brake for passed-red: overspeed",  # The next line of defence.
    ),
    (
        "reckless-freight",
        lambda bench: bench.run(55, "authority", "braking-curve"),
        "the train stops before 1100 m: got to 1",
    ),
    (
        "uncoded-section",
        lambda bench: bench.run(45, "loss-of-code"),
        "the cab shows white from 450 m up to 800 m: green",
    ),
    ("call-on", no_flashing_white, "the cab shows flashing-white up to 600 m after 20 s: red-y"),
    (
        "sleeping-driver",
        lambda bench: bench.run(45, "vigilance"),
        "emergency brake for vigilance: none",
    ),
    (
        "alsn-power-line",
        lambda bench: bench.change("line", alsn_carrier="50").run(36),
        "the receiver decodes green: no code",
    ),
    ("cdma-250", no_cdma_channel, "the cab shows green: white"),
    (
        "crosstalk",
        lambda bench: bench.run(36, "tuning"),
        "the cab shows white from 320 m up to 700 m: green, 6 free blocks",
    ),
    ("broken-rail", no_track_relay, "the cab shows red-yellow until 35 s: green"),
    ("rollaway", lambda bench: bench.run(32, "rollaway"), "the speed is at most 5 km/h: "),
    ("failed-lane", no_third_lane, "the cab shows green: white"),
]


def test_every_scenario_has_a_mechanism_to_take_out():
    assert sorted(name for name, _, _ in TAKEN_OUT) == sorted(NAMES)


@pytest.mark.parametrize(("name", "run", "failure"), TAKEN_OUT, ids=[row[0] for row in TAKEN_OUT])
def test_it_fails_without_its_mechanism(name, run, failure, monkeypatch, tmp_path):
    failed = failures(run(Bench(name, monkeypatch, tmp_path)))
    assert any(text.startswith(failure) for text in failed), failed
    if name in ("uncoded-section", "crosstalk"):
        assert failed[-1].startswith("no aspect is more permissive")
