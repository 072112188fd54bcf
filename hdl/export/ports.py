"""The ports of a component, as its Verilog module has them."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Shape
from amaranth.lib import wiring

from cabsig.hdl.export.bitfields import fields_of
from cabsig.models.common.text_table import aligned


@dataclass(frozen=True)
class PortField:
    """A field of a port: `width` bits from bit `lsb` up. Nested names are joined by dots."""

    name: str
    lsb: int
    width: int
    signed: bool


@dataclass(frozen=True)
class Port:
    """A port of a Verilog module. `direction` is "input" or "output"."""

    name: str
    direction: str
    width: int
    signed: bool = False
    fields: tuple[PortField, ...] = ()


def ports_of(component: wiring.Component, *, clocked: bool) -> tuple[Port, ...]:
    """In the signature's order, after `clk` and `rst`, of which a signature knows nothing."""
    ports = [Port("clk", "input", 1), Port("rst", "input", 1)] if clocked else []
    for path, member, _ in component.signature.flatten(component):
        shape = Shape.cast(member.shape)
        direction = "input" if member.flow == wiring.In else "output"
        named = [field for field in fields_of(member.shape) if field.path]
        fields = tuple(PortField(f.name, f.offset, f.width, f.signed) for f in named)
        ports.append(Port("__".join(map(str, path)), direction, shape.width, shape.signed, fields))
    return tuple(ports)


def port_table(ports: Sequence[Port]) -> list[str]:
    """Aligned lines, with each port's fields indented below it."""
    rows = [("Port", "Direction", "Width", "Signed", "Bits")]
    for port in ports:
        rows.append((port.name, port.direction, *_number(port), _bits(0, port.width)))
        rows += [(f"  {f.name}", "", *_number(f), _bits(f.lsb, f.width)) for f in port.fields]
    return aligned(rows, left=(0, 1, 3, 4))


def _number(part: Port | PortField) -> tuple[str, str]:
    return str(part.width), "yes" if part.signed else "no"


def _bits(lsb: int, width: int) -> str:
    return f"[{lsb}]" if width == 1 else f"[{lsb + width - 1}:{lsb}]"
