import json
import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import resample

from cabsig.cocotb_tests.systems import MIXED, all_three_under_traction
from cabsig.models.sampling import time_axis
from tests.recordings import alsen, save
from tests.support import public_file

MESSAGE = {"kk": 1, "sg": 3}
COMMAND = [Path(sys.executable).with_name("cabsig"), "decode", "--json"]


def messages(outcome):
    return [record["message"] for record in outcome.records]


def test_output_for_scripts_and_for_people(cabsig):
    save("a.wav", np.r_[np.zeros(16_000), alsen(5, 0.5), np.zeros(40_000)])
    found, lost = cabsig("decode a.wav --scale 1 --json").records
    common = {"channel": "alsen", "refusal": None, "boundary": False}
    assert found.pop("meaning")["aspect"] == "red-yellow"
    assert found == common | {
        "t": pytest.approx(4, abs=1.5),
        "message": MESSAGE,
        "example_table": True,
    }
    assert lost == common | {
        "t": pytest.approx(8.75, abs=1.75),
        "message": None,
        "meaning": None,
        "example_table": False,
    }
    outcome = cabsig("decode a.wav --scale 1")
    assert outcome.err == ""
    assert outcome.out.splitlines() == [
        f"{found['t']:10.3f} s  ALS-EN  KK  1  SG  3             red-yellow, target 0 km/h, "
        "permitted 60 km/h; even direction, odd track, odd block, straight "
        "(example table, no railway's)",
        f"{lost['t']:10.3f} s  ALS-EN  no message",
    ]


def test_three_channels_come_in_order_of_time_with_no_compiler(cabsig, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    save("a.wav", all_three_under_traction(time_axis(8), np.random.default_rng(1)) / 100)
    records = cabsig("decode a.wav --scale 100 --json").records
    assert {record["channel"]: record["message"] for record in records} == MIXED
    assert [record["t"] for record in records] == sorted({record["t"] for record in records})


def test_no_message_is_no_line_and_no_failure(cabsig):
    outcome = cabsig("decode", save("a.wav", np.zeros(8000)))
    assert (outcome.status, outcome.out) == (0, "")
    assert "no message was found" in outcome.err


def test_a_rate_that_contradicts_the_file_is_refused(cabsig):
    outcome = cabsig("decode --rate 44100", save("a.wav", np.zeros(8000)))
    assert outcome.status == 2
    assert "8000 Hz, which --rate 44100 contradicts" in outcome.err


def test_settings_reach_the_receiver(cabsig):
    save("a.wav", alsen(6, 0.5))
    assert messages(cabsig("decode a.wav --json --alsen-swap")) == [{"kk": 3, "sg": 1}]
    classic = cabsig("decode a.wav --json --alsen-decider classic")
    assert messages(classic) == [MESSAGE]
    assert classic.records != cabsig("decode a.wav --json").records


@pytest.mark.parametrize("interference", ["--traction ac", "--traction dc", "--impulses 20"])
def test_what_generate_writes_decodes_with_its_scale_and_without(cabsig, interference):
    made = cabsig(
        f"generate alsen --kk 1 --sg 3 --amperes 0.15 --seconds 11 {interference} -oa.flac"
    )
    for option in re.search(r"--scale \S+", made.out).group(), "":
        assert messages(cabsig(f"decode a.flac --json {option}")) == [MESSAGE]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["001_ref.wav", "002_ref.wav"])
def test_gateware_reads_a_weak_signal_under_real_mains_and_not_the_mains_alone(cabsig, name):
    rate, raw = wavfile.read(public_file(f"mains/{name}"))
    mains = resample(raw[60 * rate : 82 * rate].astype(float), 22 * 44100)[44100:-44100]
    mains *= 30 / mains.std()
    for file, current in ("both.wav", mains + alsen(20, 0.15, 44100)), ("mains.wav", mains):
        wavfile.write(file, 44100, np.rint(current / 50 * 32768).astype(np.int16))
    for option in "--scale 50", "":
        (record,) = cabsig(f"decode both.wav --json --engine rtl {option}").records
        assert record["message"] == MESSAGE
        assert record["t"] <= 6
        assert cabsig(f"decode both.wav --json {option}").records == [record]
        assert cabsig(f"decode mains.wav --json --engine rtl {option}").records == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["001_ref.wav", "002_ref.wav"])
def test_whole_mains_recordings_give_nothing(cabsig, name):
    assert cabsig("decode --json", public_file(f"mains/{name}")).records == []


@pytest.mark.slow
def test_waveforms_are_written(cabsig):
    assert cabsig("decode --engine rtl --vcd a.vcd", save("a.wav", alsen(0.1, 0.5))).status == 0
    assert "$enddefinitions" in Path("a.vcd").read_text()


@pytest.mark.slow
def test_a_pipe_is_decoded_as_it_comes_and_ctrl_c_is_quiet(tmp_path):
    data = save(tmp_path / "a.wav", alsen(20, 0.5)).read_bytes()
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)

    def heed_ctrl_c():  # A background job inherits an order to ignore it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen([*COMMAND, "-"], preexec_fn=heed_ctrl_c, **pipes) as process:
        process.stdin.write(data[: 5 * 16_000])
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 120)[0]
        assert json.loads(process.stdout.readline())["message"] == MESSAGE
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"Traceback" not in process.stderr.read()


@pytest.mark.slow
def test_a_reader_that_has_left_is_no_error_message(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with save(tmp_path / "a.wav", alsen(6, 0.5)).open("rb") as file:
        done = subprocess.run(
            [*COMMAND, "--scale=1", "-"], stdin=file, stdout=writing, stderr=subprocess.PIPE
        )
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
