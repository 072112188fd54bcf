"""False ALSN messages, from the chance that one pulse or gap fits a template."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.layout import Records
from cabsig.models.twins.alsn.streams import TICK_SECONDS
from cabsig.models.twins.alsn.templates import beats, fitting_lengths


def false_per_hour(elements: Records, *, lengths: int | None = None) -> float:
    """Pulses and gaps an hour that end two fitting cycles, or else `lengths` that fit in a row.

    The slicer's judgement of noise outlasts one pulse or gap, so sharp ones, which it has not
    blurred, come in runs. The first of a row is therefore taken as drawn from all in `elements`,
    and each later one from those that follow a sharp one.
    """
    ends = np.flatnonzero(elements["fresh"])
    if not len(ends):
        return 0.0
    blurs = np.concatenate([[0], np.cumsum(elements["blurred"], dtype=np.int64)])
    sharp = np.diff(blurs[ends], prepend=0) == 0
    first = _chances(elements[ends], sharp)
    later = _chances(elements[ends[1:]][sharp[:-1]], sharp[1:][sharp[:-1]])
    total = 0.0
    for last, template in enumerate(beats()):
        for last_is_pulse in (0, 1):
            beat, pulse, chance = last, last_is_pulse, 1.0
            for _ in range((lengths or template.confirming) - 1):
                chance *= later[pulse, beat]
                beat, pulse = beats()[beat].follows if pulse else beat, 1 - pulse
            total += chance * first[pulse, beat]
    return total * len(ends) / 2 * 3600 / (len(elements) * TICK_SECONDS)


def _chances(ended: Records, sharp: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The shares that are sharp and fit, by [0 for gaps or 1 for pulses, beat].

    A kind that is not among `ended` counts as seen once, since they cannot show it to be rarer.
    """
    shares = []
    for pulse in (0, 1):
        these = ended["pulse"] == pulse
        fitting = fitting_lengths()[:, pulse, ended["ticks"][these & sharp]].sum(axis=1)
        shares.append(np.maximum(fitting, 1) / max(these.sum(), 1))
    return np.array(shares)
