"""Twin of one receiver lane. Without a fault, it is the twin of the voted receiver too."""

from typing import cast

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.interface import WORD, Design, Settings
from cabsig.models.sampling import Samples
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.alsen.detector import DetectorTwin
from cabsig.models.twins.alsn.channel import alsn_twin
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.chain import Twin
from cabsig.models.twins.dsp.decimator import DecimatorTwin


class LaneTwin:
    def __init__(self, design: Design, settings: Settings) -> None:
        self._channels = design.channels
        self._decimator = DecimatorTwin()
        self.alsen = alsen_twin(design.alsen_decider, swap=settings.alsen_swap)
        self.alsn = alsn_twin(settings.alsn_carrier)
        self.cdma = cdma_twin(row=settings.cdma_row)

    def retune(self, settings: Settings) -> None:
        """Equal to the gateware only if called after a whole number of reports."""
        cast(DetectorTwin, self.alsen.stages["detector"]).swap = settings.alsen_swap
        self.alsn.retune(settings.alsn_carrier)
        self.cdma.retune(settings.cdma_row)

    def feed(self, samples: Samples) -> Records:
        """One word for each report that these samples complete."""
        samples = np.ascontiguousarray(samples)
        decimated = self._decimator.feed(samples)
        feeds: dict[str, tuple[Twin, Samples]] = {
            "alsen": (self.alsen, decimated),
            "alsn": (self.alsn, decimated),
            "cdma": (self.cdma, samples),
        }
        verdicts = {name: feeds[name][0].feed(feeds[name][1]) for name in self._channels}
        words = WORD.zeros(len(verdicts[self._channels[0]]))
        for name, verdict in verdicts.items():
            words[name] = verdict
        return words
