"""A self-test with its receiver, and toy receivers that are quick to simulate."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.hdl.vital.redundant import Redundant
from cabsig.hdl.vital.self_test import SelfTest, attach
from cabsig.models.common.layout import Layout
from cabsig.models.interface import REPORT, SETTINGS, WORD
from cabsig.models.twins.transmit.known_signal import SETTINGS as TEST_SETTINGS
from cabsig.models.twins.transmit.known_signal import VERDICTS

BLOCK = 4
# Each has a bit for every lane, or for every channel.
FAULTS = Layout(dead=4, deaf=3, babbling=1, lax_voter=1, mute_roster=1)


class ToyLane(Stage):
    """Gives the known verdicts once it has heard a loud sample under the test's settings.

    Like a real lane it then holds them, whatever follows.
    """

    def __init__(self, channels, number):
        self._channels, self._number = channels, number
        super().__init__(
            SAMPLE, struct(WORD), settings=In(struct(SETTINGS)), faults=In(struct(FAULTS))
        )

    def elaborate(self, platform):
        m = Module()
        count, heard = Signal(range(BLOCK)), Signal()
        m.d.comb += self.i.ready.eq(~self.o.valid & ~self.faults.dead[self._number])
        tuned = self.settings.as_value() == TEST_SETTINGS.pack()
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [count.eq(count + 1), self.o.valid.eq(count.all())]
            with m.If(tuned & (self.i.payload < -200)):
                m.d.sync += heard.eq(1)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        for place, name in enumerate(WORD.fields):
            if name in self._channels:
                # Under an `If`, an absent channel would get an `always @*` that never wakes.
                speaks = (heard | self.faults.babbling) & ~self.faults.deaf[place]
                verdict = WORD.fields[name].pack(VERDICTS[name])
                m.d.comb += self.o.p[name].eq(Mux(speaks, verdict, 0))
        return m


class ToyReceiver(Stage):
    """Toy lanes behind the real voter. `code` is the sum of the samples since the restart."""

    def __init__(self, design):
        self._design = design
        super().__init__(
            SAMPLE,
            struct(REPORT),
            settings=In(struct(SETTINGS)),
            upset=In(design.architecture.lanes),
            faults=In(struct(FAULTS)),
        )

    def elaborate(self, platform):
        m = Module()
        numbers = iter(range(4))
        m.submodules.lanes = lanes = Redundant(
            lambda: ToyLane(self._design.channels, next(numbers)),
            self._design.architecture,
            block=BLOCK,
            timeout=8,
        )
        wiring.connect(m, wiring.flipped(self.i), lanes.i)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += self.o.p.code.eq(self.o.p.code + self.i.payload)
        m.d.comb += [
            lanes.settings.eq(self.settings),
            lanes.faults.eq(self.faults),
            lanes.upset.eq(Mux(self.faults.lax_voter, 0, self.upset)),
            lanes.o.ready.eq(self.o.ready),
            self.o.valid.eq(lanes.o.valid),
            self.o.p.word.eq(lanes.o.payload),
            self.o.p.stamp.eq(self.settings),
            self.o.p.alsen_swap.eq(0),
            self.o.p.shut_out.eq(Mux(self.faults.mute_roster, 0, lanes.shut_out)),
            self.o.p.failed.eq(lanes.failed),
        ]
        return m


class Guarded(Stage):
    def __init__(self, design, receiver):
        self._design, self._receiver = design, receiver
        super().__init__(
            SAMPLE,
            struct(REPORT),
            settings=In(struct(SETTINGS)),
            faults=In(struct(FAULTS)),
            restart=In(1),
            passed=Out(1),
            failed=Out(1),
        )

    def elaborate(self, platform):
        m = Module()
        test = SelfTest(self._design)
        attach(m, test, self._receiver, restart=self.restart)
        wiring.connect(m, wiring.flipped(self.i), test.i)
        wiring.connect(m, test.o, wiring.flipped(self.o))
        m.d.comb += [
            test.settings.eq(self.settings),
            self.passed.eq(test.passed),
            self.failed.eq(test.failed),
        ]
        if isinstance(self._receiver, ToyReceiver):
            m.d.comb += self._receiver.faults.eq(self.faults)
        return m
