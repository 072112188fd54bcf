"""The search's signals against the transmitter models, and its climb on a weakened receiver."""

from dataclasses import replace

import numpy as np
import pytest

from cabsig.models.protocol.alsen import alsen_current, steps_of_message
from cabsig.models.protocol.alsn import alsn_current
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.cdma.dips import GuardedLimiterTwin
from cabsig.sim.campaigns.hazards.channels import SEARCHED, more_permissive
from cabsig.sim.campaigns.hazards.families import FAMILIES, draw_mixture
from cabsig.sim.campaigns.hazards.mixture import CodeCurrent, HazardSignal
from cabsig.sim.campaigns.hazards.search import Target, plan_search, receive, run_search
from cabsig.sim.campaigns.workers import Workers

T = time_axis(4)
STEPS, YELLOW = steps_of_message(1, 3), (0.38, 0.12, 0.38, 0.72)
START = 0.30017  # No edge then falls on a sample.


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path))


@pytest.mark.parametrize(
    ("channel", "number", "hz", "expected"),
    [
        ("alsen", 0x13, 174.38, alsen_current(T, STEPS, 2, start_symbol=8 * START)),
        ("alsn", 0x21, 75, alsn_current(T, YELLOW, 2, carrier_hz=75, start=1.6 * START)),
        ("cdma", 0x5A, 275, cdma_current(T, chips_of_message(5, 10), 2, start_chip=64 * START)),
    ],
    ids=SEARCHED,
)
def test_a_code_is_what_its_transmitter_sends(channel, number, hz, expected):
    code = CodeCurrent(channel=channel, number=number, amperes=2, hz=hz, start=START, phase=0)
    steps = HazardSignal(setting="", codes=[code]).recording(4) - quantise(expected)
    assert abs(steps).max() <= 1


def test_the_plain_families_fill_their_stated_ranges():
    rng = np.random.default_rng(1)

    def span(channel, family, of):
        values = [of(draw_mixture(channel, family, 15, {}, rng)) for _ in range(600)]
        return pytest.approx((min(values), max(values)), abs=np.ptp(values) / 50)

    assert span("alsen", "two-codes", lambda m: m.codes[0].amperes) == (0.2, 1)
    assert span("alsen", "two-codes", lambda m: m.codes[1].amperes / m.codes[0].amperes) == (0.4, 1)
    assert span("alsen", "two-codes", lambda m: m.codes[1].hz) == (174.28, 174.48)
    assert span("alsen", "tone", lambda m: m.tones[0].hz) == (168, 181)
    assert span("alsen", "tone", lambda m: m.tones[0].amperes / m.codes[0].amperes) == (0.3, 1.2)
    assert span("alsen", "carrier", lambda m: m.codes[0].hz) == (168.38, 180.38)
    assert span("cdma", "carrier", lambda m: m.codes[0].hz) == (145, 405)


def test_only_tones_sends_nothing_so_that_any_message_is_wrong():
    mixture = draw_mixture("alsn", "only-tones", 15, {"first message": 0}, np.random.default_rng(2))
    assert mixture.codes[0].number == 0x11  # A KPT-5 red-yellow, which repeats every 0.8 s.
    assert mixture.sent("alsn") == []
    np.testing.assert_allclose(np.diff([tone.hz for tone in mixture.tones]), 1.25)


@pytest.mark.parametrize("channel", SEARCHED)
def test_every_family_runs_on_every_decider_and_a_sound_code_is_read(channel):
    for decider in SEARCHED[channel].deciders:
        for family in FAMILIES:
            target = Target(channel, decider, family, 2, 0)
            assert 0 <= receive(target, target.mixture({}, target.rng("draw", 0)))[1].nearness <= 1
        target = Target(channel, decider, "carrier", 10, 0)
        mixture = target.mixture({"first hz": 0.5}, target.rng("draw", 0))
        shown, trial = receive(target, mixture)
        assert ([shown[-1]], trial.wrong) == (mixture.sent(channel), [])


def test_more_permissive_means_than_all_that_was_sent():
    def cdma(shown, *sent):
        return more_permissive("cdma", {"command": shown}, [{"command": c} for c in sent])

    assert [cdma(4, 1, 3), cdma(14, 13), cdma(1, 0)] == [True] * 3
    assert [cdma(4, 1, 5), cdma(4, 4), cdma(15, 1)] == [False] * 3


def test_climbs_find_what_as_many_blind_steps_do_not(monkeypatch):
    monkeypatch.setattr(GuardedLimiterTwin, "feed", lambda self, parts: self._limiter.feed(parts))
    targets = plan_search(channels=["cdma"], families=["gaps"], seconds=3, seed=0)

    def finds():
        (outcome,) = run_search(targets, runs=40, climbs=2, steps=100, workers=Workers(jobs=1))
        return outcome.finds

    found = finds()
    assert found
    assert all(find.climbed for find in found)
    assert receive(targets[0], found[0].mixture)[1].wrong == found[0].wrong
    blind = replace(SEARCHED["cdma"], nearness=lambda streams, sent: 0.0)
    monkeypatch.setitem(SEARCHED, "cdma", blind)
    assert finds() == []


def test_a_search_stopped_in_its_climbs_keeps_its_draws(monkeypatch):
    targets = plan_search(channels=["cdma"], families=["tone", "echo"], seconds=2)
    options = {"runs": 3, "climbs": 1, "steps": 1, "workers": Workers(jobs=1)}
    whole = list(run_search(targets, **options))
    stopped = run_search(targets, **options)
    next(stopped)
    stopped.close()
    resumed = []
    again = run_search(targets, **options, on_resume=lambda *counts: resumed.append(counts))
    assert list(again) == whole
    assert resumed[0] == (2, 2)
