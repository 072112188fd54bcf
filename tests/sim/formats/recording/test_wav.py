import io
import struct
from contextlib import nullcontext, suppress

import numpy as np
import pytest
import soundfile

from cabsig.models.errors import CabsigError
from cabsig.sim.decode import decode_recording
from cabsig.sim.formats.recording import wav
from cabsig.sim.formats.recording.reader import open_recording
from tests.recordings import alsen, piped, save

VALUES = np.rint(alsen(4, 0.5, 2000) * 32768) / 32768
PCM = (VALUES * 32768).astype("<i2").tobytes()

file_or_pipe = pytest.mark.parametrize("route", [nullcontext, piped], ids=["file", "pipe"])


def chunk(kind, body, order="<"):
    return kind + struct.pack(f"{order}I", len(body)) + body + bytes(len(body) % 2)


def header(size, *, width=2, rate=2000, channels=1, order="<", extra=b""):
    block = width * channels
    form = struct.pack(f"{order}HHIIHH", 1, channels, rate, rate * block, block, 8 * width)
    start = {"<": b"RIFF", ">": b"RIFX"}[order] + bytes(4) + b"WAVE"
    return start + chunk(b"fmt ", form, order) + extra + b"data" + struct.pack(f"{order}I", size)


def integers(width, order):
    endian = {"<": "little", ">": "big"}[order]
    steps = (int(value * 2 ** (8 * width - 1)) for value in VALUES)
    data = b"".join(step.to_bytes(width, endian, signed=True) for step in steps)
    return header(len(data), width=width, order=order) + data


def library(kind, subtype, endian="FILE"):
    file = io.BytesIO()
    soundfile.write(file, VALUES, 2000, subtype, endian, kind)
    return file.getvalue()


TAGS = chunk(b"LIST", b"INFO" + chunk(b"ICMT", b"km 12" * 2000))
EXACT = {
    **{f"{8 * w} bit {o}": integers(w, o) for w in (2, 3, 4, 5, 8) for o in "<>"},
    "float, big-endian": library("WAV", "FLOAT", "BIG"),
    "double, extensible": library("WAVEX", "DOUBLE"),
    "RF64": library("RF64", "PCM_24"),
    "RF64 from a pipe": (data := library("RF64", "PCM_16"))[:20] + bytes(24) + data[44:],
    "FLAC": library("FLAC", "PCM_24"),
    "extra chunks": header(len(PCM), extra=chunk(b"bext", b"odd") + TAGS) + PCM + TAGS,
    "no pad byte": header(len(PCM), extra=chunk(b"bext", b"odd")[:-1]) + PCM,
    "ID3 tag": header(len(PCM)) + PCM + b"ID3\3" + bytes(9000),
    "padding": header(len(PCM)) + PCM + bytes(500),
    "second file": 2 * (header(len(PCM)) + PCM),
    **{f"size {n:#x}": header(n) + PCM for n in (0, 1001, 0x7FFFF000, 0xFFFFFFFF)},
}
LOSSY = {name: library("WAV", name) for name in ("PCM_U8", "ULAW", "ALAW", "IMA_ADPCM")}


def read(path, **options):
    with open_recording(path, **options) as recording:
        return np.concatenate(list(recording.chunks([0])))[:, 0], recording


def written(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    return tmp_path / "a"


@file_or_pipe
@pytest.mark.parametrize("form", [*EXACT, *LOSSY])
def test_each_form_gives_the_same_samples_and_message(tmp_path, route, form):
    file = written(tmp_path, (EXACT | LOSSY)[form])
    with route(file) as path:
        values, recording = read(path)
    np.testing.assert_array_equal(values, VALUES if form in EXACT else soundfile.read(file)[0])
    assert not recording.cut_short
    assert bool(recording.remarks) == (form in ("second file", "size 0x3e9"))
    notes = []
    with route(file) as path:
        (event,) = decode_recording(path, scale=1, auto_carrier=False, notify=notes.append)
    assert (event.message, notes[len(recording.remarks) :]) == ({"kk": 1, "sg": 3}, [])


@pytest.mark.parametrize("kind", ["wrapped", "RF64", "0", "0x7FFFF000", "0xFFFFFFFF"])
def test_a_file_over_4_gib_has_its_whole_length(tmp_path, kind):
    size = (1 << 32) + 6000 - (1 << 32) % 3
    start = header(int(kind, 0) if kind[0] == "0" else size % (1 << 32), width=3)
    if kind == "RF64":
        sizes = chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0))
        start = b"RF64" + header(0xFFFFFFFF, width=3, extra=sizes)[4:]
    with (tmp_path / "a").open("wb") as file:
        file.write(start)
        file.truncate(len(start) + size)  # Sparse.
        file.seek(0, io.SEEK_END)
        file.write(b"" if kind[0] == "0" else bytes(size % 2) + TAGS)
    with open_recording(tmp_path / "a") as recording:
        assert recording.frames == size // 3
    (tmp_path / "a").unlink()


class LongPipe:
    """A header, 4 GiB of silence and the signal."""

    def __init__(self, start):
        self.start, self.zeros, self.end = io.BytesIO(start), 1 << 32, io.BytesIO(PCM)

    def seekable(self):
        return False

    def read(self, count):
        if data := self.start.read(count):
            return data
        zeros = min(count, self.zeros)
        self.zeros -= zeros
        return bytes(zeros) + self.end.read(count - zeros)


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF, len(PCM)])
def test_a_pipe_is_read_past_4_gib(monkeypatch, size):
    monkeypatch.setattr(wav, "_values", lambda data, *_: np.frombuffer(data, "<i2"))  # For speed.
    frames, tail = 0, np.empty(0, "<i2")
    for values in wav.open_wav("pipe", LongPipe(header(size, rate=2_000_000))).chunks():
        frames += len(values)
        tail = np.r_[tail, values[-len(VALUES) :, 0]][-len(VALUES) :]
    assert (frames, tail.tobytes()) == ((1 << 31) + len(VALUES), PCM)


def test_rate_is_for_a_header_that_states_none(tmp_path):
    file = written(tmp_path, header(len(PCM), rate=0) + PCM)
    assert read(file, rate=2000.5)[1].rate == 2000.5
    with pytest.raises(CabsigError, match=r"states no sample rate.*--rate"):
        read(file)
    file = written(tmp_path, header(len(PCM)) + PCM)
    assert read(file, rate=2000)[1].rate == 2000
    with pytest.raises(CabsigError, match="2000 Hz, which --rate 8000 contradicts"):
        read(file, rate=8000)


@pytest.mark.parametrize("rate", [0, -1, np.nan, np.inf, 2e12])
def test_a_rate_out_of_range_is_refused(tmp_path, rate):
    with pytest.raises(CabsigError, match=r"--rate .* must be above 0"):
        read(save(tmp_path / "a.wav", VALUES), rate=rate)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (header(0, channels=1025), "at most 1024"),
        (header(0, channels=0), "0 channels"),
        (header(0) + TAGS, "no samples"),
        (header(0, extra=bytes(8 * 10_000)), "first 10000 chunks"),
    ],
    ids=range(4),
)
def test_limits_are_named(tmp_path, data, cause):
    with pytest.raises(CabsigError, match=cause):
        read(written(tmp_path, data))


@file_or_pipe
def test_damaged_headers_are_read_or_refused_and_never_crash(tmp_path, route):
    rng = np.random.default_rng(6)
    forms, read_whole = list((EXACT | LOSSY).values()), 0
    for _ in range(400):
        data = bytearray(forms[rng.integers(len(forms))][: rng.choice([30, 90, 600, 600, 600])])
        for place in rng.integers(4, min(len(data), 110), rng.integers(1, 5)):
            data[place] = rng.choice([0, 1, 255, rng.integers(256)])
        with route(written(tmp_path, data)) as path, suppress(CabsigError):
            assert np.isfinite(read(path)[0]).all()
            read_whole += 1
    assert 50 < read_whole < 350
