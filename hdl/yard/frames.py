"""The fields and the safety code of the yard's frames, as logic."""

from amaranth.hdl import Cat, Const, Module, Signal, Value

from cabsig.hdl.vital.safety_code import parity_masks
from cabsig.models.interface import CODE_BITS
from cabsig.models.protocol.yard.frames import CODED_BITS, COMMAND_FRAME, FrameKind

STAMP_BITS = COMMAND_FRAME.widths["stamp"]
# What a report says lies before its stamp.
CONTENT_BITS = COMMAND_FRAME.starts["stamp"]


def field(kind: FrameKind, name: str, data: Value) -> Value:
    return data[kind.starts[name] :][: kind.widths[name]]


def code_of(m: Module, identifier: Value, data: Value) -> Signal:
    """A frame's safety code within the clock, as a parallel CRC."""
    coded = Signal(len(identifier) + CODED_BITS)
    masks, of_zero = parity_masks(len(coded))
    code = Signal(CODE_BITS)
    m.d.comb += [
        coded.eq(Cat(identifier, data[:CODED_BITS])),
        code.eq(Cat((coded & Const(mask, len(coded))).xor() for mask in masks) ^ of_zero),
    ]
    return code
