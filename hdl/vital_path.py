"""Everything between a sample and what the train acts on."""

from amaranth.hdl import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.io.reporter import Reporter, health_code
from cabsig.hdl.receiver import Receiver
from cabsig.hdl.streams import SAMPLE, pass_on, struct, unstoppable
from cabsig.hdl.vital.dynamic import DynamicOutput
from cabsig.hdl.vital.self_test import SelfTest, attach
from cabsig.models.interface import REPORT, SETTINGS, STATUS, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.twins.vital.tuner import check_tuning


class VitalPath(wiring.Component):
    """The self-tested receiver with its two outputs: frames on the CAN bus, and the valve.

    `valve` toggles with each report for which a pair of lanes agreed, unless a host is feeding
    them. `o` shows each report for one clock, and nothing can hold it up. `restart` resets the
    receiver once the self-test is over. `status` is `surroundings` with the self-test's result.

    `released` says by a second path that the handles RB and RBS are at rest. Only the health code
    heeds it, so a handle that sticks as pressed anywhere on the first path makes that code wrong.

    `tuning` puts a tuner in each lane, which starts from that SG. It judges neither the self-test's
    signal nor a host's samples, which come from no track.
    """

    def __init__(
        self,
        design: Design,
        *,
        table: AlsenTable,
        clock_hz: float,
        can_bit_rate: float = BIT_RATE,
        train_class: str = "freight",
        tuning: int | None = None,
    ) -> None:
        if tuning is not None:
            check_tuning(design, table, tuning)
        self._design, self._tuning = design, tuning
        self._receiver = Receiver(design, tuned_by=None if tuning is None else table)
        self._reporter = Reporter(design, table, train_class=train_class, tuning=tuning)
        self._can = CanController(clock_hz=clock_hz, bit_rate=can_bit_rate)
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "o": Out(unstoppable(struct(REPORT))),
                "settings": In(struct(SETTINGS)),
                "restart": In(1),
                "surroundings": In(struct(STATUS)),
                "released": In(2),
                "coil_silent": In(1),
                "status": Out(struct(STATUS)),
                "aspect": Out(4),
                "can_rx": In(1, init=1),
                "can_tx": Out(1, init=1),
                "valve": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        test = SelfTest(self._design)
        attach(m, test, self._receiver, restart=self.restart)
        if self._tuning is not None:
            m.d.comb += [
                self._receiver.tuning.sg.eq(self._tuning),
                self._receiver.tuning.enabled.eq(test.passed & ~self.status.host_fed),
            ]
        m.submodules.reporter = reporter = self._reporter
        m.submodules.can = can = self._can
        m.submodules.valve = valve = DynamicOutput()

        wiring.connect(m, wiring.flipped(self.i), test.i)
        wiring.connect(m, reporter.o, can.i)
        report = test.o.payload
        pressed = Cat(self.status.rb, self.status.rbs) & ~self.released
        code = health_code(
            report, self.status, rb=pressed[0], rbs=pressed[1], coil_silent=self.coil_silent
        )
        m.d.sync += test.settings.eq(self.settings)
        m.d.comb += [
            self.status.eq(self.surroundings),
            self.status.self_test_passed.eq(test.passed),
            self.status.self_test_failed.eq(test.failed),
            test.o.ready.eq(1),
            self.o.valid.eq(test.o.valid),
            self.o.payload.eq(report),
            reporter.i.valid.eq(test.o.valid),
            reporter.i.payload.eq(report),
            *pass_on(self, reporter, "status", "coil_silent"),
            reporter.health_code.eq(code),
            reporter.alsn_carrier.eq(test.settings.alsn_carrier),
            self.aspect.eq(reporter.aspect),
            can.rx.eq(self.can_rx),
            self.can_tx.eq(can.tx),
            # Two paths from the voter: without a pair it raises `failed`, and gives no code.
            valve.beat.eq(test.o.valid & report.code.any()),
            valve.permit.eq(~report.failed & test.passed & ~self.status.host_fed),
            self.valve.eq(valve.o),
        ]
        return m
