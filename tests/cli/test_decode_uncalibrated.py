"""With no options at all: any of the three systems at any loudness, and nothing else."""

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import resample

from cabsig.models.physics.interference import ac_traction, dc_traction, impulses
from cabsig.models.sampling import time_axis
from tests.recordings import KPT5_RED_YELLOW, alsen, alsn, cdma, save, sine
from tests.support import public_file

SECONDS = 11
T = time_axis(SECONDS)
HISS = np.random.default_rng(0).normal(size=len(T))
AC, DC = (traction(T, np.random.default_rng(1)) for traction in (ac_traction, dc_traction))
KICKS = impulses(T, np.random.default_rng(2), 5)
ALSEN, CDMA = {"kk": 1, "sg": 3}, {"row": 11, "command": 10}


def code(hz, name="green"):
    return {"code": name, "carrier": hz, "transmitter": "kpt5"}


def heard(cabsig, current, peak, sensor="current"):
    """The messages by channel, from a 16-bit file whose greatest value is `peak`."""
    values = np.gradient(current) if sensor == "coil" else current
    wavfile.write("a.wav", 8000, np.rint(values * peak / np.abs(values).max()).astype(np.int16))
    records = cabsig("decode a.wav --json" + " --sensor coil" * (sensor == "coil")).records
    return [record["message"] for record in sorted(records, key=lambda r: r["channel"])]


CLEAN = {
    "alsen": (alsen(7, 1), ALSEN),
    "cdma": (cdma(7, 1), CDMA),
    **{f"green {hz}": (alsn(7, 1, hz), code(hz)) for hz in (25, 50, 75)},
    "red-yellow": (alsn(7, 1, 75, KPT5_RED_YELLOW), code(75, "red-yellow")),
}


@pytest.mark.parametrize(("peak", "sensor"), [(2, "current"), (32_000, "current"), (3000, "coil")])
@pytest.mark.parametrize("name", CLEAN)
def test_any_loudness(cabsig, name, peak, sensor):
    current, message = CLEAN[name]
    assert heard(cabsig, current, peak, sensor) == [message]


HARD = {
    "25 Hz under hum": (alsn(SECONDS, 1.4) + AC, [code(25)]),
    "75 Hz under hum": (alsn(SECONDS, 1.4, 75) + AC, [code(75)]),
    "50 Hz under DC": (alsn(SECONDS, 2, 50) + DC, [code(50)]),
    "impulses": (alsn(SECONDS, 1.4, 75) + KICKS, [code(75)]),
    "climbing": (alsn(SECONDS, 1, 50) * np.geomspace(1.4, 25, len(T)), [code(50)]),
    "ALSN and ALS-EN": (alsn(SECONDS, 2, 50) + alsen(SECONDS, 0.15), [ALSEN, code(50)]),
    # ALS-EN lies inside the CDMA band, so the two are read together only near this ratio.
    "all three": (
        alsen(SECONDS, 0.3) + alsn(SECONDS, 3, 75) + cdma(SECONDS, 0.5) + AC,
        [ALSEN, code(75), CDMA],
    ),
    "CDMA under traction": (cdma(SECONDS, 0.5) + AC, [CDMA]),
    "CDMA under a tone": (cdma(SECONDS, 0.15) + sine(SECONDS, 250, 4.5), [CDMA]),
    "ALS-EN in noise": (alsen(SECONDS, 0.15) + HISS, [ALSEN]),
    "ALSN in noise": (alsn(SECONDS, 1.4, 75) + 2 * HISS, [code(75)]),
    "CDMA in noise": (cdma(SECONDS, 0.15) + 0.38 * HISS, [CDMA]),
}


@pytest.mark.parametrize("sensor", ["current", "coil"])
@pytest.mark.parametrize("name", HARD)
def test_hard_conditions(cabsig, name, sensor):
    current, messages = HARD[name]
    assert heard(cabsig, current, 10_000, sensor) == messages


@pytest.mark.parametrize("peak", [2, 30_000])
@pytest.mark.parametrize("sensor", ["", "--sensor coil"])
@pytest.mark.parametrize("name", ["hiss", "hum", "ac", "dc", "001_ref.wav", "002_ref.wav"])
def test_hiss_and_hum_give_nothing(cabsig, name, sensor, peak):
    values = {"hiss": HISS, "hum": sine(SECONDS, 50.1, 1), "ac": AC, "dc": DC}.get(name)
    if values is None:
        rate, raw = wavfile.read(public_file(f"mains/{name}"))
        values = resample(raw[: SECONDS * rate].astype(float), len(T))
    wavfile.write("a.wav", 8000, np.rint(values * peak / np.abs(values).max()).astype(np.int16))
    assert cabsig(f"decode a.wav --json {sensor}").records == []


@pytest.mark.parametrize("name", ["cdma", "green 75"])
def test_the_channel_with_a_signal_beats_louder_hum(cabsig, name):
    current, message = CLEAN[name]
    outcome = cabsig("decode --json", save("a.wav", np.c_[AC[: len(current)] / 99, current / 999]))
    assert [record["message"] for record in outcome.records] == [message]
    assert "using channel 2" in outcome.err
