"""An I2S master for one channel each way, with 64 bit clocks a frame."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from cabsig.hdl.streams import SAMPLE
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.models.twins.io.audio import FRAME_BITS, MCLKS_PER_FRAME, WORD_BITS

PINS = {"mclk": Out(1), "sclk": Out(1), "lrck": Out(1), "sdout": Out(1), "sdin": In(1)}


class I2s(wiring.Component):
    """An I2S master: makes the three clocks and carries the left channel. The right is silent.

    `heard` is the top of the latest word, and is renewed in the middle of each frame. `changed`
    pulses for each of a word's 24 bits that differs from the word before. The last sample taken
    from `i` is sent in every frame; `i` is not ready in the quarter of a frame that this takes.
    `frame_clocks` is a power of two, at least 256.
    """

    def __init__(self, *, frame_clocks: int) -> None:
        self._frame_clocks = frame_clocks
        super().__init__(
            {**PINS, "i": In(stream.Signature(SAMPLE)), "heard": Out(SAMPLE), "changed": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bit_clocks = self._frame_clocks // FRAME_BITS
        count = Signal(exact_log2(self._frame_clocks))
        phase, slot = count[: exact_log2(bit_clocks)], count[exact_log2(bit_clocks) :]
        m.d.sync += count.eq(count + 1)
        m.d.comb += [
            self.mclk.eq(count[max(len(count) - exact_log2(MCLKS_PER_FRAME) - 1, 0)]),
            self.sclk.eq(phase[-1]),
            self.lrck.eq(slot[-1]),
        ]

        # Whatever is decided as SCLK falls holds for the next slot: the format's delay of one bit.
        reading = Signal()
        sending = Signal()
        outgoing = Signal(SAMPLE_BITS)
        m.d.comb += [sending.eq(slot // SAMPLE_BITS == 0), self.i.ready.eq(~sending)]
        with m.If(phase.all()):
            m.d.sync += [
                # In bytes, because a comparison would be given a carry chain.
                reading.eq(slot[3:].matches(*range(WORD_BITS // 8))),
                self.sdout.eq(sending & outgoing[-1]),
            ]
            with m.If(sending):
                m.d.sync += outgoing.eq(outgoing.rotate_left(1))
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += outgoing.eq(self.i.payload)

        incoming = Signal(WORD_BITS)
        has_word = Signal()
        # One clock after SCLK rises, to allow for the way out to the ADC and back.
        with m.If(reading & (phase == bit_clocks // 2)):
            m.d.sync += incoming.eq(Cat(self.sdin, incoming))
            m.d.comb += self.changed.eq(has_word & (self.sdin != incoming[-1]))
        with m.If(self.lrck):
            m.d.sync += [self.heard.eq(incoming[-SAMPLE_BITS:]), has_word.eq(1)]
        return m
