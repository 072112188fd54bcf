"""The engines' VCD files, as an independent reader sees them."""

import resource

import numpy as np
import pytest
from vcdvcd import VCDVCD

from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.sim.engines import open_engine
from tests.sim.engines.stimuli import alsen

pytestmark = pytest.mark.slow

SAMPLES = alsen(1, 3, 5)


def record(name, path, chunks):
    with open_engine(name, Design(), Settings(), vcd=path) as engine:
        events = [event for chunk in chunks for event in engine.feed(chunk)]
        assert not path.exists()
    return events


@pytest.fixture(scope="module", params=["model", "rtl"])
def recorded(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("waveforms") / "run.vcd"
    events = record(request.param, path, [SAMPLES])
    return request.param, path, events, VCDVCD(str(path))


def signed_values(signal, times):
    half = 2 ** (int(signal.size) - 1)
    return [(int(signal[int(time)], 2) + half) % (2 * half) - half for time in times]


def test_samples_and_words_are_at_their_times_in_the_recording(recorded):
    name, path, (event,), waves = recorded
    assert f"engine {name} " in path.read_text()[:200]
    assert float(waves.timescale["timescale"]) == pytest.approx(1e-9)
    assert waves.endtime == 5 * 10**9
    assert signed_values(waves["cabsig.sample"], range(0, waves.endtime, 125_000)) == list(SAMPLES)
    for field, value in {"valid": 1, "kk": 1, "sg": 3}.items():
        changes = [(time, int(bits, 2)) for time, bits in waves[f"cabsig.word.alsen.{field}"].tv]
        assert changes == [(0, 0), (round(event.t * 1e9), value)]


def test_inner_streams_come_from_the_gateware_alone(recorded):
    name, _, _, waves = recorded
    lanes = {signal.split(".")[3] for signal in waves.signals if ".lane" in signal}
    assert lanes == ({"lane0"} if name == "rtl" else set())
    if name == "rtl":
        stream = "cabsig.receiver.redundant.lane0.decimator.o"
        times = [time for time, _ in waves[f"{stream}.transfer"].tv[1:]]
        expected = DecimatorTwin().feed(SAMPLES)
        assert signed_values(waves[f"{stream}.payload"], times) == list(expected)


def test_file_does_not_depend_on_chunks(recorded, tmp_path):
    name, path, _, _ = recorded
    record(name, tmp_path / "cut.vcd", np.split(SAMPLES, [0, 1, 2, 63, 64, 65, 128, 8191]))
    same = (tmp_path / "cut.vcd").read_bytes() == path.read_bytes()
    assert same


@pytest.mark.parametrize("name", ["model", "rtl"])
def test_failed_run_leaves_the_old_file(name, tmp_path):
    path = tmp_path / "run.vcd"
    path.write_text("old")
    engine = open_engine(name, Design(), Settings(), vcd=path)
    engine.feed(SAMPLES[:1000])
    with pytest.raises(KeyboardInterrupt), engine:
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("count", [1, 8000])
def test_file_that_cannot_grow_is_one_clear_error(count, tmp_path):
    open_engine("model", Design(), Settings()).feed(SAMPLES)  # numba writes its cache now.
    engine = open_engine("model", Design(), Settings(), vcd=tmp_path / "run.vcd")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(CabsigError, match=r"run\.vcd: cannot be written"), engine:
            engine.feed(SAMPLES[:count])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())
