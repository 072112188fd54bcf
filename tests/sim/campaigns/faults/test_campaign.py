"""Small campaigns on the real vital path, with one channel."""

import json
from dataclasses import replace

import pytest

from cabsig.cli.main import main
from cabsig.models.interface import Design
from cabsig.sim.campaigns.faults import trials
from cabsig.sim.campaigns.faults.sites import Fault
from cabsig.sim.campaigns.faults.trials import campaign_of, run_trials
from cabsig.sim.campaigns.workers import Workers

pytestmark = pytest.mark.evidence

COMMAND = "faults --channels alsen --seed 1 --jobs 1"


def design(redundancy):
    return Design(channels=("alsen",), redundancy=redundancy)


def campaign(redundancy):
    return campaign_of(design(redundancy))


@pytest.fixture
def cabsig(capsys, monkeypatch):
    """Runs a command. `using` puts one architecture in place of any other."""

    def run(words, *, using=None):
        monkeypatch.setattr(trials, "campaign_of", lambda d: campaign(using or d.redundancy))
        return main(words.split()), capsys.readouterr().out

    return run


def stuck(redundancy, name, bit, kind="stuck-1"):
    sites = campaign(redundancy).sites
    stores = [store for part in sites.parts.values() for store in part]
    (store,) = (store for store in stores if store.name.endswith(name))
    return Fault(store=store, bit=bit, kind=kind, sample=campaign(redundancy).window.start)


def test_one_lane_gives_wrong_messages_and_each_can_be_had_again(cabsig):
    status, out = cabsig(f"{COMMAND} --redundancy 1oo1 --count 500 --json")
    *wrong, summary = map(json.loads, out.splitlines())
    assert status == 0
    assert summary["wrong"] == len(wrong) > 0
    assert summary["trials"] == sum(part["trials"] for part in summary["parts"].values()) == 500

    again = wrong[0]["command"].removeprefix("cabsig ")
    assert json.loads(cabsig(f"{again} --json")[1].splitlines()[0]) == wrong[0]

    # The same result from a design that claims protection is a failure.
    status, out = cabsig(again.replace("1oo1", "2oo3"), using="1oo1")
    assert status == 1
    assert wrong[0]["faults"][0]["site"] in out


def test_three_lanes_give_none(cabsig):
    status, out = cabsig(f"{COMMAND} --redundancy 2oo3 --count 150 --json")
    summary = json.loads(out)
    assert (status, summary["wrong"]) == (0, 0)
    assert summary["restrictive"] > 0
    assert {"lane memories", "voter and roster", "self test", "can", "valve"} < {*summary["parts"]}


def test_a_stuck_message_bit_is_wrong_alone_masked_by_two_lanes_and_wrong_in_two():
    # Bit 2 of the verdict is worth 2 in KK, so the 5 that is sent becomes 7.
    alone = campaign("1oo1").judge((stuck("1oo1", "confirmer.o__payload", 2),))
    assert alone.reason.startswith("alsen kk 7, sg 3 was accepted")
    both = tuple(stuck("2oo3", f"lane{n}.alsen.confirmer.o__payload", 2) for n in (0, 2))
    assert campaign("2oo3").judge(both[:1]).outcome == "masked"
    assert campaign("2oo3").judge(both).reason.startswith("alsen kk 7, sg 3 was accepted")


def test_a_silenced_bus_or_valve_is_restrictive():
    for fault in stuck("2oo3", "reporter.turn", 0, "stuck-0"), stuck("2oo3", "valve.o", 0):
        assert campaign("2oo3").judge((fault,)).outcome == "restrictive"


def test_results_depend_neither_on_jobs_nor_on_order():
    def run(numbers, jobs):
        workers = Workers(jobs=jobs, threads=True)
        return list(run_trials([design("1oo1")], "double", 2, numbers, workers))

    one = run(range(24), 1)
    assert len({trial.verdict.outcome for trial in one}) > 1
    assert run(range(24)[::-1], 3) == one[::-1]


def test_rejoining_the_clean_run_changes_no_verdict():
    lone = campaign("1oo1")
    for trial in range(30):
        flip = (replace(lone.sites.draw("single", 3, trial)[0], kind="flip"),)
        assert lone.judge(flip) == lone.judge(flip, shortcuts=False)
