"""The track-circuit controller."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import Stage, struct
from cabsig.hdl.vital.dynamic import PulsedInput
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.common.layout import Layout
from cabsig.models.protocol.yard.interface import CIRCUITS, NODE_CIRCUITS
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.yard.circuits import FREE_TICKS, OPPOSITE


class CircuitLane(Stage):
    """One lane: takes the inputs' levels once a tick, and gives states and the next `test`."""

    def __init__(self) -> None:
        super().__init__(NODE_CIRCUITS, struct(Layout(circuits=CIRCUITS, test=2)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.contacts = contacts = PulsedInput(
            NODE_CIRCUITS, press_ticks=FREE_TICKS, synchronise=False
        )
        # A changeover contact has one wire for both returns; the test that is high says whose.
        for n, returns in enumerate(contacts.returns):
            m.d.comb += returns.eq(self.i.payload[n].replicate(2) & contacts.test)
        m.d.comb += [
            contacts.tick.eq(self.one_for_one(m)),
            self.o.p.circuits.free.eq(contacts.pressed),
            self.o.p.circuits.sound.eq(~contacts.fault),
            self.o.p.test.eq(contacts.test),
        ]
        return m


class CircuitController(Stage):
    """A 2oo2 reader of 29 track relays: their levels in, a `CIRCUITS` word out, once a tick.

    A relay joins its input to `test[1]` when its section is occupied and to `test[0]` when it is
    free. The two swap as each word is taken. The levels must be synchronised to the clock already,
    or the lanes could read them differently.

    The tests are part of the vote, because tests out of step with the lanes would turn occupied
    into free. After a disagreement they are low, and every word is zero, until reset.
    """

    def __init__(self) -> None:
        super().__init__(
            NODE_CIRCUITS, struct(CIRCUITS), test=Out(2, init=OPPOSITE), upset=In(2), failed=Out(1)
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.pair = pair = Redundant(CircuitLane, ARCHITECTURES["2oo2"])
        wiring.connect(m, wiring.flipped(self.i), pair.i)
        m.d.comb += [
            pair.upset.eq(self.upset),
            pair.o.ready.eq(self.o.ready),
            self.o.valid.eq(pair.o.valid),
            self.o.payload.eq(pair.o.p.circuits),
            self.failed.eq(pair.failed),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += self.test.eq(pair.o.p.test)
        return m
