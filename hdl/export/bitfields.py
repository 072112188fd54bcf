"""Where each number lies in the bits of a port."""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import data

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class BitField:
    """One number in a port. Its path is empty if the port is a plain number."""

    path: Keys
    offset: int
    width: int
    signed: bool

    @property
    def name(self) -> str:
        return ".".join(map(str, self.path))

    def read(self, bits: int) -> int:
        value = bits >> self.offset & (1 << self.width) - 1
        negative = self.signed and value >> self.width - 1
        return value - (1 << self.width) if negative else value

    def place(self, item: Any) -> int:
        """This field of a number, record or mapping, shifted to its place."""
        for key in self.path:
            item = item[key]
        bits = (int(item) & (1 << self.width) - 1) << self.offset
        if self.read(bits) != item:
            kind = "signed" if self.signed else "unsigned"
            raise ValueError(f"{self.name or 'value'} {item} does not fit {self.width} {kind} bits")
        return bits


def fields_of(shape: ShapeLike, path: Keys = (), offset: int = 0) -> list[BitField]:
    """The numbers that an Amaranth shape is made of."""
    if isinstance(shape, data.Layout):
        return [
            field
            for key, member in shape
            for field in fields_of(member.shape, (*path, key), offset + member.offset)
        ]
    plain = Shape.cast(shape)
    return [BitField(path, offset, plain.width, plain.signed)]
