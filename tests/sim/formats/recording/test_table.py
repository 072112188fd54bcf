import io
import re
import subprocess
import tracemalloc

import numpy as np
import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording.table.reader import open_table
from tests.support import outside_tool, public_file
from tests.table_forms import FORMS, lines


def read(text, rate=None):
    data = text.encode() if isinstance(text, str) else text
    source = open_table("a.csv", io.BytesIO(data), rate=rate)
    try:
        return source, np.vstack([*source.chunks()])
    finally:
        source.close()


def wave(t):
    return np.sin(2 * np.pi * 174.38 * t + 1) / 2


def timed(t, form="{:.9f},{:.5f}"):
    return lines(form, t, wave(t))


T = np.arange(3000) / 2000
ROWS = timed(T).splitlines()


def edited(row, text):
    return "\n".join(["t,v", *ROWS[:row], text, *ROWS[row + 1 :], ""])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [12, 3000])
def test_each_form_gives_the_rate_and_every_value(form, count):
    write, rate = FORMS[form]
    source, values = read(write(T[:count], wave(T[:count])), rate)
    assert source.rate == pytest.approx(2000, rel=1e-6)
    assert (source.frames, source.cut_short, source.remarks) == (count, False, [])
    assert np.abs(values[:, 0] - wave(T[:count])).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "rate", "shape", "first"),
    [
        ("tektronix_F0001CH1", 5e9, (2500, 1), -0.08),
        ("keysight_scope_0", 1e9, (2000, 2), -402.01005e-6),
        ("rigol_DS1102E", 5e7, (600, 1), 4.4),
        ("rigol_DS1054Z", 2e9, (1200, 4), 3.28),
        ("rohde_schwarz_RTP_time_value", 4e10, (4000, 1), -0.000286438),
        ("rohde_schwarz_RTP_values_only", 1e9, (4000, 1), -0.031620555),
    ],
)
def test_real_exports(name, rate, shape, first):
    data = public_file(f"csv/{name}.csv").read_bytes()
    source, values = read(data, rate if "only" in name else None)
    assert (source.rate, values.shape, values[0, 0], source.remarks) == (rate, shape, first, [])


@pytest.mark.parametrize("options", ["", ":time=true", ":time=true:label=channel"])
@pytest.mark.parametrize("to_file", [False, True])
def test_sigrok_itself(tmp_path, options, to_file):
    path = tmp_path / "a.csv"
    command = [outside_tool("sigrok-cli"), "-d", "demo:logic_channels=0:analog_channels=1"]
    command += ["--config", "samplerate=44100", "--samples", "900", "-O", f"csv{options}"]
    out = subprocess.run(command + ["-o", path] * to_file, capture_output=True).stdout
    source, values = read(path.read_bytes() if to_file else out)
    assert (source.rate, values.shape, set(values[:, 0])) == (44100, (900, 1), {-10, 10})


@pytest.mark.parametrize("form", ["{:.2f}", "{:.4f}", "{:.3e}", "{:.5g}"])
@pytest.mark.parametrize(("rate", "start"), [(4000, -1.5), (2205, 9), (3906.3, 0)])
def test_times_with_few_digits_give_the_rate_and_leave_the_samples(form, rate, start):
    t = start + np.arange(3 * round(rate)) / rate
    source, values = read(timed(t, form + ",{:.5f}"))
    assert abs(source.rate / rate - 1) * 174.38 < 0.02
    assert np.abs(values[:, 0] - wave(t)).max() < 1e-5


@pytest.mark.parametrize("kind", ["jitter", "lost rows", "one lost row", "two rates"])
def test_uneven_steps_are_interpolated(kind, monkeypatch):
    monkeypatch.setattr("cabsig.sim.formats.recording.table.reader.CHUNK_VALUES", 3000)
    random, t = np.random.default_rng(1), np.arange(20_000) / 8000
    t = {
        "jitter": t + random.uniform(-0.4, 0.4, len(t)) / 8000,
        "lost rows": t[random.random(len(t)) > 0.1],
        "one lost row": np.delete(t[:9000], 4500),
        "two rates": np.r_[t[:4000], t[4000:9000:2]],
    }[kind]
    source, values = read(timed(t))
    assert "uneven" in source.remarks[0]
    assert len(values) == source.frames == pytest.approx((t[-1] - t[0]) * source.rate, abs=1.1)
    error = values[:, 0] - wave(t[0] + np.arange(len(values)) / source.rate)
    assert np.abs(error).max() < 0.02
    assert error.std() < 1e-3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("\n\n", "no rows of numbers"),
        ("Time,Volt\n", "no rows of numbers"),
        (lines("{}", wave(T)), "states no sample rate; give it with --rate"),
        (lines("{},{}", wave(T), wave(-T)), "states no sample rate"),
        ("Time,V\n" + lines("{},{}", range(3000), wave(T)), "line 2: the first column counts rows"),
        ("t,V\n" + lines("{},{}", T * 1000, wave(T)), "step by 0.5 and state no unit.*--rate"),
        (timed(np.r_[T, T + 2]), "line 3001: a gap in time of 0.5005 s.*--rate"),
        (timed(np.r_[T, T + 2], "{:.2f},{}"), "line 3001: a gap in time"),
        (timed(np.r_[T, T]), "line 3001: time runs backwards.*--rate"),
        ("t,v\n" + timed(T * 0), "too few different times"),
        (edited(2500, "1.25,NaN"), "line 2502: holds NaN"),
        (edited(2500, "1.25,"), "line 2502: holds NaN or nothing"),
        (edited(2500, "NaN,1"), "line 2502: the time is missing"),
        (edited(2500, "1.25,oops"), "line 2502: 'oops' stands among"),
        (edited(1, "0.0005,oops"), "line 3: 'oops' stands among"),
        (edited(0, "oops,0.5"), "line 2: 'oops' stands among"),
        (edited(20, "t,v"), "line 22: 't' stands among"),
        (edited(2500, "#DIV/0!,1"), "line 2502: '#DIV/0!' stands among"),
        (edited(2500, "1.25,1,2"), "line 2502: has 3 cells"),
        (timed(T).replace(".", ","), "commas both separate"),
        ("1\n" + "1" * 70_000, "line 2: is over 65536 characters"),
        ("0.5," * 2000 + "\n", "line 1: has over 1024 columns"),
        ("Sample Rate: 8000 Hz. Sample values on dB scale.\n-3.5\n-4.5\n", "levels in dB"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, cause):
    with pytest.raises(CabsigError, match=f"^a.csv: .*{cause}"):
        read(text)


def test_rate_settles_faulty_times_but_does_not_overrule_sound_ones():
    source, values = read(timed(np.r_[T, T + 2]), 2000)
    assert (source.rate, len(values)) == (2000, 6000)
    assert "line 3001: a gap" in source.remarks[0]
    with pytest.raises(CabsigError, match="contradicts"):
        read("Time (s),V\n" + timed(T), 4000)


@pytest.mark.parametrize(
    ("setting", "rate"),
    [
        ("; Samplerate: 44.1 kHz", 44100),
        ("# sample rate = 44,100 Hz", 44100),
        ("Sample Rate (MSa/s),2.5", 2.5e6),
        ("Частота дискретизации: 44,1 кГц", 44100),
        ("Sample Interval,CH1:0.000125", 8000),
        ("dt = 125 us", 8000),
        ("# fs=8000", 8000),
    ],
)
@pytest.mark.parametrize("row", ["{0}", "{0},{0}"])
def test_stated_rates(setting, rate, row):
    assert read(f"{setting}\n{lines(row, wave(T[:50]))}")[0].rate == rate


def test_grouped_thousands():
    _, values = read("t,v\n" + lines('{},"{:,.2f}"', T[:99], 9000 * wave(T[:99])))
    assert values[:, 0] == pytest.approx(9000 * wave(T[:99]), abs=0.01)


def test_two_columns_of_counts_are_not_one_with_a_decimal_comma():
    counts = np.rint(512 + 900 * wave(T))
    assert (read(lines("{0:.0f},{0:.0f}", counts), 2000)[1] == counts[:, None]).all()


@pytest.mark.parametrize("kept", range(1, 18))
def test_a_cut_last_line_is_dropped(kept):
    text = timed(T[:100], "{:.4f},{:.4e}") + "0.0500,1.5000e-03\n"[:kept]
    source, values = read(text)
    assert (len(values), source.cut_short) == ((101, False) if kept == 17 else (100, True))


def test_over_range_marks_are_clipping():
    text = re.sub(r"0\.[45]\d+$", "∞", timed(T), flags=re.M)
    source, values = read(text)
    assert values[:, 0] == pytest.approx(np.clip(wave(T), -0.4, 0.4), abs=2e-3)
    assert "clipped" in source.remarks[0]


def test_a_pipe_with_a_known_rate_is_not_read_ahead():
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    pipe = Pipe(b"0.25\n" * 200_000)
    assert next(open_table("pipe", pipe, rate=8000).chunks())[0, 0] == 0.25
    assert pipe.tell() < 200_000


def test_memory_does_not_grow_with_length(monkeypatch):
    monkeypatch.setattr("cabsig.sim.formats.recording.table.reader.CHUNK_VALUES", 3000)
    peaks = []
    for count in (12_000, 36_000):
        file = io.BytesIO(b"0.250000000000,0.500000000000,1.500000000000\n" * count)
        tracemalloc.start()
        source = open_table("a.csv", file, rate=8000)
        assert sum(map(len, source.chunks())) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        source.close()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_text_is_read_or_refused():
    random = np.random.default_rng(6)
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\0",
        b"e300",
        b"-",
        b"nan",
        b"inf",
        b"\xff",
        b" ",
        b"9",
    ]
    outcomes = set()
    for write, rate in [*FORMS.values()] * 5:
        text = write(T[:12], wave(T[:12]))
        data = bytearray(text.encode() if isinstance(text, str) else text)
        for at in random.integers(len(data), size=random.integers(1, 6)):
            data[at : at + random.integers(4)] = pieces[random.integers(len(pieces))]
        try:
            outcomes.add(read(bytes(data), rate)[0].rate > 0)
        except CabsigError as error:
            outcomes.add(str(error).count("\n"))
    assert outcomes == {True, 0}


@pytest.mark.parametrize("error", ["#DIV/0!", "#ЗНАЧ!", "#N/A", "#Н/Д"])
def test_a_spreadsheets_error_among_the_samples_is_not_dropped_as_a_comment(error):
    with pytest.raises(CabsigError, match="line 101: "):
        read("0.5\n" * 100 + f"{error}\n" + "0.25\n" * 100, rate=2000)
