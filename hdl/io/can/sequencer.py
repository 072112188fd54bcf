"""The CAN protocol, one bit at a time: where in a frame the bus is, and what is an error."""

from enum import Enum

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.confinement import VERDICTS
from cabsig.models.protocol.can import bits
from cabsig.models.protocol.can.frame import ID_BITS, LENGTH_BITS, MOST_BYTES

# The extension bit and a reserved bit, or two reserved bits, come before the length code.
CONTROL_BITS = 2 + LENGTH_BITS


class FrameField(Enum):
    """The part of a CAN frame, or of the time between frames, that the bus is in."""

    JOINING = 0  # After reset, and in bus-off.
    IDLE = 1
    INTERMISSION = 2
    SUSPEND = 3
    FLAG = 4
    AFTER_FLAG = 5
    DELIMITER = 6
    END = 7
    ARBITRATION = 8
    EXTENSION = 9
    CONTROL = 10
    DATA = 11
    CRC = 12
    CRC_DELIMITER = 13
    ACK = 14
    ACK_DELIMITER = 15


_STUFFED = (
    FrameField.ARBITRATION,
    FrameField.EXTENSION,
    FrameField.CONTROL,
    FrameField.DATA,
    FrameField.CRC,
)


class Sequencer(wiring.Component):
    """The CAN bit stream processor: follows every frame, the node's own too, as a receiver does.

    `field` and `count` name the next bit, and move on at `sample`. From them the caller makes
    `content`, that bit of the frame on offer. `taken` marks a sampled bit that is no stuff bit.
    `sent` and `received` pulse when a frame has become valid for this node.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "level": In(1),
                "sample": In(1),
                "launch": In(1),
                "hard": Out(1),
                "tx": Out(1, init=1),
                "pending": In(1),
                "content": In(1),
                "field": Out(FrameField),
                "count": Out(range(8 * MOST_BYTES)),
                "taken": Out(1),
                "remote": Out(1),
                "extended": Out(1),
                "length": Out(LENGTH_BITS),
                "sent": Out(1),
                "received": Out(1),
                "verdicts": Out(VERDICTS),
                "error_passive": In(1),
                "bus_off": In(1),
                "recovered": In(1),
            }
        )
        self._previous = Signal()
        self._stuff_due = Signal()
        self._crc = Signal(bits.CRC_BITS)
        self._crc_good = Signal()
        self._passive_flag = Signal()
        self._error_flag = Signal()  # As against an overload flag.
        self._unanswered = Signal()  # A missing acknowledgement that has not been counted.

        # What the sampled bit leads to, if the node is to go on at all.
        self._following = Signal(FrameField)
        self._field_ends = Signal()
        self._error = Signal()
        self._overload = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        verdicts = self.verdicts
        pulses = verdicts.add_one, verdicts.add_eight, verdicts.success, self.sent, self.received
        m.d.sync += [pulse.eq(0) for pulse in pulses]
        m.d.comb += self.taken.eq(self.sample & ~self._stuff_due)
        m.d.comb += self.hard.eq(
            self._within(FrameField.JOINING, FrameField.IDLE, FrameField.SUSPEND)
            | self._within(FrameField.INTERMISSION) & self._at(bits.INTERMISSION_BITS)
        )

        self._follow_coding(m)
        self._drive(m)
        self._find_errors(m)
        self._find_next_field(m)
        with m.If(self.taken):
            m.d.sync += self.count.eq(self.count + 1)
            with m.If(self._field_ends):
                m.d.sync += [self.field.eq(self._following), self.count.eq(0)]
            self._act_on_bit(m)
        with m.If(self.sample & (self._error | self._overload)):
            self._raise_flag(m)

        with m.If(self._within(FrameField.IDLE)):
            m.d.sync += verdicts.transmitter.eq(self.pending)
        with m.If(self._within(FrameField.JOINING, FrameField.SUSPEND)):
            m.d.sync += verdicts.transmitter.eq(0)
        with m.If(self.recovered):
            m.d.sync += self.field.eq(FrameField.IDLE)
        with m.Elif(self.bus_off & ~self._within(FrameField.JOINING)):
            m.d.sync += [self.field.eq(FrameField.JOINING), self.count.eq(0)]
        return m

    def _within(self, *fields: FrameField) -> Value:
        return self.field.matches(*fields)

    def _at(self, ordinal: int) -> Value:
        """Whether this is the field's bit of that ordinal, for a field that goes little further."""
        return self.count[: (ordinal - 1).bit_length()] == ordinal - 1

    def _follow_coding(self, m: Module) -> None:
        """Stuffing and CRC, both from what is on the bus, whoever sends it."""
        repeats = Signal(range(bits.STUFF_AFTER))
        crc = self._crc
        m.d.comb += [
            self._stuff_due.eq(repeats == bits.STUFF_AFTER - 1),
            self._crc_good.eq(crc == 0),
        ]
        stuffed = Signal()
        m.d.comb += stuffed.eq(self._within(*_STUFFED))
        with m.If(self.sample):
            m.d.sync += [self._previous.eq(self.level), repeats.eq(0)]
            with m.If(stuffed & (self.level == self._previous) & ~self._stuff_due & ~self._error):
                m.d.sync += repeats.eq(repeats + 1)
        with m.If(self.hard):
            m.d.sync += crc.eq(0)
        with m.Elif(self.taken & stuffed):
            m.d.sync += crc.eq(crc << 1 ^ Mux(crc[-1] ^ self.level, bits.CRC_POLYNOMIAL, 0))

    def _drive(self, m: Module) -> None:
        transmitter = self.verdicts.transmitter
        with m.If(self.launch):
            m.d.sync += self.tx.eq(1)
            with m.If(self._stuff_due):
                m.d.sync += self.tx.eq(~transmitter | ~self._previous)
            with m.Else(), m.Switch(self.field):
                with m.Case(FrameField.IDLE):
                    m.d.sync += self.tx.eq(~self.pending)
                with m.Case(FrameField.ARBITRATION, FrameField.CONTROL, FrameField.DATA):
                    m.d.sync += self.tx.eq(~transmitter | self.content)
                with m.Case(FrameField.CRC):
                    m.d.sync += self.tx.eq(~transmitter | self._crc[-1])
                with m.Case(FrameField.ACK):
                    m.d.sync += self.tx.eq(transmitter | ~self._crc_good)
                with m.Case(FrameField.FLAG):
                    m.d.sync += self.tx.eq(self._passive_flag)

    def _find_errors(self, m: Module) -> None:
        error, overload, transmitter = self._error, self._overload, self.verdicts.transmitter
        dominant = ~self.level
        with m.If(self._stuff_due):
            m.d.comb += error.eq(self.level == self._previous)
        with m.Else(), m.Switch(self.field):
            with m.Case(FrameField.CONTROL, FrameField.DATA, FrameField.CRC):
                m.d.comb += error.eq(transmitter & self.tx & dominant)
            with m.Case(FrameField.CRC_DELIMITER):
                m.d.comb += error.eq(dominant)
            with m.Case(FrameField.ACK):
                m.d.comb += error.eq(transmitter & self.level)
            with m.Case(FrameField.ACK_DELIMITER):
                m.d.comb += error.eq(dominant | ~self._crc_good)
            with m.Case(FrameField.END):
                m.d.comb += error.eq(dominant & (transmitter | ~self._field_ends))
                m.d.comb += overload.eq(dominant)
            with m.Case(FrameField.DELIMITER):
                m.d.comb += [error.eq(dominant & ~self._field_ends), overload.eq(dominant)]
            with m.Case(FrameField.INTERMISSION):
                m.d.comb += overload.eq(dominant & ~self._field_ends)
        with m.If(~self.tx & self.level):
            m.d.comb += error.eq(1)

    def _find_next_field(self, m: Module) -> None:
        def go(field: FrameField, when: Value | int = 1) -> None:
            m.d.comb += [self._following.eq(field), self._field_ends.eq(when)]

        with m.Switch(self.field):
            with m.Case(FrameField.JOINING):
                go(FrameField.IDLE, self._at(bits.IDLE_BITS))
                with m.If(self.bus_off | ~self.level):
                    go(FrameField.JOINING, self._at(bits.IDLE_BITS) | ~self.level)
            with m.Case(FrameField.IDLE):
                go(FrameField.ARBITRATION, ~self.level)
            with m.Case(FrameField.ARBITRATION):
                go(FrameField.CONTROL, self._at(ID_BITS + 1))
            with m.Case(FrameField.EXTENSION):
                go(FrameField.CONTROL, self._at(bits.EXTENSION_BITS + 1))
            with m.Case(FrameField.CONTROL):
                go(FrameField.DATA, self._at(CONTROL_BITS))
                with m.If((self.count[:3] == 0) & self.level & ~self.extended):
                    go(FrameField.EXTENSION)
                with m.Elif(self.remote | (Cat(self.level, self.length[:-1]) == 0)):
                    m.d.comb += self._following.eq(FrameField.CRC)
            with m.Case(FrameField.DATA):
                last_byte = Mux(self.length[-1], MOST_BYTES - 1, (self.length - 1)[:3])
                go(FrameField.CRC, self._at(8) & (self.count[3:] == last_byte))
            with m.Case(FrameField.CRC):
                go(FrameField.CRC_DELIMITER, self._at(bits.CRC_BITS))
            with m.Case(FrameField.CRC_DELIMITER):
                go(FrameField.ACK)
            with m.Case(FrameField.ACK):
                go(FrameField.ACK_DELIMITER)
            with m.Case(FrameField.ACK_DELIMITER):
                go(FrameField.END)
            with m.Case(FrameField.END):
                go(FrameField.INTERMISSION, self._at(bits.END_BITS))
            with m.Case(FrameField.INTERMISSION):
                go(FrameField.IDLE, self._at(bits.INTERMISSION_BITS))
                with m.If(~self.level):
                    m.d.comb += self._following.eq(FrameField.ARBITRATION)
                with m.Elif(self.verdicts.transmitter & self.error_passive):
                    m.d.comb += self._following.eq(FrameField.SUSPEND)
            with m.Case(FrameField.SUSPEND):
                go(FrameField.IDLE, self._at(bits.SUSPEND_BITS))
                with m.If(~self.level):
                    go(FrameField.ARBITRATION)
            with m.Case(FrameField.FLAG):
                go(FrameField.AFTER_FLAG, self._at(bits.FLAG_BITS) & (self.level == self._previous))
            with m.Case(FrameField.AFTER_FLAG):
                go(FrameField.DELIMITER, self.level)
            with m.Case(FrameField.DELIMITER):  # Its first bit was the one that ended AFTER_FLAG.
                go(FrameField.INTERMISSION, self._at(bits.DELIMITER_BITS - 1))

    def _act_on_bit(self, m: Module) -> None:
        verdicts, transmitter = self.verdicts, self.verdicts.transmitter
        with m.Switch(self.field):
            with m.Case(FrameField.JOINING):
                m.d.sync += verdicts.add_one.eq(self.bus_off & self._field_ends & self.level)
            with m.Case(FrameField.ARBITRATION):
                m.d.sync += [self.remote.eq(self.level), self.extended.eq(0)]
                with m.If(self.tx & ~self.level):
                    m.d.sync += transmitter.eq(0)
            with m.Case(FrameField.EXTENSION):
                m.d.sync += [self.remote.eq(self.level), self.extended.eq(1)]
            with m.Case(FrameField.CONTROL):
                m.d.sync += self.length.eq(Cat(self.level, self.length))
            with m.Case(FrameField.ACK):
                m.d.sync += verdicts.success.eq(~self.tx & ~self.level)
            with m.Case(FrameField.END), m.If(self.level):
                with m.If(transmitter & self._field_ends):
                    m.d.sync += [self.sent.eq(1), verdicts.success.eq(1)]
                with m.If(~transmitter):
                    m.d.sync += self.received.eq(self._at(bits.END_BITS - 1))
            with m.Case(FrameField.INTERMISSION), m.If(self._field_ends & ~self.level):
                # Another node's start of frame, a little early, serves as ours too.
                m.d.sync += transmitter.eq(self.pending & ~(transmitter & self.error_passive))
            with m.Case(FrameField.FLAG):
                # A passive flag lasts until six bits in a row have been equal.
                with m.If(self.level != self._previous):
                    m.d.sync += self.count.eq(1)
                with m.If(~self.level):
                    m.d.sync += [verdicts.add_eight.eq(self._unanswered), self._unanswered.eq(0)]
            with m.Case(FrameField.AFTER_FLAG):
                # Others' flags that outlast ours show that we were the first to complain.
                first = self._error_flag & ~transmitter
                m.d.sync += verdicts.add_eight.eq(~self.level & (first | self._at(8)))
                m.d.sync += self._error_flag.eq(0)

    def _raise_flag(self, m: Module) -> None:
        verdicts, error = self.verdicts, self._error
        unanswered = self._within(FrameField.ACK) & verdicts.transmitter & self.error_passive
        m.d.sync += [
            self.field.eq(FrameField.FLAG),
            self.count.eq(0),
            self._error_flag.eq(error),
            self._passive_flag.eq(error & self.error_passive),
            self._unanswered.eq(unanswered),
        ]
        with m.If(error & verdicts.transmitter):
            overwritten_stuff_bit = self._within(FrameField.ARBITRATION) & self.tx
            m.d.sync += verdicts.add_eight.eq(~unanswered & ~overwritten_stuff_bit)
        with m.Elif(error):
            own_flag = self._within(FrameField.FLAG)
            m.d.sync += [verdicts.add_eight.eq(own_flag), verdicts.add_one.eq(~own_flag)]
