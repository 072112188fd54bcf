import io
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording.arrays import open_array
from cabsig.sim.formats.recording.variables import is_array

T = np.arange(5000) / 2000
X = np.sin(1000 * T) / 2
PAIR = np.c_[X, -X / 2]


def saved(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def read(data, rate=None):
    assert is_array(data[:512])
    source = open_array("a", io.BytesIO(data), rate=rate)
    try:
        return source, np.vstack([*source.chunks()])
    finally:
        source.close()


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr("cabsig.sim.formats.recording.arrays.CHUNK_VALUES", 3000)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("dtype", "full", "zero"),
    [
        ("<f8", 1, 0),
        (">f4", 1, 0),
        ("f2", 1, 0),
        (">i2", 2**15, 0),
        ("<i4", 2**31, 0),
        ("u1", 128, 128),
    ],
)
def test_any_type_and_layout(dtype, full, zero, order, turned):
    array = ((PAIR.T if turned else PAIR) * full + zero).astype(dtype, order=order)
    source, values = read(saved(np.save, array), 2000)
    assert source.has_full_scale == (full > 1)
    assert np.abs(values - PAIR).max() < 0.01


WITH_RATE = {
    "fs": saved(np.savez, x=X, fs=2000),
    "compressed": saved(np.savez_compressed, data=X[None], sample_rate=[2e3], note="hi", gain=3),
    "objects beside": saved(np.savez, x=X, rate=2000, meta={"a": 1}),
    "time vector": saved(np.savez, x=X, t=T - 1),
    "unnamed time": saved(np.savez, T, X),
    "single precision time": saved(np.save, np.c_[T + 10, X].astype("f4")),
    "time row": saved(np.save, [T, X]),
    "milliseconds": saved(np.savez, time_ms=T * 1000, x=X),
    "dates": saved(
        np.savez, x=X, when=np.datetime64("2024") + np.arange(5000) * np.timedelta64(500, "us")
    ),
    "records": saved(np.save, np.rec.fromarrays([T, X], names="time,current")),
    "picoscope": saved(
        savemat, {"Tstart": -1.0, "Tinterval": 5e-4, "Length": 5000, "A": X}, format="4"
    ),
    "struct": saved(
        savemat, {"Ch1": {"Data": X, "XInc": 5e-4, "XUnits": "s"}}, do_compression=True
    ),
    "matlab time": saved(savemat, {"t": T, "x": X}),
}


@pytest.mark.parametrize("form", WITH_RATE)
def test_rate_from_the_file(form):
    source, values = read(WITH_RATE[form])
    assert (source.rate, source.channels, source.remarks) == (2000, 1, [])
    assert np.abs(values[:, 0] - X).max() < 1e-6


def test_a_cut_file_gives_what_is_there():
    source, values = read(saved(np.save, PAIR)[:-20], 2000)
    assert source.cut_short
    assert (values == PAIR[:-2]).all()


def archive(file):
    with zipfile.ZipFile(file, "w") as book:
        book.writestr("sheet.xml", "")


REFUSED = {
    "no sample rate; give it with --rate": saved(np.save, X),
    "states no sample rate": saved(np.savez, t=np.arange(5000), x=X),
    "pickled": saved(np.save, np.array([{}, {}])),
    "complex": saved(np.save, X + 1j),
    "complex numbers": saved(savemat, {"x": X + 1j, "Fs": 2000}),
    "3 dimensions": saved(np.save, np.zeros((2, 3, 4))),
    "no array of plain numbers": saved(np.save, np.zeros(0)),
    "sample 5001: a gap in time": saved(np.savez, t=np.r_[T, T + 3], x=np.r_[X, X]),
    "sample 2001: holds NaN": saved(np.savez, x=np.where(T == 1, np.nan, X), fs=2000),
    "must be above 0": saved(np.savez, x=X, fs=0),
    "different sample rates": saved(np.savez, x=X, fs=2000, dt=1),
    "-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM",
    "no NumPy array": saved(archive),
    # Byte 176 is the type code of the first variable's values.
    "is damaged": WITH_RATE["matlab time"][:176] + b"\xc8" + WITH_RATE["matlab time"][177:],
    "damaged": WITH_RATE["fs"][:-100],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(cause):
    with pytest.raises(CabsigError, match=f"^a: .*{cause}"):
        read(REFUSED[cause])


@pytest.mark.parametrize("head", [b"", b"MATLAB export\n1,2\n" * 9, bytes(512), b"RIFF" * 9])
def test_other_files_are_not_arrays(head):
    assert not is_array(head)


def test_damaged_arrays_are_read_or_refused():
    random, outcomes = np.random.default_rng(6), set()
    for form in ["fs", "compressed", "time row", "records", "picoscope"] * 30:
        data = bytearray(WITH_RATE[form])
        data[random.integers(8, 200)] = random.integers(256)
        try:
            outcomes.add(not is_array(bytes(data)) or read(bytes(data))[0].rate > 0)
        except CabsigError as error:
            outcomes.add(str(error).count("\n"))
    assert outcomes == {True, 0}
