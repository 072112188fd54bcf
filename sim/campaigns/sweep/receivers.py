"""Every receiver of a sweep behind one face: a run in, the message at each report out."""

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

# Of a verdict: the field that says there is a message, and the two that make its number.
_FIELDS = {
    "alsen": ("valid", "kk", "sg"),
    "alsn": ("code", "code", "transmitter"),
    "cdma": ("valid", "row", "command"),
}


def receive(channel: str, receiver: str, run: SweepRun) -> Shown:
    """Messages are numbered as a run's own is."""
    if receiver == "ideal":
        return _ideal(run)
    if receiver.startswith("published"):
        return _published(run, Described(notches=receiver.endswith("notches")))
    return shown_by(twin_of(channel, receiver), channel, quantise(run.current))


def twin_of(channel: str, decider: str, alsn_carrier: str = ALSN_CARRIER) -> Chain:
    """A fresh twin of one channel, with a decider that needs nothing but the samples."""
    if channel == "cdma":
        return cdma_twin()
    return alsen_twin(decider) if channel == "alsen" else alsn_receiver(decider, alsn_carrier)


def shown_by(twin: Chain, channel: str, samples: Samples) -> Shown:
    """The number of the message that stands at each report."""
    verdicts = twin.feed(samples if channel == "cdma" else DecimatorTwin().feed(samples))
    valid, first, second = _FIELDS[channel]
    numbers = 16 * verdicts[first].astype(np.int64) + verdicts[second]
    return np.where(verdicts[valid], numbers, NO_MESSAGE)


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


def _at_reports(decisions: Shown, stretch: NDArray[np.int64]) -> Shown:
    """A decision stands from the end of its stretch of samples to the end of the next."""
    return np.concatenate([[NO_MESSAGE], decisions])[stretch[REPORT_SAMPLES - 1 :: REPORT_SAMPLES]]
