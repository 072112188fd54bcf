"""What passes between the stages of the ALS-EN channel.

From the detector on, each stage takes and gives one item for each report, so that every
verdict belongs to a fixed sample. `fresh` marks the items that carry something new; in the
others the remaining fields keep their last values.
"""

from cabsig.models.common.layout import Layout, Records
from cabsig.models.interface import ALSEN_VERDICT
from cabsig.models.protocol.alsen import FRAME_SYMBOLS, PERIODS_PER_SYMBOL

READINGS_PER_SYMBOL = PERIODS_PER_SYMBOL // 2
PHASE_BITS = 8
TURN = 1 << PHASE_BITS
QUARTER_TURN = TURN // 4
LEVEL_BITS = 7
OFFSET_BITS = 4
OFFSET_CENTRE = 1 << (OFFSET_BITS - 1)
FINE_BITS = 2 + OFFSET_BITS  # A step and its offset, as one angle.

# `lag` is the phase counter's reading, in 256ths of a carrier period; `level` is logarithmic.
READING = Layout(fresh=1, lag=PHASE_BITS, level=LEVEL_BITS)
# A reading, whether the timing recovery takes it for a symbol's `centre`, and the noise.
TIMED_READING = Layout(**READING.fields, centre=1, noise=LEVEL_BITS)
# A symbol's reading, averaged over frames if the signal is `noisy`. The symbol's own phase is
# `residual` 64ths of a turn ahead of that. `faint`: it is to be erased. `buried`: it is not clean.
# `faded`: the last symbols together are too weak for a message.
IN_NOISE = {"noisy": 1, "faint": 1, "buried": 1}
AVERAGE = Layout(**READING.fields, residual=FINE_BITS, **IN_NOISE, faded=1)
# `step` is the DQPSK advance since the last symbol in quarter turns, and `offset` where it fell
# within that step's range, in sixteenths.
SYMBOL = Layout(fresh=1, step=2, offset=OFFSET_BITS, level=LEVEL_BITS)
AVERAGED_SYMBOL = Layout(**SYMBOL.fields, **IN_NOISE)
STEP = Layout(fresh=1, step=2, offset=OFFSET_BITS, erased=1, clean=1, beating=1)
# The two words as now believed, rotated by an unknown amount. `sure`: the sequential test
# has accepted them. `lost`: what was believed before is contradicted, or its signal has gone.
FRAME = Layout(fresh=1, kk=FRAME_SYMBOLS, sg=FRAME_SYMBOLS, sure=1, lost=1)
# The noise beside the band, as a logarithm in the same steps as a reading's level.
NOISE = Layout(level=LEVEL_BITS)
# What the quality monitor gathers from the other stages: the reading, and if it is a symbol's
# `centre` the symbol and its level; whether that is an average, whether the frame is sure, and the
# confirmer's verdict.
OBSERVATION = Layout(
    **TIMED_READING.fields,
    step=2,
    offset=OFFSET_BITS,
    noisy=1,
    sure=1,
    **ALSEN_VERDICT.fields,
)


def gathered(layout: Layout, *sources: Records, **fields: Records) -> Records:
    """Items with the fields that they share with each source in turn, and then those named."""
    items = layout.zeros(len(sources[0]))
    for source in sources:
        for name in layout.fields.keys() & (source.dtype.names or ()):
            items[name] = source[name]
    for name, values in fields.items():
        items[name] = values
    return items
