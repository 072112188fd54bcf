import warnings
from contextlib import nullcontext

import numpy as np
import pytest
from scipy.io import wavfile

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording.reader import open_recording
from tests.recordings import piped, save, sine
from tests.support import public_file

NOISE = np.random.default_rng(0).integers(-9000, 9000, (80_000, 2)) / 32768

file_or_pipe = pytest.mark.parametrize("route", [nullcontext, piped], ids=["file", "pipe"])


def read(path):
    with open_recording(path) as recording:
        return np.concatenate(list(recording.chunks(range(recording.channels)))), recording


@file_or_pipe
@pytest.mark.parametrize(
    ("kind", "subtype"),
    [
        ("WAV", "PCM_16"),
        ("WAV", "FLOAT"),
        ("WAVEX", "PCM_24"),
        ("RF64", "DOUBLE"),
        ("FLAC", "PCM_16"),
    ],
)
def test_every_sample_is_read_whatever_the_name(tmp_path, route, kind, subtype):
    with route(save(tmp_path / "запис [1].raw", NOISE, 11025, subtype, format=kind)) as path:
        values, recording = read(path)
    np.testing.assert_array_equal(values, NOISE)
    assert (recording.rate, recording.cut_short, recording.clipped) == (11025, False, {})


@file_or_pipe
@pytest.mark.parametrize("kind", ["WAV", "RF64", "FLAC"])
def test_a_cut_file_is_read_as_far_as_it_goes(tmp_path, route, kind):
    file = save(tmp_path / "cut", NOISE, format=kind)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with route(file) as path:
        values, recording = read(path)
    assert 36_000 < len(values) <= 40_000
    np.testing.assert_array_equal(values, NOISE[: len(values)])
    assert recording.cut_short


@file_or_pipe
@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0x80000000, 0xFFFFFFFF])
def test_a_length_left_open_is_not_a_cut(tmp_path, route, size):
    file = save(tmp_path / "open.wav", NOISE)
    data, field = bytearray(file.read_bytes()), size.to_bytes(4, "little")
    data[4:8] = data[40:44] = field
    file.write_bytes(data)
    with route(file) as path:
        values, recording = read(path)
    np.testing.assert_array_equal(values, NOISE)
    assert not recording.cut_short


def test_other_peoples_files_read_as_scipy_reads_them():
    files = sorted(public_file("wav").glob("*.wav"))
    assert files
    for file in files:
        values, recording = read(file)
        assert f"-{recording.rate}Hz-" in file.name
        assert f"-{recording.channels}ch-" in file.name
        assert recording.cut_short == ("early-eof" in file.name)
        if "ulaw" in file.name:  # Which scipy does not read.
            continue
        with warnings.catch_warnings(action="ignore"):
            raw = wavfile.read(file)[1].reshape(len(values), -1)
        full = 1 if raw.dtype.kind == "f" else 2.0 ** (8 * raw.itemsize - 1)
        np.testing.assert_allclose(values, raw / full - (raw.dtype.kind == "u"), atol=1e-9)


@file_or_pipe
@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "is empty"), (bytes(range(256)), "WAV or FLAC"), (b"RIFF\0\0", "WAV or FLAC")],
    ids=["empty", "binary", "stub"],
)
def test_what_is_no_recording_is_refused_by_name(tmp_path, route, content, cause):
    (tmp_path / "bad.wav").write_bytes(content)
    with route(tmp_path / "bad.wav") as path, pytest.raises(CabsigError, match=f"bad.*{cause}"):
        read(path)


def test_a_header_alone_is_refused(tmp_path):
    with pytest.raises(CabsigError, match="no samples"):
        read(save(tmp_path / "none.wav", np.zeros(0)))


@pytest.mark.parametrize("value", [np.nan, -np.inf, 1e300])
def test_a_value_that_is_no_sample_is_located(tmp_path, value):
    values = NOISE.copy()
    values[76_000, 1] = value
    with pytest.raises(CabsigError, match=r"channel 2 holds .* at 9\.500 s"):
        read(save(tmp_path / "nan.wav", values, subtype="DOUBLE"))


def test_clipping_is_told_from_a_normalised_peak(tmp_path):
    full = sine(2, 174.38, np.sqrt(0.5))
    over = np.clip(full * np.repeat([0.5, 1.2], 8000), -1, 1)
    _, recording = read(save(tmp_path / "loud.wav", np.c_[full, over]))
    assert recording.clipped == {1: [pytest.approx((1, 2), abs=0.01)]}


def test_a_format_that_needs_its_end_is_refused_from_a_pipe(tmp_path):
    file = save(tmp_path / "a.ogg", NOISE[:8000], subtype="VORBIS")
    with piped(file) as path, pytest.raises(CabsigError, match="WAV or FLAC"):
        read(path)
