"""The ports of a component, as its Verilog module has them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import data, wiring


@dataclass(frozen=True)
class Field:
    """`width` bits of a port, from bit `lsb` up. Nested names are joined by dots."""

    name: str
    lsb: int
    width: int
    signed: bool


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    width: int
    signed: bool = False
    fields: tuple[Field, ...] = ()


def ports_of(component: wiring.Component, *, clocked: bool) -> tuple[Port, ...]:
    """In the signature's order, after `clk` and `rst`, of which a signature knows nothing."""
    ports = [Port("clk", "input", 1), Port("rst", "input", 1)] if clocked else []
    for path, member, _ in component.signature.flatten(component):
        shape = Shape.cast(member.shape)
        direction = "input" if member.flow == wiring.In else "output"
        fields = tuple(_fields(member.shape, (), 0))
        ports.append(Port("__".join(map(str, path)), direction, shape.width, shape.signed, fields))
    return tuple(ports)


def _fields(shape: ShapeLike, path: tuple[str, ...], lsb: int) -> Iterator[Field]:
    if isinstance(shape, data.Layout):
        for name, field in shape:
            yield from _fields(field.shape, (*path, str(name)), lsb + field.offset)
    elif path:
        plain = Shape.cast(shape)
        yield Field(".".join(path), lsb, plain.width, plain.signed)


def port_table(ports: Sequence[Port]) -> list[str]:
    """Aligned lines, with each port's fields indented below it."""
    rows = [("Port", "Direction", "Width", "Signed", "Bits")]
    for port in ports:
        rows.append((port.name, port.direction, *_number(port), _bits(0, port.width)))
        rows += [(f"  {f.name}", "", *_number(f), _bits(f.lsb, f.width)) for f in port.fields]
    longest = max(len(row[0]) for row in rows)
    return [
        f"{name:<{longest}}  {direction:<9}  {width:>5}  {signed:<6}  {bits}"
        for name, direction, width, signed, bits in rows
    ]


def _number(part: Port | Field) -> tuple[str, str]:
    return str(part.width), "yes" if part.signed else "no"


def _bits(lsb: int, width: int) -> str:
    return f"[{lsb}]" if width == 1 else f"[{lsb + width - 1}:{lsb}]"
