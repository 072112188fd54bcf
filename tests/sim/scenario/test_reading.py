import re

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.track import layout
from cabsig.sim.scenario import load_scenario, shipped_scenarios

HEAD = """format = 1
seconds = 60
[line]
signals = [{ name = 3, at_m = 1000 }, { name = "1", at_m = 2000 }]
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "mine.toml")

    return write_and_load


def entry(table, keys):
    return f"{HEAD}[[{table}]]\n" + keys.replace("; ", "\n")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (HEAD + "wether = 'wet'", "line: no key is named 'wether'; did you mean weather?"),
        (HEAD + "weather = 'wett'", "line.weather: cannot be 'wett'; did you mean wet?"),
        (HEAD + "code = ['alsn', 'none']", "line.code: none must stand alone"),
        (HEAD + "limits = [{ from_m = 9, to_m = 5, kmh = 40 }]", "line.limits[1]: to_m should"),
        (HEAD + "turnouts = [{ at_m = 2500 }]", "line.turnouts[1].at_m: should be before the last"),
        (HEAD.replace("2000", "900"), "line.signals[2].at_m: should be 50 to 50000 m beyond 1000"),
        (HEAD.replace('"1"', '"3"'), "line.signals[2].name: another signal is named '3'"),
        (HEAD.replace("60", "1e9"), "seconds: should be less than or equal to 14400"),
        (HEAD.replace("60", "nan"), "seconds: should be a finite number"),
        (HEAD.replace("format = 1", "format = 3"), "format: this release reads 1 and 2, not 3"),
        ("kind = 'ferry'\n" + HEAD, "kind: cannot be 'ferry'"),
        (HEAD + "[train]\nkind = 'freight'\nkmh = 120", "train: kmh is above 90"),
        (HEAD + "[train]\nat_m = 2000", "train.at_m: should be before the last signal"),
        (HEAD + "[driver]\nfrom_s = 5", "driver: from_s does not apply to the driver keeps-rules"),
        (entry("order", "kind = 'closed'; signal = 7"), "order[1].signal: no signal is named '7'"),
        (entry("order", "kind = 'closed'; signal = 3; kmh = 40"), "kmh does not apply to closed"),
        (entry("train_ahead", "tail_m = 0"), "train_ahead[1].tail_m: should be beyond train.at_m"),
        (entry("radio", "kind = 'limit'"), "radio[1]: limit needs kmh"),
        (
            entry("radio", "kind = 'stop'; from_s = 60"),
            "radio[1].from_s: should be before the trip",
        ),
        (entry("fault", "kind = 'lane'; lane = 3"), "fault[1].lane: should be less than 3"),
        (entry("fault", "kind = 'fixes-lost'; from_s = 5; until_s = 4"), "until_s should be after"),
        (entry("fault", "kind = 'broken-rail'; at_m = 5; from_s = 1"), "from_s does not apply"),
        (entry("interference", "kind = 'power-line'"), "interference[1]: power-line needs at_m"),
        (
            entry("interference", "kind = 'ac-traction'; hz = 50"),
            "hz does not apply to ac-traction",
        ),
        (entry("interference", "kind = 'tonal-circuit'; hz = 500"), "[1]: no tonal track circuit"),
        (entry("interference", "kind = 'crosstalk'; message = { kk = 1 }"), "[1]: a message of"),
        (entry("interference", "kind = 'crosstalk'; message = {}"), "[1]: a message of"),
        (entry("expect", "from_m = 5"), "expect[1]: expects nothing"),
        (entry("expect", "event = 'wistle'; times = 0"), "expect[1].event: cannot be 'wistle'"),
        (entry("expect", "cab = 'red'; times = 1"), "expect[1]: times needs an event"),
        (HEAD + "[[radio]]\nkind = 'stop'\n" * 1001, "radio: List should have at most 1000 items"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_is_refused_with_its_place(load, text, fault):
    with pytest.raises(CabsigError, match=f"mine.toml: .*{re.escape(fault)}"):
        load(text)


def test_a_file_saved_by_notepad_is_read(load):
    text = 'name = "Проба"\n' + HEAD + "Weather = 'Wet'\nalsn_carrier = 75\n"
    trip = load(text.replace("\n", "\r\n"), "utf-16")
    assert (trip.name, trip.line.weather, trip.line.alsn_carrier) == ("Проба", "wet", "75")


def test_the_name_and_the_table_follow_from_the_file(load, tmp_path):
    trip = load(HEAD + "table = 'ours.toml'")
    assert (trip.name, trip.line.table) == ("mine", str(tmp_path / "ours.toml"))


@pytest.mark.parametrize(
    ("keys", "source"),
    [
        ("kind = 'dc-traction'; scale = 2", layout.TractionCurrent(kind="dc", scale=2)),
        ("kind = '25-hz-circuit'; from_m = 5; to_m = 9", layout.Circuit25Hz(start_m=5, end_m=9)),
        ("kind = 'magnetised-rails'; rail_m = 12.5", layout.MagnetisedRails(rail_m=12.5)),
        ("kind = 'magnetised-part'; at_m = 7", layout.MagnetisedPart(at_m=7)),
        ("kind = 'insulated-joint'; at_m = 7; gap_m = 9", layout.InsulatedJoint(at_m=7, gap_m=9)),
        (
            "kind = 'crosstalk'; message = { row = 2, command = 9 }",
            layout.Crosstalk(channel="cdma", message={"row": 2, "command": 9}),
        ),
    ],
)
def test_interference_becomes_its_model(load, keys, source):
    assert load(entry("interference", keys)).interference[0].source() == source


def test_the_standard_exercises_are_shipped_and_all_state_expectations():
    standard = {"four-free-blocks", "approaching-red", "passing-red", "uncoded-section", "call-on"}
    assert standard <= set(shipped_scenarios())
    assert all(load_scenario(name).expect for name in shipped_scenarios())


@pytest.mark.parametrize(
    ("table", "keys", "fault"),
    [
        ("line.turnouts", "at_m = 1500", "line.turnouts: the block before signal '1' has 51"),
        ("train_ahead", "tail_m = 500", "train_ahead: the block before signal '3' has 51"),
        ("interference", "kind = 'ac-traction'\nfrom_m = 70", "over 50 sources reach 70 m"),
        ("interference", "kind = 'power-line'\nat_m = 5", "over 50 sources reach 0 m"),
    ],
)
def test_a_small_file_cannot_ask_for_a_huge_run(load, table, keys, fault):
    load(HEAD + 50 * f"[[{table}]]\n{keys}\n")
    with pytest.raises(CabsigError, match=fault):
        load(HEAD + 51 * f"[[{table}]]\n{keys}\n")


def test_sources_that_follow_one_another_do_not_add_up(load):
    form = "[[interference]]\nkind = 'relay-arcing'\nfrom_m = {}\nto_m = {}\n"
    assert len(load(HEAD + "".join(form.format(m, m + 1) for m in range(60))).interference) == 60


def test_a_shipped_name_may_be_in_any_case():
    assert load_scenario("Call-On") == load_scenario("call-on")
