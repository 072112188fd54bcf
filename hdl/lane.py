"""One receiver lane: every channel, on the same samples."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from cabsig.hdl.alsen.channel import AlsenChannel
from cabsig.hdl.alsn.channel import AlsnChannel
from cabsig.hdl.cdma.channel import CdmaChannel
from cabsig.hdl.dsp.decimator import Decimator
from cabsig.hdl.streams import SAMPLE, Stage, fork, join, struct
from cabsig.hdl.vital.safety_code import SafetyCodeEncoder
from cabsig.hdl.vital.tuner import Tuner
from cabsig.models.interface import SEALED, SETTINGS, STAMP_BITS, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.twins.vital.tuner import TUNING, check_tuning


def tuning_port(design: Design, tuned_by: AlsenTable | None) -> dict[str, wiring.Member]:
    """The port that a tuner adds to a lane and to a receiver."""
    if tuned_by is None:
        return {}
    check_tuning(design, tuned_by)
    return {"tuning": In(struct(TUNING))}


class Lane(Stage):
    """One of the redundant copies of the receiver: samples in, a sealed word out for every 64.

    The channels work side by side, so the slowest sets the pace. One that the design leaves out
    always says "no message". Change `settings` only between a report and the next sample. With
    `tuned_by`, ALS-EN passes through a `Tuner` with that table, and there is a port `tuning`.
    """

    def __init__(self, design: Design, *, tuned_by: AlsenTable | None = None) -> None:
        self._design, self._tuned_by = design, tuned_by
        super().__init__(
            SAMPLE,
            struct(SEALED),
            settings=In(struct(SETTINGS)),
            stamp=In(STAMP_BITS),
            **tuning_port(design, tuned_by),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sealer = encoder = SafetyCodeEncoder()
        channels = {name: self._channel(m, name) for name in self._design.channels}
        for name, channel in channels.items():
            m.submodules[name] = channel
        outputs = {name: channel.o for name, channel in channels.items()}
        verdicts = {name: output.p for name, output in outputs.items()}
        if self._tuned_by:
            m.submodules.tuner = tuner = Tuner(self._tuned_by)
            wiring.connect(m, outputs["alsen"], tuner.i)
            m.d.comb += tuner.tuning.eq(self.tuning)
            outputs["alsen"], verdicts["alsen"] = tuner.o, tuner.o.p.verdict
        m.d.comb += [encoder.i.p[name].eq(verdict) for name, verdict in verdicts.items()]

        wide = [channel.i for name, channel in channels.items() if name == "cdma"]
        if narrow := [channel.i for name, channel in channels.items() if name != "cdma"]:
            m.submodules.decimator = decimator = Decimator()
            fork(m, decimator.o, narrow)
            wide.append(decimator.i)
        fork(m, self.i, wide)
        join(m, list(outputs.values()), encoder.i)
        m.d.comb += [encoder.stamp.eq(self.stamp), encoder.alsen_swap.eq(self.settings.alsen_swap)]
        wiring.connect(m, encoder.o, wiring.flipped(self.o))
        return m

    def _channel(self, m: Module, name: str) -> Stage:
        channel: Stage
        if name == "alsen":
            channel = AlsenChannel(self._design.alsen_decider)
            m.d.comb += channel.swap.eq(self.settings.alsen_swap)
        elif name == "alsn":
            channel = AlsnChannel()
            m.d.comb += channel.carrier.eq(self.settings.alsn_carrier)
        else:
            channel = CdmaChannel()
            m.d.comb += [
                channel.row.eq(self.settings.cdma_row),
                channel.row_fixed.eq(self.settings.cdma_row_fixed),
            ]
        return channel
