"""An inspection with known contents: ALS-EN in every 40 s but its 20th to 30th second."""

import numpy as np

from cabsig.models.events import Event
from cabsig.sim.inspection import record
from cabsig.sim.records.spectrogram import Spectrogram


def made_up_inspection(seconds=40, *, period=40):
    starts = np.arange(0, seconds, period) * 8000
    message = {"kk": 1, "sg": 3}
    events = [
        Event(int(start + share * period * 8000), "alsen", shown)
        for start in starts
        for share, shown in ((0.05, message), (0.5, None), (0.75, message))
    ]
    dropouts = [
        record.Dropout("alsen", each.t, each.t + period / 4, True, record.TOO_WEAK, "Just 0.02 A.")
        for each in events[1::3]
    ]
    t = (np.arange(min(10 * seconds, 4000)) + 0.5) * max(0.1, seconds / 4000)
    level = np.where(abs(t % period / period - 0.625) < 0.125, 0.02, 0.5)
    hz = np.arange(205) * 3.9
    decibels = np.random.default_rng(0).normal(-60, 3, (len(t[::2]), len(hz)))
    decibels[:, 45] = 20 * np.log10(level[::2])
    return record.Inspection(
        source=record.SourceFile("trip.wav", 48_000, 48_000 * seconds, 2, 2),
        calibrated=True,
        carriers=(record.MeasuredCarrier("alsen", 174.38, 174.41, 0.5, 30),),
        alsn=(record.AlsnTiming(25, "red-yellow", "kpt5", (0.25, 0.55), (0.23, 0.57), 9),),
        alsen=record.AlsenQuality(3.2, 36.5, 10.899),
        cdma=record.CdmaPeak(5, 10, 0.97, 0.31),
        mains=record.Mains(50.02, {1: 1.5, 3: 0.2}),
        bands=(record.BandCheck(46, 54, 1.3, 1.5, 7, True),),
        clipped_seconds=0,
        events=tuple(events),
        dropouts=tuple(dropouts),
        spectrogram=Spectrogram(t=t[::2], hz=hz, decibels=decibels),
        envelopes=(record.Envelope("alsen", 174.38, t, 0.8 * level, level, 0.1),),
        # Steps of 90° in the first 10 s, and of 180° from then on.
        constellation=record.Constellation(t, level * np.where(t < 10, 1j, -1)),
    )


def empty_inspection(samples):
    none = np.zeros(0)
    return record.Inspection(
        source=record.SourceFile("scope.csv", 1e9, samples, 1),
        calibrated=False,
        carriers=(),
        alsn=(),
        alsen=None,
        cdma=None,
        mains=None,
        bands=(),
        clipped_seconds=0,
        events=(),
        dropouts=(),
        spectrogram=Spectrogram(t=none, hz=np.arange(9.0), decibels=np.zeros((0, 9))),
        envelopes=(record.Envelope("alsen", 174.38, none, none, none, None),),
        constellation=record.Constellation(none, none + 0j),
    )
