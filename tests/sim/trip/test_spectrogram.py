import numpy as np
import pytest

from cabsig.models.sampling import quantise, time_axis
from cabsig.sim.records import spectrogram


def test_a_long_signal_keeps_its_level_pitch_and_time_in_few_columns(monkeypatch):
    monkeypatch.setattr(spectrogram, "MOST_COLUMNS", 16)
    t = time_axis(99 * 0.128)
    amperes = 2 * np.sqrt(2) * np.sin(2 * np.pi * np.where(t < 6, 250, 500) * t)
    maker = spectrogram.SpectrogramMaker()
    for step in quantise(amperes).reshape(99, -1):
        maker.feed(step)
    result = maker.result()

    assert 8 <= len(result.t) <= 16
    for columns, hz in [((result.t > 1) & (result.t < 5), 250), (result.t > 7, 500)]:
        assert set(result.hz[result.decibels[columns].argmax(axis=1)]) == {hz}
        assert result.decibels[columns].max(axis=1) == pytest.approx(20 * np.log10(2), abs=0.05)
