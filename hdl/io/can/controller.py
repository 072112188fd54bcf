"""A CAN 2.0A controller, between streams of frames and the two pins of a transceiver."""

from amaranth.hdl import C, Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.confinement import ErrorCounters
from cabsig.hdl.io.can.sequencer import CONTROL_BITS, FrameField, Sequencer
from cabsig.hdl.io.can.timing import BitTimer, clocks_per_bit
from cabsig.hdl.streams import pass_on, struct, unstoppable
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_DATA, CAN_FRAME, ID_BITS, LENGTH_BITS

RECEIVED_FRAMES = unstoppable(struct(CAN_FRAME))


class CanController(wiring.Component):
    """A CAN 2.0A node: sends the frame on offer until it gets through, and gives others' frames.

    It keeps no copy of a frame: `i.ready` pulses only when the frame has been sent and
    acknowledged, and the payload must stay as it is until then, through bus-off too. A received
    frame is offered for one clock, with zeros in the bytes that it does not carry. Extended frames
    are checked and acknowledged, and not given. `rx` may be asynchronous, and must echo `tx`, as a
    transceiver does.
    """

    def __init__(self, *, clock_hz: float, bit_rate: float = BIT_RATE) -> None:
        self._clocks = clocks_per_bit(clock_hz, bit_rate)
        super().__init__(
            {
                "i": In(stream.Signature(struct(CAN_FRAME))),
                "o": Out(RECEIVED_FRAMES),
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "error_passive": Out(1),
                "bus_off": Out(1),
                "transmit_errors": Out(9),
                "receive_errors": Out(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timer = timer = BitTimer(self._clocks)
        m.submodules.sequencer = sequencer = Sequencer()
        m.submodules.counters = counters = ErrorCounters()
        wiring.connect(m, sequencer.verdicts, counters.verdicts)
        m.d.comb += [
            timer.rx.eq(self.rx),
            *pass_on(sequencer, timer, "tx", "hard"),
            *pass_on(timer, sequencer, "level", "sample", "launch"),
            *pass_on(counters, sequencer, "error_passive", "bus_off", "recovered"),
            self.tx.eq(sequencer.tx),
            *pass_on(
                counters, self, "error_passive", "bus_off", "transmit_errors", "receive_errors"
            ),
        ]
        self._read_offered_frame(m, sequencer)
        self._collect_received_frame(m, sequencer)
        return m

    def _read_offered_frame(self, m: Module, sequencer: Sequencer) -> None:
        frame, count = self.i.payload, sequencer.count
        m.d.comb += [sequencer.pending.eq(self.i.valid), self.i.ready.eq(sequencer.sent)]
        with m.If(sequencer.field == FrameField.ARBITRATION):
            arbitration = Cat(frame.id[::-1], frame.remote)
            m.d.comb += sequencer.content.eq(arbitration.bit_select(count[:4], 1))
        with m.Elif(sequencer.field == FrameField.CONTROL):
            control = Cat(C(0, CONTROL_BITS - LENGTH_BITS), frame.length[::-1])
            m.d.comb += sequencer.content.eq(control.bit_select(count[:3], 1))
        with m.Else():
            # Each byte goes most significant bit first.
            place = Cat(~count[:3], count[3:])
            m.d.comb += sequencer.content.eq(frame.data.as_value().bit_select(place, 1))

    def _collect_received_frame(self, m: Module, sequencer: Sequencer) -> None:
        frame, count, level = self.o.payload, sequencer.count, sequencer.level
        identifier, data = Signal(ID_BITS), Signal(struct(CAN_DATA))
        m.d.comb += [
            frame.id.eq(identifier),
            *pass_on(sequencer, frame, "remote", "length"),
            frame.data.eq(data),
            self.o.valid.eq(sequencer.received & ~sequencer.extended),
        ]
        with m.If(sequencer.field == FrameField.ARBITRATION):
            m.d.sync += data.eq(0)
            with m.If(sequencer.taken & (count != ID_BITS)):
                m.d.sync += identifier.eq(Cat(level, identifier))
        with m.Elif(sequencer.taken & (sequencer.field == FrameField.DATA)):
            for place, name in enumerate(CAN_DATA.fields):
                with m.If(count[3:] == place):
                    m.d.sync += data[name].eq(Cat(level, data[name]))
