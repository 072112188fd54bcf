import tracemalloc

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from cabsig.models.errors import CabsigError
from tests.recordings import alsen, save, sine
from tests.sim.decoding import decode, file_or_pipe

FIRST, SECOND = {"kk": 1, "sg": 3}, {"kk": 5, "sg": 10}
HISS = np.random.default_rng(0).normal(size=12 * 8000)


def impulses(peak):
    kicks = np.zeros(12 * 8000)
    rng = np.random.default_rng(1)
    kicks[rng.integers(0, len(kicks), 12)] = rng.choice([-peak, peak], 12)
    return signal.lfilter([1], [1, -np.exp(-1 / 16)], kicks)


@file_or_pipe
@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: alsen(6, 1e-7), id="very quiet"),
        pytest.param(lambda: alsen(6, 3e4), id="very loud"),
        pytest.param(lambda: alsen(6, 1e-4) + 0.5, id="offset"),
        pytest.param(lambda: alsen(9, 0.15) + sine(9, 50, 30) + sine(9, 150, 9), id="mains"),
        pytest.param(lambda: alsen(12, 0.15) + impulses(20), id="impulses"),
        pytest.param(lambda: np.r_[np.zeros(40_000), alsen(6, 0.01)], id="after silence"),
        pytest.param(lambda: np.r_[1e-5 * HISS, alsen(6, 0.1)], id="after hiss"),
    ],
)
def test_no_options_are_needed(tmp_path, route, make):
    messages, notes = decode(save(tmp_path / "a.wav", make(), subtype="FLOAT"), route)
    assert messages == [FIRST]
    assert "thresholds were not checked" in notes


@file_or_pipe
@pytest.mark.parametrize("levels", [(5, 0.15), (0.15, 5)])
def test_both_sides_of_a_block_boundary_are_read(tmp_path, route, levels):
    current = np.r_[alsen(6, levels[0]), alsen(6, levels[1], message=(5, 10))]
    messages, _ = decode(save(tmp_path / "a.wav", current / 10), route)
    assert messages in ([FIRST, SECOND], [FIRST, None, SECOND])


@file_or_pipe
@pytest.mark.parametrize("values", [0 * HISS, 1e-4 * HISS, sine(12, 50, 0.5), np.ones(3) / 2])
def test_silence_hiss_and_hum_give_nothing(tmp_path, route, values):
    assert decode(save(tmp_path / "a.wav", values), route)[0] == []


def test_a_scale_brings_the_thresholds(tmp_path):
    file = save(tmp_path / "a.wav", alsen(6, 0.1))
    assert decode(file, scale=1.5) == ([FIRST], "")
    assert decode(file, scale=0.5) == ([], "")
    assert "±131 A" in decode(file, scale=2000)[1]


def test_a_coil_scale_is_stated_at_50_hz(tmp_path):
    voltage = np.gradient(alsen(6, 0.1, 48000), 1 / 48000) / (2 * np.pi * 50)
    file = save(tmp_path / "a.wav", voltage + 0.2, 48000, "FLOAT")
    assert decode(file, sensor="coil", scale=1.5)[0] == [FIRST]
    assert decode(file, sensor="coil", scale=0.5)[0] == []


@file_or_pipe
@pytest.mark.parametrize("place", [0, 2])
def test_the_channel_with_a_signal_beats_louder_ones(tmp_path, route, place):
    columns = [sine(12, 50, 0.4) + sine(12, 174, 0.1), 0.1 * HISS]
    columns.insert(place, np.r_[np.zeros(48_000), alsen(6, 0.001)])
    file = save(tmp_path / "a.wav", np.column_stack(columns))
    messages, notes = decode(file, route)
    assert messages == [FIRST]
    assert f"using channel {place + 1}" in notes
    assert decode(file, route, channel=2)[0] == []


def test_of_two_signals_the_longer_is_taken_and_the_other_named(tmp_path):
    brief = np.r_[alsen(4, 0.5), np.zeros(64_000)]
    lasting = np.r_[np.zeros(16_000), alsen(10, 0.01, message=(5, 10))]
    file = save(tmp_path / "a.wav", np.c_[brief, lasting])
    messages, notes = decode(file)
    assert messages == [SECOND]
    assert "channels 1, 2; using channel 2" in notes
    assert decode(file, channel=1)[0] == [FIRST, None]


def test_a_cut_and_clipped_file_is_decoded_with_warnings(tmp_path):
    file = save(tmp_path / "a.wav", np.clip(alsen(12, 2), -1, 1))
    file.write_bytes(file.read_bytes()[: 44 + 6 * 16_000])
    messages, notes = decode(file)
    assert messages == [FIRST]
    assert notes.count("is clipped") == notes.count("cut short or damaged at 6.00 s") == 1


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(seconds):
        wavfile.write(tmp_path / "a.wav", 4000, np.ones(seconds * 4000, np.int16))
        tracemalloc.start()
        decode(tmp_path / "a.wav")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    decode(save(tmp_path / "warm.wav", HISS / 9))
    assert peak(400) < 1.2 * peak(40)


@pytest.mark.parametrize(
    ("rate", "options", "cause"),
    [
        (150, {}, "150 Hz is too low"),
        *((8000, {"scale": bad}, "--scale .* above 0") for bad in (0, -1, np.nan, np.inf)),
        *((8000, {"channel": bad}, "it has channels 1 to 2") for bad in (0, -1, 3)),
        (8000, {"sensor": "probe"}, "current or coil"),
        (8000, {"engine": "abacus"}, "abacus"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, rate, options, cause):
    with pytest.raises(CabsigError, match=cause):
        decode(save(tmp_path / "a.wav", np.zeros((100, 2)), rate), **options)


def test_waveforms_never_replace_the_recording(tmp_path):
    file = save(tmp_path / "a.wav", np.zeros(100))
    with pytest.raises(CabsigError, match="the recording itself"):
        decode(file, vcd=file)
