"""The generator of cab signals: the lane of which transmitters are made."""

from itertools import product

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory
from amaranth.utils import exact_log2

from cabsig.hdl.streams import Stage, struct
from cabsig.hdl.transmit.chip_timer import time_chips
from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, ALSN_TRANSMITTERS, CHANNELS, Design
from cabsig.models.protocol.cdma import COVER, FRAME_CHIPS, ROW_CHIPS
from cabsig.models.protocol.transmission import SYSTEMS, TRANSMISSION
from cabsig.models.twins.transmit import tables

_ELEMENT_BITS = exact_log2(tables.ELEMENTS)


def _last_quarters() -> list[int]:
    """Each element's length less one, by carrier, type and code. ALS-EN uses the first."""
    lengths: list[int] = []
    for carrier, transmitter, code in product(ALSN_CARRIERS, ALSN_TRANSMITTERS[1:], ALSN_CODES):
        if code and transmitter:
            lengths += tables.alsn_quarters(code, transmitter, carrier)
        else:
            lengths += [tables.SYMBOL_QUARTERS] * tables.ELEMENTS
    return [length - 1 for length in lengths]


def _next_bit(bits: Value, place: Value) -> Value:
    """The bit after the one at `place`, counting round from the most significant."""
    return bits[::-1].rotate_right(1).bit_select(place, 1)


def _next_bauer_bit(number: Value, place: Value) -> Value:
    # Either half of a word holds the number. Parity says which bits the second half inverts.
    checking = _next_bit(Const(0x0F, tables.ELEMENTS), place)
    lowest = _next_bit(Const(0x1, len(number)), place[:2])
    return _next_bit(number, place[:2]) ^ checking & (number.xor() ^ lowest)


class Generator(Stage):
    """A direct digital synthesiser: takes what is to be sent, and gives the next sample of it.

    It gives one every four clocks at most. A request is heeded only between frames, so none is ever
    cut short. ALS-EN and CDMA frames have no marker, and the end of one message with the start of
    the next could be read as a third, so one frame of silence follows their last. Whatever is not a
    message of one of the `channels` is silence too.
    """

    def __init__(self, channels: tuple[str, ...] = CHANNELS) -> None:
        self._channels = Design(channels=channels).channels
        super().__init__(struct(TRANSMISSION), signed(tables.TABLE_BITS))
        self._sending = Signal(struct(TRANSMISSION), name="sending")
        self._element = Signal(range(FRAME_CHIPS if "cdma" in channels else tables.ELEMENTS))
        self._is = {name: Signal(name=f"is_{name}") for name in CHANNELS}

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._decode_system(m)
        sending, element = self._sending, self._element
        alsen, alsn, cdma = (self._is[name] for name in CHANNELS)
        m.submodules.table = table = memory.Memory(
            shape=tables.TABLE_BITS,
            depth=2 << tables.TABLE_BITS,
            init=[entry % 2**tables.TABLE_BITS for entry in (*_last_quarters(), *tables.SINES)],
        )
        entry = table.read_port()

        measuring = Signal()
        advancing = Signal()
        taken = self.i.valid & self.i.ready
        m.d.comb += self.i.ready.eq(~(measuring | advancing | self.o.valid))
        m.d.sync += [
            measuring.eq(taken),
            advancing.eq(measuring),
            self.o.valid.eq(advancing | self.o.valid & ~self.o.ready),
        ]

        in_frame = Signal()
        pausing = Signal()
        must_pause = Signal()
        changed = self.i.p.as_value() != sending.as_value()
        m.d.comb += must_pause.eq((alsen | cdma) & changed & ~pausing)
        with m.If(taken & ~in_frame):
            m.d.sync += pausing.eq(must_pause)
            with m.If(~must_pause):
                m.d.sync += sending.eq(self.i.p)

        fraction = Signal(tables.QUARTER_BITS)
        quadrant = Signal(2)
        advanced = Signal(tables.QUARTER_BITS + 1)
        moving = Signal()
        element_ends = Signal()
        quarter_ends = advanced[-1]
        quarters = Signal(tables.TABLE_BITS)
        m.d.comb += [
            moving.eq(advancing & (alsen | alsn | cdma)),
            advanced.eq(fraction + self._step()),
            element_ends.eq(quarter_ends & (quarters == entry.data)),
        ]
        if "cdma" in self._channels:
            with m.If(cdma):
                m.d.comb += element_ends.eq(time_chips(m, moving))
        frame_ends = element_ends & Mux(cdma, element.all(), element[:_ELEMENT_BITS].all())
        with m.If(moving):
            m.d.sync += [
                fraction.eq(advanced),
                quadrant.eq(quadrant + quarter_ends + Mux(element_ends, self._next_turn(m), 0)),
                quarters.eq(Mux(element_ends, 0, quarters + quarter_ends)),
                element.eq(element + element_ends),
                in_frame.eq(~frame_ends),
            ]
            with m.If(frame_ends):
                m.d.sync += element[_ELEMENT_BITS:].eq(0)

        # An ALSN code's number is also its count of pulses. The first sine is zero.
        code, kpt7, carrier = sending.second[:2], sending.second[3], sending.first[:2]
        in_pulse = ~element[0] & (element[1:_ELEMENT_BITS] < code)
        sounding = moving & Mux(alsn, in_pulse, ~pausing)
        length_at = Mux(alsn & ~advancing, Cat(element[:_ELEMENT_BITS], code, kpt7, carrier), 0)
        sine_at = Mux(sounding, Cat(fraction, quadrant)[-tables.TABLE_BITS :], 0)
        m.d.comb += [
            entry.addr.eq(Cat(length_at | sine_at, advancing)),
            entry.en.eq(~self.o.valid),
            self.o.payload.eq(entry.data),
        ]
        return m

    def _decode_system(self, m: Module) -> None:
        sending = self._sending
        code, transmitter = sending.second[:2], sending.second[2:]
        alsn_exists = code.any() & transmitter.xor() & ~sending.first[2:].any()
        for name in self._channels:
            exists = alsn_exists if name == "alsn" else 1
            m.d.comb += self._is[name].eq((sending.system == SYSTEMS.index(name)) & exists)

    def _step(self) -> Value:
        alsn_step = Array(tables.ALSN_STEPS)[self._sending.first[:2]]
        return Mux(
            self._is["cdma"], tables.CDMA_STEP, Mux(self._is["alsen"], tables.ALSEN_STEP, alsn_step)
        )

    def _next_turn(self, m: Module) -> Value:
        """The quarter turns of phase with which the next element opens."""
        first, second, element = self._sending.first, self._sending.second, self._element
        turn = Signal(2)
        with m.If(self._is["alsen"]):
            kk, sg = (_next_bauer_bit(word, element[:_ELEMENT_BITS]) for word in (first, second))
            m.d.comb += turn.eq(Cat(kk ^ sg, kk))
        if "cdma" in self._channels:
            chip = Signal.like(element)
            row_bits = exact_log2(ROW_CHIPS)
            row_is_zero = (first & chip[:row_bits]).xor()
            command_bit = second[::-1].bit_select(chip[row_bits:], 1)
            cover_bit = _next_bit(Const(COVER, FRAME_CHIPS), element)
            m.d.comb += chip.eq(element + 1)
            with m.If(self._is["cdma"]):
                m.d.comb += turn[1].eq(row_is_zero ^ command_bit ^ cover_bit)
        return turn
