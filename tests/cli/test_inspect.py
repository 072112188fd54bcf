import numpy as np
import pytest
import soundfile

from tests.sim.inspection.troubles import SCALE, troubled
from tests.support import public_file


@pytest.fixture
def fading(tmp_path):
    current = troubled("alsen", "weak", 0) / SCALE
    soundfile.write(tmp_path / "fading.wav", np.c_[0 * current, current], 8000, "FLOAT")


def test_the_answer_comes_first(cabsig, fading, tmp_path):
    outcome = cabsig("inspect fading.wav --scale 100 --report page.html")
    lines = outcome.out.splitlines()
    assert lines[0].startswith("ALS-EN dropped out at 1")
    assert lines[0].endswith("too weak.")
    assert len(lines) < 15
    assert "too weak" in (tmp_path / "page.html").read_text()


def test_json_is_one_object_with_the_messages_of_decode(cabsig, fading):
    (found,) = cabsig("inspect fading.wav --scale 100 --json").records
    assert (found["sample_rate"], found["samples"], found["channels"]) == (8000, 176000, 2)
    assert found["channel"] == 2
    decoded = cabsig("decode fading.wav --scale 100 --json").records
    assert found["messages"] == [{k: r[k] for k in ("t", "channel", "message")} for r in decoded]


def test_the_recorders_own_clipping_is_named_in_a_single_pass(cabsig, tmp_path):
    current = np.clip(troubled("alsen", "clipped", 0) / 8, -1, 1)
    soundfile.write(tmp_path / "loud.wav", current, 8000)
    (found,) = cabsig("inspect loud.wav --scale 8 --json").records
    assert [dropout["cause"] for dropout in found["dropouts"]] == ["clipped"]


def test_without_a_scale_no_amperes_are_claimed(cabsig, fading):
    out = cabsig("inspect fading.wav").out
    assert "levels are relative" in out
    assert " A" not in out.replace(" ALS", "")


def test_the_report_may_not_replace_the_recording(cabsig, fading):
    cabsig("inspect fading.wav --report fading.wav").assert_refused("is the recording itself")


@pytest.mark.parametrize("samples", [1, 5999, 6000, 9000, 15000, 50000])
@pytest.mark.parametrize("loudness", [0, 0.1])
def test_any_length_of_silence_or_noise(cabsig, tmp_path, samples, loudness):
    noise = loudness * np.random.default_rng(samples).standard_normal(samples)
    soundfile.write(tmp_path / "x.wav", noise, 8000)
    (found,) = cabsig("inspect x.wav --json").records
    assert (found["samples"], found["carriers"], found["dropouts"]) == (samples, [], [])


class TestPublicFiles:
    def test_sound_files(self, cabsig):
        for path in sorted(public_file("wav").glob("*.wav")):
            (found,) = cabsig("inspect --json", path).records
            assert f"-{found['sample_rate']}Hz-" in path.name
            assert f"-{found['channels']}ch-" in path.name

    def test_oscilloscope_files(self, cabsig):
        for path in sorted(public_file("csv").glob("*.csv")):
            rate = "--rate 1e9" * ("values_only" in path.name)
            (found,) = cabsig(f"inspect --json {rate}", path).records
            assert found["samples"] > 100

    @pytest.mark.slow
    def test_real_mains(self, cabsig, tmp_path):
        current, rate = soundfile.read(public_file("mains/001_ref.wav"), frames=24000)
        soundfile.write(tmp_path / "mains.wav", current, rate)
        (found,) = cabsig("inspect mains.wav --json").records
        cycles = np.count_nonzero(np.diff(current > current.mean())) / 2
        assert found["mains"]["hz"] == pytest.approx(cycles * rate / len(current), abs=0.03)
        assert found["carriers"] == found["dropouts"] == []
