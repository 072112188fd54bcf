"""The timing of CDMA chips, which are not locked to their carrier."""

from amaranth.hdl import Module, Mux, Signal, Value

from cabsig.models.twins.transmit.tables import CHIPS_PER_SAMPLE


def time_chips(m: Module, sample_sent: Value) -> Value:
    """Whether a chip ends with the present sample."""
    step, whole = CHIPS_PER_SAMPLE.as_integer_ratio()
    chip_phase = Signal(range(whole))
    chip_ends = Signal()
    m.d.comb += chip_ends.eq(chip_phase >= whole - step)
    with m.If(sample_sent):
        m.d.sync += chip_phase.eq(chip_phase + Mux(chip_ends, step - whole, step))
    return chip_ends
