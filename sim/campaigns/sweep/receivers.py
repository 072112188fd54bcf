"""Every receiver of a sweep behind one face: a run in, the message at each report out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.protocol import alsen, cdma
from cabsig.models.reference.alsen_ideal import ideal_messages
from cabsig.models.reference.alsn.receivers import alsn_receiver
from cabsig.models.reference.cdma_published import Described, find_row, read_bits
from cabsig.models.sampling import REPORT_SAMPLES, Samples, quantise
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.cdma.channel import cdma_twin
from cabsig.models.twins.chain import Chain
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.sim.campaigns.sweep.plan import ALSN_CARRIER
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE, SweepRun

Shown = NDArray[np.int64]


class ChannelTwin(NamedTuple):
    """One channel's twin: how to make it with a decider and an ALSN carrier, and how to read it."""

    make: Callable[[str, str], Chain]
    decimated: bool
    fields: tuple[str, str, str]  # Of a verdict: whether there is a message, and its number's two.

    def shown(self, twin: Chain, samples: Samples) -> Shown:
        """The number of the message that stands at each report."""
        verdicts = twin.feed(DecimatorTwin().feed(samples) if self.decimated else samples)
        valid, first, second = (verdicts[name] for name in self.fields)
        return np.where(valid, 16 * first.astype(np.int64) + second, NO_MESSAGE)


TWINS = {
    "alsen": ChannelTwin(lambda decider, _: alsen_twin(decider), True, ("valid", "kk", "sg")),
    "alsn": ChannelTwin(alsn_receiver, True, ("code", "code", "transmitter")),
    "cdma": ChannelTwin(lambda *_: cdma_twin(), False, ("valid", "row", "command")),
}


def receive(channel: str, receiver: str, run: SweepRun) -> Shown:
    """Messages are numbered as a run's own is."""
    if receiver in _TOLD_THE_TIMING:
        return _TOLD_THE_TIMING[receiver](run)
    twin = TWINS[channel]
    return twin.shown(twin.make(receiver, ALSN_CARRIER), quantise(run.current))


def _ideal(run: SweepRun) -> Shown:
    symbol = run.counted(alsen.SYMBOL_RATE, alsen.FRAME_SYMBOLS)
    symbol -= symbol[0]
    return _at_reports(
        ideal_messages(run.t, run.current, alsen.CARRIER_HZ * run.pace, symbol), symbol
    )


def _published(run: SweepRun, link: Described) -> Shown:
    """It is told where frames begin, so it can take the cover off. It reads each frame alone."""
    chip = run.counted(cdma.CHIP_RATE, cdma.FRAME_CHIPS)
    chips = link.chips(run.t, run.current, chip)
    whole = len(chips) // cdma.FRAME_CHIPS
    cover = np.array(cdma.bits_of(cdma.COVER, cdma.FRAME_CHIPS), bool)
    frames = chips[: whole * cdma.FRAME_CHIPS].reshape(whole, -1) ^ cover
    weights = 1 << np.arange(cdma.COMMAND_BITS)[::-1]
    rows = find_row(frames)
    read = 16 * rows + [read_bits(f, row) @ weights for f, row in zip(frames, rows, strict=True)]
    read[0] = NO_MESSAGE  # The run began within this frame.
    return _at_reports(read, chip // cdma.FRAME_CHIPS)


_TOLD_THE_TIMING: dict[str, Callable[[SweepRun], Shown]] = {
    "ideal": _ideal,
    "published": lambda run: _published(run, Described()),
    "published-notches": lambda run: _published(run, Described(notches=True)),
}


def _at_reports(decisions: Shown, stretch: NDArray[np.int64]) -> Shown:
    """A decision stands from the end of its stretch of samples to the end of the next."""
    return np.concatenate([[NO_MESSAGE], decisions])[stretch[REPORT_SAMPLES - 1 :: REPORT_SAMPLES]]
