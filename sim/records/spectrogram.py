"""A spectrogram of any length of signal in a fixed amount of memory."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cabsig.models.sampling import (
    AMPERES_PER_STEP,
    SAMPLE_RATE,
    STEP_SAMPLES,
    STEP_SECONDS,
    Samples,
)
from cabsig.sim.records.trip import Spectrogram

# Bins of 3.9 Hz tell 25 Hz from 50 Hz, and reach past the highest tonal track circuit.
_WINDOW_STEPS = 2
_HIGHEST_HZ = 800
_FLOOR_AMPERES = 1e-4
MOST_COLUMNS = 2048
# Transforms cost a third as much when many are made in one call.
_BATCH_STEPS = 16


class SpectrogramMaker:
    """A spectrogram, fed a step at a time. When it is full, neighbouring columns are averaged."""

    def __init__(self) -> None:
        size = _WINDOW_STEPS * STEP_SAMPLES
        window = np.blackman(size + 1)[:-1]
        self._window = window * AMPERES_PER_STEP * np.sqrt(2) / window.sum()
        hz = np.fft.rfftfreq(size, 1 / SAMPLE_RATE)
        self._hz = hz[hz <= _HIGHEST_HZ].astype(np.float64)
        self._recent = [np.zeros(STEP_SAMPLES, np.int16)] * (_WINDOW_STEPS - 1)
        self._power = np.zeros((MOST_COLUMNS, len(self._hz)))
        self._steps = 0
        self._steps_a_column = 1

    def feed(self, samples: Samples) -> None:
        self._recent.append(samples.copy())
        if len(self._recent) > _BATCH_STEPS:
            self._transform()

    def result(self) -> Spectrogram:
        if len(self._recent) >= _WINDOW_STEPS:
            self._transform()
        firsts = np.arange(0, self._steps, self._steps_a_column)
        counts = np.minimum(self._steps - firsts, self._steps_a_column)
        power = self._power[: len(firsts)] / counts[:, None]
        decibels = 10 * np.log10(np.maximum(power, _FLOOR_AMPERES**2))
        # A window is centred on the start of its last step.
        t = (firsts + (counts - 1) / 2) * STEP_SECONDS
        return Spectrogram(t=t, hz=self._hz, decibels=decibels.astype(np.float32))

    def _transform(self) -> None:
        windows = sliding_window_view(np.concatenate(self._recent), len(self._window))
        del self._recent[: 1 - _WINDOW_STEPS]
        spectra = np.fft.rfft(windows[::STEP_SAMPLES] * self._window)[:, : len(self._hz)]
        for power in np.abs(spectra) ** 2:
            if self._steps == MOST_COLUMNS * self._steps_a_column:
                pairs = self._power[::2] + self._power[1::2]
                self._power = np.concatenate([pairs, np.zeros_like(pairs)])
                self._steps_a_column *= 2
            self._power[self._steps // self._steps_a_column] += power
            self._steps += 1
