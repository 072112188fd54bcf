"""Twin of the stopwatch, which measures pulses and gaps."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.twins.alsn.streams import ELEMENT, LENGTH_MAX
from cabsig.models.twins.chain import StageTwin


@kernel
def _measure(state: Records, items: Records, out: Records) -> None:
    s = state[0]
    for n in range(len(items)):
        s.ticks = 1 if s.fresh else min(s.ticks + 1, LENGTH_MAX)
        s.pulse ^= s.fresh
        s.fresh = items[n].on != s.pulse
        out[n].fresh = s.fresh
        out[n].pulse = s.pulse
        out[n].ticks = s.ticks
        out[n].blurred = items[n].blurred


class StopwatchTwin(StageTwin):
    def __init__(self) -> None:
        super().__init__(_measure, ELEMENT, new_state("fresh", "pulse", "ticks"))
