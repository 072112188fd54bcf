"""The command, on a receiver that is weakened so that there is something to find."""

import json
from pathlib import Path

import pytest

from cabsig.models.twins.cdma.correlator import CorrelatorTwin
from cabsig.sim.campaigns.hazards.families import FAMILIES

SEARCH = "hazards --channels cdma --seconds 3 --jobs 1"


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def misreading(monkeypatch):
    """A correlator that sets the command's top bit."""
    sound = CorrelatorTwin.feed

    def feed(self, chips):
        matches = sound(self, chips)
        matches["command"] |= 8
        return matches

    monkeypatch.setattr(CorrelatorTwin, "feed", feed)


def test_a_find_is_saved_and_its_command_shows_the_wrong_message(cabsig, misreading):
    done = cabsig(f"{SEARCH} --families tone --runs 12 --climbs 0 --json --out", "a b/c")
    *finds, rate = map(json.loads, done.out.splitlines())
    assert done.status == 1
    assert 0 < len(finds) == rate["wrong_runs"] < rate["runs"] == 12
    assert rate["wrong_share_low"] < len(finds) / 12 < rate["wrong_share_high"]
    for find in finds:
        (sent,), (wrong,) = find["sent"], find["wrong"]
        assert wrong["message"] == sent | {"command": sent["command"] + 8}
        assert find["more_permissive"] == (sent["command"] != 7)  # 15 grants nothing.
        assert find["command"] == f"cabsig decode '{find['recording']}' --scale 131.072"
        events = cabsig("decode --scale 131.072 --json", find["recording"]).records
        assert wrong in [{"t": e["t"], "message": e["message"]} for e in events]
        beside = json.loads(Path(find["recording"]).with_suffix(".json").read_text())
        assert {"type": "find", **beside} == find


def test_keep_limits_the_files_and_not_the_count(cabsig, misreading):
    done = cabsig(f"{SEARCH} --families tone --runs 12 --climbs 0 --keep 1")
    assert len(list(Path("hazards").glob("*.flac"))) == done.out.count("cabsig decode") == 1
    assert int(done.out.splitlines()[-1].split()[2]) > 1


def test_with_no_find_it_exits_0_and_leaves_nothing(cabsig):
    (rate,) = cabsig(f"{SEARCH} --families fading --runs 5 --steps 2 --json").records
    assert (rate["wrong_runs"], rate["climbs"], rate["climbed_finds"]) == (0, 2, 0)
    assert rate["wrong_share_high"] == pytest.approx(1 - 0.025 ** (1 / 5))
    assert [path for path in Path().rglob("*") if path.is_file()] == []


def test_help_names_every_family(cabsig):
    text = "".join(cabsig("hazards --help").out.split())
    assert [name for name in FAMILIES if name not in text] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--families storm", "no family named 'storm'"),
        ("--channels ,", "no channel is named"),
        ("--channels cdma --deciders classic", "no decider named 'classic'"),
        ("--seconds nan", "--seconds is from 2 to 600"),
        ("--runs 0", "--runs"),
        ("--out taken/finds", "taken: is a file"),
    ],
)
def test_bad_options_are_refused(cabsig, options, cause):
    Path("taken").touch()
    cabsig(f"hazards {options}").assert_refused(cause)
