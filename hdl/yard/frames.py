"""The fields and the safety code of the yard's frames, as logic."""

from amaranth.hdl import Cat, Const, Module, Signal, Value

from cabsig.models.interface import CODE_BITS
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.protocol.yard.frames import CODED_BITS, COMMAND_FRAME, FrameKind

STAMP_BITS = COMMAND_FRAME.widths["stamp"]
# What a report says lies before its stamp.
CONTENT_BITS = COMMAND_FRAME.starts["stamp"]


def field(kind: FrameKind, name: str, data: Value) -> Value:
    return data[kind.starts[name] :][: kind.widths[name]]


def code_of(m: Module, identifier: Value, data: Value) -> Signal:
    """The code within the clock: a CRC is linear, so each bit is a parity of the frame's."""
    coded = Signal(len(identifier) + CODED_BITS)
    of_zero = safety_code(0, len(coded))
    shares = [safety_code(1 << place, len(coded)) ^ of_zero for place in range(len(coded))]
    masks = [Cat(Const(share >> bit & 1, 1) for share in shares) for bit in range(CODE_BITS)]
    code = Signal(CODE_BITS)
    m.d.comb += [
        coded.eq(Cat(identifier, data[:CODED_BITS])),
        code.eq(Cat((coded & Const.cast(mask)).xor() for mask in masks) ^ of_zero),
    ]
    return code
