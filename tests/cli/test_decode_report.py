"""decode --report, on ALS-EN that a loud hum clips from 6 s to 12 s."""

import os
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from cabsig.sim.formats.alsen_table import EXAMPLE_TABLE

RATE = 8000


@pytest.fixture
def signal(cabsig):
    cabsig(f"generate alsen --kk 1 --sg 3 --seconds 16 --rate {RATE} --scale 8 -o clean.wav")
    clean, _ = soundfile.read("clean.wav")
    t = np.arange(len(clean)) / RATE
    clipped = np.clip(clean + 40 * np.sin(2 * np.pi * 50 * t) * (abs(t - 9) < 3), -1, 1)
    soundfile.write("coil.wav", clipped, RATE)
    return clipped


def heading():
    page = Path("r.html").read_text("utf-8")
    header = page[page.index("<header>") : page.index("</header>")]
    return " ".join(re.sub("<[^>]*>", " ", header).split())


def test_the_page_names_the_cause_and_the_lines_stay_the_same(cabsig, signal):
    plain = cabsig("decode coil.wav --scale 8 --json").records
    assert cabsig("decode coil.wav --scale 8 --json --report r.html").records == plain
    assert "✗ 1 dropout: clipped" in heading()
    assert f"{plain[1]['t']:.2f}" in heading()
    assert "channel 1 is clipped, first at 6.00 s" in heading()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_stereo_pipe_is_reported_from_the_channel_that_speaks(cabsig, signal):
    soundfile.write("two.wav", np.column_stack([0 * signal, signal]), RATE)
    os.mkfifo("pipe")
    data = Path("two.wav").read_bytes()
    threading.Thread(target=Path("pipe").write_bytes, args=[data], daemon=True).start()
    assert len(cabsig("decode pipe --scale 8 --json --report r.html").records) == 3
    assert "✗ 1 dropout: clipped" in heading()
    assert "Length 16 s Sample rate 8000 Hz Channel 2 of 2" in heading()


@pytest.mark.parametrize(
    ("frames", "rate", "verdict"),
    [(3 * RATE, RATE, "No cab signal was found"), (3000, 10**9, "Too short for any message")],
)
def test_a_recording_of_nothing(cabsig, frames, rate, verdict):
    soundfile.write("none.wav", np.zeros(frames), rate)
    assert cabsig("decode none.wav --json --report r.html").records == []
    assert verdict in heading()


def test_no_input_is_replaced(cabsig, signal, monkeypatch):
    before = Path("coil.wav").read_bytes()
    os.link("coil.wav", "same.html")
    cabsig("decode coil.wav --report same.html").assert_refused("is the recording itself")
    with Path("coil.wav").open() as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        cabsig("decode - --report coil.wav").assert_refused("is the recording itself")
    cabsig("decode coil.wav --report x --vcd x").assert_refused("is named twice")
    cabsig("decode coil.wav --report x --table x").assert_refused("is named twice")
    assert Path("coil.wav").read_bytes() == before


@pytest.mark.parametrize("command", ["decode", "compare"])
def test_waveforms_never_replace_a_redirected_recording(cabsig, signal, monkeypatch, command):
    before = Path("coil.wav").read_bytes()
    with Path("coil.wav").open() as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        cabsig(f"{command} - --vcd coil.wav").assert_refused("is the recording itself")
    assert Path("coil.wav").read_bytes() == before


def test_waveforms_never_replace_the_table(cabsig, signal):
    shutil.copy(EXAMPLE_TABLE, "mine.toml")
    cabsig("decode coil.wav --table mine.toml --vcd mine.toml").assert_refused("is named twice")
    assert Path("mine.toml").read_bytes() == EXAMPLE_TABLE.read_bytes()


def test_a_failure_leaves_the_old_page(cabsig, signal):
    cabsig("decode coil.wav --report no/r.html").assert_refused("no/r.html: cannot be written")
    Path("r.html").write_text("old")
    soundfile.write("bad.wav", np.append(signal, np.nan), RATE, "FLOAT")
    assert cabsig("decode bad.wav --scale 8 --report r.html").status == 2
    assert Path("r.html").read_text() == "old"
    assert sorted(os.listdir()) == ["bad.wav", "clean.wav", "coil.wav", "r.html"]
