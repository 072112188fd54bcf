"""False ALSN messages, from the chance that one pulse or gap fits a template."""

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.twins.alsn.streams import TICK_SECONDS
from cabsig.models.twins.alsn.templates import beats, fitting_lengths


def false_per_hour(elements: Records, *, lengths: int | None = None) -> float:
    """Pulses and gaps an hour that end two fitting cycles, or else `lengths` that fit in a row.

    Each is taken as drawn afresh from those in `elements`. A kind that is not among them counts
    as seen once, since the sample cannot show it to be rarer.
    """
    ends = np.flatnonzero(elements["fresh"])
    if not len(ends):
        return 0.0
    blurs = np.concatenate([[0], np.cumsum(elements["blurred"], dtype=np.int64)])
    sharp = elements[ends[np.diff(blurs[ends], prepend=0) == 0]]
    cycles = len(ends) / 2
    fitting = [
        fitting_lengths()[:, pulse, sharp["ticks"][sharp["pulse"] == pulse]].sum(axis=1)
        for pulse in (0, 1)
    ]
    chances = np.minimum(np.maximum(fitting, 1) / cycles, 1)
    total = 0.0
    for last, template in enumerate(beats()):
        for last_is_pulse in (0, 1):
            beat, pulse, chance = last, last_is_pulse, 1.0
            for _ in range(lengths or template.confirming):
                chance *= chances[pulse, beat]
                beat, pulse = beats()[beat].follows if pulse else beat, 1 - pulse
            total += chance
    return total * cycles * 3600 / (len(elements) * TICK_SECONDS)
