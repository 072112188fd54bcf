"""One receiver lane: every channel, on the same samples."""

from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In

from cabsig.hdl.alsen.channel import AlsenChannel
from cabsig.hdl.alsn.channel import AlsnChannel
from cabsig.hdl.cdma.channel import CdmaChannel
from cabsig.hdl.dsp.decimator import Decimator
from cabsig.hdl.fold.broadcast import BROADCAST
from cabsig.hdl.fold.folded import Folded, Folding
from cabsig.hdl.streams import SAMPLE, Stage, branch, fork, in_series, join, pass_on, struct
from cabsig.hdl.vital.safety_code import SafetyCodeEncoder
from cabsig.hdl.vital.tuner import Tuner
from cabsig.models.interface import SEALED, SETTINGS, STAMP_BITS, WORD, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.twins.vital.tuner import TUNING, check_tuning


def tuning_port(design: Design, tuned_by: AlsenTable | None) -> dict[str, wiring.Member]:
    """The port that a tuner adds to a lane and to a receiver."""
    if tuned_by is None:
        return {}
    check_tuning(design, tuned_by)
    return {"tuning": In(struct(TUNING))}


class NarrowChannels(Stage):
    """ALS-EN and ALSN, on decimated samples: the part of a lane that can be folded."""

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(SAMPLE, struct(WORD), settings=In(struct(SETTINGS)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = _narrow_channels(m, self._design, self.settings, self.i)
        wiring.connect(m, words, wiring.flipped(self.o))
        return m


class Lane(Stage):
    """One of the redundant copies of the receiver: samples in, a sealed word out for every 64.

    The channels work side by side, so the slowest sets the pace. One that the design leaves out
    always says "no message". Change `settings` only between a report and the next sample. With
    `tuned_by`, ALS-EN passes through a `Tuner` with that table, and there is a port `tuning`. With
    the `folding` of its `NarrowChannels`, a processor runs those, and there is a port `broadcast`.
    """

    def __init__(
        self, design: Design, *, tuned_by: AlsenTable | None = None, folding: Folding | None = None
    ) -> None:
        self._design, self._tuned_by, self._folding = design, tuned_by, folding
        super().__init__(
            SAMPLE,
            struct(SEALED),
            settings=In(struct(SETTINGS)),
            stamp=In(STAMP_BITS),
            **tuning_port(design, tuned_by),
            **({"broadcast": In(BROADCAST)} if folding else {}),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sealer = encoder = SafetyCodeEncoder()
        inputs, outputs = [], []
        if self._design.channels != ("cdma",):
            m.submodules.decimator = decimator = Decimator()
            words = self._narrow_words(m, decimator.o)
            m.d.comb += encoder.i.p.eq(words.p)
            inputs, outputs = [decimator.i], [words]
            if self._tuned_by:
                m.submodules.tuner = tuner = Tuner(self._tuned_by)
                held, heard = branch(m, words)
                join(m, [heard], tuner.i)
                m.d.comb += [tuner.tuning.eq(self.tuning), tuner.i.p.eq(words.p.alsen)]
                m.d.comb += encoder.i.p.alsen.eq(tuner.o.p.verdict)
                outputs = [held, tuner.o]
        if "cdma" in self._design.channels:
            m.submodules.cdma = cdma = CdmaChannel()
            m.d.comb += [
                cdma.row.eq(self.settings.cdma_row),
                cdma.row_fixed.eq(self.settings.cdma_row_fixed),
                encoder.i.p.cdma.eq(cdma.o.p),
            ]
            inputs, outputs = [*inputs, cdma.i], [*outputs, cdma.o]
        fork(m, self.i, inputs)
        join(m, outputs, encoder.i)
        m.d.comb += [encoder.stamp.eq(self.stamp), encoder.alsen_swap.eq(self.settings.alsen_swap)]
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        return m

    def _narrow_words(self, m: Module, samples: stream.Interface) -> stream.Interface:
        if not self._folding:
            return _narrow_channels(m, self._design, self.settings, samples)
        folded = Folded(self._folding)
        m.d.comb += pass_on(self, folded, "broadcast", "settings")
        return in_series(m, samples, folded=folded)


def _narrow_channels(
    m: Module, design: Design, settings: data.View, samples: stream.Interface
) -> stream.Interface:
    """Adds those of ALS-EN and ALSN that the design has. Returns the stream of their words."""
    words = stream.Signature(struct(WORD)).create()
    channels: dict[str, Stage] = {}
    if "alsen" in design.channels:
        channels["alsen"] = AlsenChannel(design.alsen_decider)
        m.d.comb += channels["alsen"].swap.eq(settings.alsen_swap)
    if "alsn" in design.channels:
        channels["alsn"] = AlsnChannel()
        m.d.comb += channels["alsn"].carrier.eq(settings.alsn_carrier)
    for name, channel in channels.items():
        m.submodules[name] = channel
        m.d.comb += words.p[name].eq(channel.o.p)
    fork(m, samples, [channel.i for channel in channels.values()])
    join(m, [channel.o for channel in channels.values()], words)
    return words
