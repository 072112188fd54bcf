"""The two kinds of memory that most blocks use."""

from collections.abc import Iterable

from amaranth.hdl import ShapeLike
from amaranth.lib.memory import Memory


def block_ram(shape: ShapeLike, depth: int) -> Memory:
    """A block RAM with no logic for collisions: never use a word read as it is being written."""
    return Memory(shape=shape, depth=depth, init=[], attrs={"ram_style": "block", "no_rw_check": 1})


def rom(shape: ShapeLike, words: Iterable[int], *, block: bool = False) -> Memory:
    """A ROM of these words. With `block` it takes a block RAM however small it is."""
    init = [int(word) for word in words]
    attrs = {"rom_style": "block"} if block else {}
    return Memory(shape=shape, depth=len(init), init=init, attrs=attrs)
