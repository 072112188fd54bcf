"""The same signal gives the same messages as a table or an array as it does as WAV."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from tests.recordings import alsen, piped, save
from tests.table_forms import FORMS, lines


def signal_at(rate):
    """It starts where a small error of interpolation does not move the decision by a symbol."""
    return alsen(3.01, 0.5, rate)[rate // 100 :]


RATE = 2000
SIGNAL = signal_at(RATE)
T = np.arange(len(SIGNAL)) / RATE


@pytest.fixture
def as_from_wav(cabsig):
    def check(path, *options):
        (found,) = cabsig("decode --json --scale 1", path, *options).records
        assert found["message"] == {"kk": 1, "sg": 3}
        if not from_wav():
            from_wav().extend(
                cabsig("decode --json --scale 1", save("a.wav", SIGNAL, RATE)).records
            )
        assert [found | {"t": pytest.approx(found["t"], abs=0.02)}] == from_wav()

    return check


@cache
def from_wav():
    return []


@pytest.mark.parametrize("form", FORMS)
def test_tables(as_from_wav, form):
    write, rate = FORMS[form]
    Path("a.csv").write_bytes(write(T, SIGNAL))
    as_from_wav("a.csv", *(["--rate", rate] if rate else []))


@pytest.mark.parametrize("form", ["rigol", "utf-16"])
def test_pipes(as_from_wav, form):
    Path("a.csv").write_bytes(FORMS[form][0](T, SIGNAL))
    with piped(Path("a.csv")) as pipe:
        as_from_wav(pipe)


def test_uneven_and_coarse_times(as_from_wav):
    fine = signal_at(48_000)
    kept = np.cumsum(np.random.default_rng(1).integers(8, 40, 9000))
    kept = np.r_[0, kept[kept < len(fine)]]
    Path("uneven.csv").write_text(lines("{:.9f},{:.4f}", kept / 48_000, fine[kept]))
    Path("coarse.csv").write_text(lines("{:.2f},{:.4f}", T, SIGNAL))
    kept = np.r_[0, np.flatnonzero(np.random.default_rng(2).random(len(fine)) < 1 / 16)]
    Path("random.csv").write_text(lines("{:.9f},{:.4f}", kept / 48_000, fine[kept]))
    as_from_wav("uneven.csv")
    as_from_wav("random.csv")
    as_from_wav("coarse.csv")


def test_arrays(as_from_wav):
    np.save("a.npy", np.rint(SIGNAL * 2**15).astype(">i2"))
    np.savez_compressed("a.npz", t=T, x=SIGNAL)
    savemat("a.mat", {"y": SIGNAL, "Fs": RATE})
    savemat("pico.mat", {"A": SIGNAL.astype("f4"), "Tinterval": 1 / RATE}, format="4")
    as_from_wav("a.npy", "--rate", RATE)
    for path in ("a.npz", "a.mat", "pico.mat"):
        as_from_wav(path)


def test_a_fault_is_one_line(cabsig):
    Path("a.csv").write_text(lines("{},{}", np.r_[T[:99], T[999:1099]], SIGNAL[:199]))
    cabsig("decode a.csv").assert_refused("a.csv: line 100: a gap in time")
