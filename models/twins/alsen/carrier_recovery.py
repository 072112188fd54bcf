"""Twin of the carrier recovery, which turns one reading a symbol into DQPSK steps."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.twins.alsen.streams import OFFSET_BITS, PHASE_BITS, QUARTER_TURN, SYMBOL, TURN
from cabsig.models.twins.chain import StageTwin

# How far a symbol pulls the carrier, in 256ths of a turn, by its offset. A small error pulls by
# half, which averages noise and crosstalk. A large one pulls nearly all the way: with an even half,
# a neighbour locked to the signal can hold the carrier 45 degrees off, and make a wrong message.
_PULLS = (1, 2, 4, 7, 11, 16, 22, 28)
PULL_OF_OFFSET = (*(-pull for pull in reversed(_PULLS)), *_PULLS)


@kernel
def _track(state: Records, readings: Records, out: Records) -> None:
    s = state[0]
    for n, reading in enumerate(readings):
        if reading.fresh:
            # A carrier that has advanced crosses zero sooner, and so reads less.
            advance = s.carrier - reading.lag
            s.step, within = divmod((advance + QUARTER_TURN // 2) % TURN, QUARTER_TURN)
            s.offset, s.level = within >> (PHASE_BITS - 2 - OFFSET_BITS), reading.level
            s.carrier = (s.carrier - s.step * QUARTER_TURN - PULL_OF_OFFSET[s.offset]) % TURN
        item = out[n]
        item.fresh, item.step, item.offset, item.level = reading.fresh, s.step, s.offset, s.level


class CarrierRecoveryTwin(StageTwin):
    def __init__(self) -> None:
        super().__init__(_track, SYMBOL, new_state("carrier", "step", "offset", "level"))
