"""What a node says on its two buses, and when."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.dsp.arithmetic import count_round
from cabsig.hdl.streams import struct
from cabsig.hdl.yard.frames import CONTENT_BITS, STAMP_BITS, code_of
from cabsig.models.protocol.can.frame import CAN_DATA, CAN_FRAME, ID_BITS, MOST_BYTES
from cabsig.models.protocol.yard.frames import CODED_BITS, GIVE_UP_TICKS, HEARTBEAT_TICKS
from cabsig.models.protocol.yard.interface import BUSES


class Outbox(wiring.Component):
    """One bus's share of the reports: which are due, and the one on offer.

    It shows the first that is due in `wanted`, one-hot, and copies that frame's data at `load`.
    A frame still on offer at the `GIVE_UP_TICKS`th tick after is withdrawn and becomes due again.
    `withdrawn` then pulses, and must reset the CAN controller, which may be half way through it.
    """

    def __init__(self, identifiers: Sequence[int]) -> None:
        self._identifiers = identifiers
        super().__init__(
            {
                "tick": In(1),
                "news": In(len(identifiers)),
                "wanted": Out(len(identifiers)),
                "load": In(1),
                "data": In(CAN_DATA.width),
                "o": Out(stream.Signature(struct(CAN_FRAME))),
                "withdrawn": Out(1),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        due, offered = Signal.like(self.news), Signal.like(self.news)
        data, waited = Signal.like(self.data), Signal(range(GIVE_UP_TICKS))
        m.d.comb += [
            self.o.valid.eq(offered.any()),
            self.o.p.id.eq(_choose(offered, [Const(n, ID_BITS) for n in self._identifiers])),
            self.o.p.length.eq(MOST_BYTES),
            self.o.p.data.eq(data),
            self.wanted.eq(Mux(self.o.valid, 0, due & -due)),
            self.withdrawn.eq(self.tick & self.o.valid & (waited == GIVE_UP_TICKS - 1)),
            self.busy.eq(self.o.valid | due.any()),
        ]
        loaded, unsent = Mux(self.load, self.wanted, 0), Mux(self.withdrawn, offered, 0)
        m.d.sync += due.eq(due & ~loaded | unsent | self.news)
        with m.If(self.load):
            m.d.sync += [offered.eq(self.wanted), data.eq(self.data), waited.eq(0)]
        with m.Elif(self.o.ready | self.withdrawn):
            m.d.sync += offered.eq(0)
        with m.Elif(self.tick & self.o.valid):
            m.d.sync += waited.eq(waited + 1)
        return m


class NodeReporter(wiring.Component):
    """A node's sender: reads `contents` each `tick`, and sends at a change and each second.

    Each goes on both buses. `now` counts the ticks. A frame is made when its bus is ready for it,
    from the contents and the time of the latest tick, so a slow bus skips states and never queues
    them. The two buses share the making, which takes one clock, and wait for each other in nothing
    else.
    """

    def __init__(self, identifiers: Sequence[int]) -> None:
        self._identifiers = identifiers
        super().__init__(
            {
                "tick": In(1),
                "contents": In(CONTENT_BITS).array(len(identifiers)),
                "now": Out(STAMP_BITS),
                "o": Out(stream.Signature(struct(CAN_FRAME))).array(len(BUSES)),
                "withdrawn": Out(len(BUSES)),
                "busy": Out(len(BUSES)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reported = [Signal(CONTENT_BITS, name=f"reported{n}") for n in range(len(self.contents))]
        pairs = list(zip(reported, self.contents, strict=True))
        beat, news = Signal(range(HEARTBEAT_TICKS)), Signal(len(reported))
        with m.If(self.tick):
            m.d.comb += news.eq(Cat((old != new) | (beat == 0) for old, new in pairs))
            m.d.sync += [old.eq(new) for old, new in pairs]
            m.d.sync += self.now.eq(self.now + 1)
            m.d.sync += beat.eq(count_round(beat, HEARTBEAT_TICKS))

        first, second = outboxes = [Outbox(self._identifiers) for _ in BUSES]
        wanted, coded = Signal.like(news), Signal(CODED_BITS)
        m.d.comb += [
            first.load.eq(first.wanted.any()),
            second.load.eq(second.wanted.any() & ~first.load),
            wanted.eq(Mux(first.load, first.wanted, second.wanted)),
            coded.eq(Cat(_choose(wanted, reported), self.now)),
        ]
        code = code_of(m, _choose(wanted, [Const(n, ID_BITS) for n in self._identifiers]), coded)
        for bus, outbox in enumerate(outboxes):
            m.submodules[f"outbox_{BUSES[bus].lower()}"] = outbox
            wiring.connect(m, outbox.o, wiring.flipped(self.o[bus]))
            m.d.comb += [
                outbox.tick.eq(self.tick),
                outbox.news.eq(news),
                outbox.data.eq(Cat(coded, code)),
                self.withdrawn[bus].eq(outbox.withdrawn),
                self.busy[bus].eq(outbox.busy),
            ]
        return m


def _choose(one_hot: Value, choices: Sequence[Value]) -> Value:
    """The choice whose bit is set, or the first if none is."""
    chosen = choices[0]
    for place, choice in enumerate(choices[1:], 1):
        chosen = Mux(one_hot[place], choice, chosen)
    return chosen
