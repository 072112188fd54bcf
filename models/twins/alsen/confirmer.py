"""Twin of the confirmer: framing, the Bauer check, and loss of signal."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.protocol.alsen import BAUER_WORDS, FRAME_SYMBOLS
from cabsig.models.twins.chain import StageTwin


@kernel
def _confirm(state: Records, frames: Records, out: Records) -> None:
    s = state[0]
    for n, frame in enumerate(frames):
        if frame.fresh:
            if frame.sure or frame.lost:
                s.valid = s.kk = s.sg = 0
            for turn in range(FRAME_SYMBOLS if frame.sure else 0):
                kk, sg = (frame.kk * 0x101 >> turn) & 0xFF, (frame.sg * 0x101 >> turn) & 0xFF
                if kk == BAUER_WORDS[kk >> 4] and sg == BAUER_WORDS[sg >> 4]:
                    s.valid, s.kk, s.sg = 1, kk >> 4, sg >> 4
        item = out[n]
        item.valid, item.kk, item.sg = s.valid, s.kk, s.sg


class ConfirmerTwin(StageTwin):
    def __init__(self) -> None:
        super().__init__(_confirm, ALSEN_VERDICT, new_state("valid", "kk", "sg"))
