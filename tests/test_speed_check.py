"""The speed benchmark can fail, and the counts that speed rests on keep to their baselines."""

import pstats
import subprocess
import sys

import numpy as np
import pytest

import cabsig
from benchmarks import speed
from benchmarks.speed_engines import SIMULATORS, check
from cabsig.models.interface import REPORT, Design, Settings
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.sim.engines import open_engine


@pytest.fixture(scope="module")
def stretch():
    return speed.signal()[: min(SIMULATORS.values()) * SAMPLE_RATE]


def reports_of(samples):
    words = LaneTwin(Design(), Settings()).feed(samples)
    return [REPORT.pack(report) for report in sealed_reports(words, 0, alsen_swap=False)]


def test_the_shortest_stretch_holds_a_message(stretch):
    assert check("x", reports_of(stretch), stretch) == ["alsn", "cdma"]


def test_a_deaf_receiver_fails(stretch):
    with pytest.raises(SystemExit, match=r"x's report \d+ is"):
        check("x", reports_of(np.zeros_like(stretch)), stretch)


def test_a_missing_report_fails(stretch):
    with pytest.raises(SystemExit, match="gave 499 reports, and the twin 500"):
        check("x", reports_of(stretch)[:-1], stretch)


def test_a_stretch_with_no_message_is_refused(stretch):
    with pytest.raises(SystemExit, match="no message"):
        check("x", reports_of(stretch[:640]), stretch[:640])


def test_a_gain_is_above_one_whichever_way_is_better():
    ours, release = np.array([2, 4]), np.array([8, 8])
    assert speed.line("s", False, ours, release).split() == ["s", "8", "2", "4", "8", "4", "2"]
    assert speed.line("x", True, ours, release).split() == ["x", "8", "2", "0.25", "8", "4", "0.5"]


def test_without_history_the_figures_stand_alone(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(speed, "ROOT", tmp_path)
    monkeypatch.setattr(speed, "ROWS", {"row": [("figure", True, lambda _: np.array([3, 5]))]})
    monkeypatch.setattr(speed, "copy_ours", lambda folder: (folder / "cabsig").mkdir(parents=True))
    monkeypatch.setattr(sys, "argv", ["speed.py"])
    speed.main()
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first.startswith("No baseline")
    assert last.split() == ["figure", "-", "3", "-", "-", "5", "-"]


# Counts do not depend on the host's load, as times do. When a change moves one on purpose, write
# the new figure here. A count far below its baseline fails too, as it would hide a later rise.
CLOCKS_A_SAMPLE = 3.88
CALLS_TO_DECODE_10_S = 1_760_000


@pytest.mark.evidence
def test_the_clocks_that_a_sample_takes():
    samples = speed.signal(5)
    with open_engine("rtl", Design(), Settings()) as engine:
        engine.feed(samples)
        assert engine.clocks / len(samples) == pytest.approx(CLOCKS_A_SAMPLE, rel=0.05)


@pytest.mark.evidence
def test_the_function_calls_that_a_short_decode_takes(tmp_path):
    """Imports and interpreted kernels both count. Versions of libraries move it a little."""
    track, profile = tmp_path / "track.wav", str(tmp_path / "profile")
    cabsig.generate("alsen", track, kk=1, sg=3, seconds=10, traction="ac")
    command = [sys.executable, "-m", "cProfile", "-o", profile, "-m", "cabsig", "decode", track]
    assert b"KK  1  SG  3" in subprocess.check_output(command)
    assert pstats.Stats(profile).total_calls == pytest.approx(CALLS_TO_DECODE_10_S, rel=0.2)
