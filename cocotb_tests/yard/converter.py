"""A MAX11123 in manual mode, seen from its pins. See docs/yard-equipment.md for sources."""

import cocotb

MANUAL, RESET_ALL = 0b0001, 0b10


class Converter:
    """`code(channel)` gives the conversion, 0 to 4095. `words` gathers what was written.

    It samples as it is selected, on the channel that the word before chose. It changes its output
    as the clock falls and reads as it rises. While `stuck` is not None, that is its output.
    """

    def __init__(self, dut, code):
        self.words, self.stuck = [], None
        self.scan = self.channel = self.with_channel = 0
        self._dut, self._code = dut, code
        cocotb.start_soon(self._serve())

    async def _serve(self):
        dut = self._dut
        select, clock, copi, cipo = dut.adc_select, dut.adc_clock, dut.adc_copi, dut.adc_cipo
        while True:
            await select.rising_edge
            assert clock.value, "selected with the clock low"
            reply, word = self._reply(), 0
            for place in reversed(range(16)):
                await clock.falling_edge
                cipo.value = reply >> place & 1 if self.stuck is None else self.stuck
                await clock.rising_edge
                word = word << 1 | int(copi.value)
            assert select.value, "a word was cut short"
            self._obey(word)

    def _reply(self):
        if self.scan != MANUAL:
            return 0
        code = self._code(self.channel)
        return self.channel << 12 | code if self.with_channel else code << 3

    def _obey(self, word):
        self.words.append(word)
        assert not word >> 15, "only the mode control register is modelled"
        assert not word >> 3 & 0b11, "told to power down"
        if word >> 5 & 0b11 == RESET_ALL:
            self.scan = self.channel = self.with_channel = 0
        elif scan := word >> 11 & 0xF:
            self.scan, self.channel, self.with_channel = scan, word >> 7 & 0xF, word >> 2 & 1
