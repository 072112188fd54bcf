"""The test that a receiver must pass after power-up before it is listened to."""

from typing import NamedTuple

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import SAMPLE, Stage, struct
from cabsig.hdl.transmit.known_signal import KnownSignal
from cabsig.models.interface import CHANNELS, REPORT, SETTINGS, Design
from cabsig.models.twins.transmit import known_signal as known


class _Check(NamedTuple):
    """What a report must say while the lanes in `upset` are made to disagree.

    `verdicts` are packed, by channel. A `patient` check waits for them.
    """

    verdicts: dict[str, int]
    patient: bool = False
    upset: int = 0
    shut_out: int = 0
    failed: bool = False


def _checks(design: Design) -> list[_Check]:
    """Silence, then the known words, then one lane upset after another until no pair is left."""
    architecture = design.architecture
    silence, words = dict.fromkeys(CHANNELS, 0), known.known_words(design.channels)
    checks = [_Check(silence), *(_Check(word, patient=True) for word in words)]
    pairs = [(a, b) for a, b in architecture.pairs if a != b]
    while pairs:
        lane = pairs[0][0]
        pairs = [pair for pair in pairs if lane not in pair]
        out = sum(1 << n for n in range(architecture.lanes) if not any(n in p for p in pairs))
        word = words[-1] if pairs else silence
        checks.append(_Check(word, upset=1 << lane, shut_out=out, failed=not pairs))
    return checks


class SelfTest(Stage):
    """The power-up test, between the outside (`i`, `o`, `settings`) and a receiver: see `attach`.

    After reset it sends a known signal through the lanes, as fast as they take it, and known
    disagreements through the voter. Meanwhile `i` waits and `o` offers nothing. It then restarts
    the receiver and connects it, without adding a clock to either stream. If the test has `failed`,
    every report is zero but for its `failed` bit, until reset.

    Two registers say whether the receiver hears the test or is heard outside. Each changes only
    during `restart`, and a contradiction between them is a restart and a failure. So no fault in
    one register can let a test message out.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        super().__init__(
            SAMPLE,
            struct(REPORT),
            settings=In(struct(SETTINGS)),
            samples=Out(stream.Signature(SAMPLE)),
            reports=In(stream.Signature(struct(REPORT))),
            receiver_settings=Out(struct(SETTINGS)),
            upset=Out(design.architecture.lanes),
            restart=Out(1),
            passed=Out(1),
            failed=Out(1),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.signal = signal = KnownSignal(self._design.channels)
        testing = Signal(init=1)
        connected = Signal()
        over = Signal()
        contradiction = testing == connected
        m.d.comb += self.restart.eq(contradiction | testing & over)
        with m.If(self.restart):
            # Were the two to follow the same rule, synthesis would make them one.
            m.d.sync += [testing.eq(0), connected.eq(connected | over)]
        with m.If(contradiction | testing & signal.expired & ~over):
            m.d.sync += self.failed.eq(1)

        with m.If(testing):
            wiring.connect(m, signal.o, wiring.flipped(self.samples))
            m.d.comb += [
                self.receiver_settings.as_value().eq(known.SETTINGS.pack()),
                self.reports.ready.eq(1),
            ]
            m.d.comb += over.eq(self._judge(m) | self.failed)
        with m.Else():
            m.d.comb += [
                over.eq(self.failed),
                self.passed.eq(connected & ~self.failed),
                self.receiver_settings.eq(self.settings),
                self.samples.payload.eq(self.i.payload),
                self.samples.valid.eq(self.i.valid),
                self.i.ready.eq(self.samples.ready & connected),
                self.o.valid.eq(self.reports.valid & connected),
                self.reports.ready.eq(self.o.ready),
            ]
        with m.If(self.passed):
            m.d.comb += self.o.payload.eq(self.reports.payload)
        with m.Else():
            m.d.comb += self.o.p.failed.eq(1)
        return m

    def _judge(self, m: Module) -> Value:
        """Holds each report to the next check. Returns whether all have been met."""
        checks = _checks(self._design)
        report = self.reports.payload
        met = Signal(range(len(checks) + 1))
        right_word = Signal()
        right_lanes = Signal()
        patient = Signal()
        with m.Switch(met):
            for place, check in enumerate(checks):
                with m.Case(place):
                    heard = (report.word[n].as_value() == v for n, v in check.verdicts.items())
                    named = report.shut_out == check.shut_out
                    m.d.comb += [
                        self.upset.eq(check.upset),
                        patient.eq(check.patient),
                        right_word.eq(Cat(heard).all()),
                        right_lanes.eq(named & (report.failed == check.failed)),
                    ]
        done = met == len(checks)
        with m.If(self.reports.valid & ~done):
            m.d.sync += met.eq(met + right_word)
            with m.If(~right_lanes | ~right_word & ~patient):
                m.d.sync += self.failed.eq(1)
        return done


def attach(m: Module, test: SelfTest, receiver: Stage, *, restart: Value | int = 0) -> None:
    """Adds both to `m`, as `self_test` and `receiver`, and joins the test's inner side.

    `restart` restarts the receiver alone. It is not heeded until the test is over, which ends
    with a restart of its own.
    """
    reset = Signal(name="receiver_restart")
    m.d.comb += reset.eq(test.restart | Mux(test.passed | test.failed, restart, 0))
    m.submodules.self_test = test
    m.submodules.receiver = ResetInserter(reset)(receiver)
    wiring.connect(m, test.samples, receiver.i)
    wiring.connect(m, receiver.o, test.reports)
    m.d.comb += [receiver.settings.eq(test.receiver_settings), receiver.upset.eq(test.upset)]
