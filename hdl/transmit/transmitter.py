"""A synthesiser of the three signals, alone or as a pair in hot standby."""

from dataclasses import replace

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.hdl.transmit.generator import Generator
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.interface import CHANNELS
from cabsig.models.protocol.transmission import TRANSMISSION
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.transmit.tables import LEVEL_SHIFT

# Lanes 0 and 1 are the synthesisers. Lane 2, their monitor, is compared but never sent.
_HOT_STANDBY = replace(ARCHITECTURES["2oo3"], readmits=False)
_TIMEOUT = 4  # A sound generator keeps nobody waiting for more than two clocks.


class _Transmitter(wiring.Component):
    def __init__(self, channels: tuple[str, ...], **ports: wiring.Member) -> None:
        self._channels = channels
        common = {"transmission": In(struct(TRANSMISSION)), "o": Out(stream.Signature(SAMPLE))}
        super().__init__(common | ports)

    def _send_from(self, m: Module, source: Stage) -> None:
        m.d.comb += [
            source.i.payload.eq(self.transmission),
            source.i.valid.eq(1),
            source.o.ready.eq(self.o.ready),
            self.o.valid.eq(source.o.valid),
            self.o.payload.eq(source.o.payload << LEVEL_SHIFT),
        ]


class Synthesiser(_Transmitter):
    """An endless stream of samples of `transmission`, one every four clocks if taken at once.

    The next sample is made as soon as one is taken. See `Generator` for a change of message.
    """

    def __init__(self, channels: tuple[str, ...] = CHANNELS) -> None:
        super().__init__(channels)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.generator = generator = Generator(self._channels)
        self._send_from(m, generator)
        return m


class TransmitterPair(_Transmitter):
    """Two synthesisers in step, and a third as their monitor. Sends as `Synthesiser` does.

    No sample goes out unless two of them gave it, so a changeover cannot be seen in the signal.
    One that has failed is marked in `out_of_use` until reset, and the other two check each other:
    that is a `partial_failure`. If they differ too it is a `total_failure`, and samples are zero.
    """

    def __init__(self, channels: tuple[str, ...] = CHANNELS) -> None:
        super().__init__(
            channels,
            out_of_use=Out(_HOT_STANDBY.lanes),
            partial_failure=Out(1),
            total_failure=Out(1),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.redundant = lanes = Redundant(
            lambda: Generator(self._channels), _HOT_STANDBY, timeout=_TIMEOUT
        )
        self._send_from(m, lanes)
        with m.If(self.o.valid):
            m.d.sync += self.out_of_use.eq(lanes.shut_out)
        m.d.comb += [
            self.partial_failure.eq(self.out_of_use.any() & ~self.total_failure),
            self.total_failure.eq(self.out_of_use.all()),
        ]
        return m
