"""Expressions over whole numbers, each with its range, simplified as they are made."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import Any

from cabsig.hdl.fold.instructions import HALF_BITS, IMMEDIATE_BITS, WORD_BITS


class FoldError(ValueError):
    """A stage uses something that the processor cannot do."""


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on `args`, with a value from `low` to `high`. Equal nodes are the same object.

    The processor computes modulo 2 ** 32, so only a node that `fits` is known exactly.
    """

    op: str
    args: tuple["Node", ...]
    detail: Any
    low: int
    high: int

    def fits(self, bits: int = WORD_BITS, signed: bool = True) -> bool:
        low, high = bounds(bits, signed)
        return low <= self.low and self.high <= high

    @property
    def is_flag(self) -> bool:
        return self.fits(1, signed=False)

    @property
    def is_constant(self) -> bool:
        return self.op == "constant"


@dataclass(frozen=True, eq=False)
class WordTable:
    """A memory of 16-bit words, the first at index `first`. A RAM is all zeros at the start."""

    words: tuple[int, ...]
    first: int = 0
    is_ram: bool = False


rom = cache(WordTable)


def bounds(bits: int, signed: bool) -> tuple[int, int]:
    low = -(1 << bits - 1) if signed else 0
    return low, low + (1 << bits) - 1


def wrap(value: int, bits: int, signed: bool) -> int:
    low, _ = bounds(bits, signed)
    return (value - low) % (1 << bits) + low


MEANINGS: dict[str, Callable[..., int]] = {
    **{"add": operator.add, "sub": operator.sub, "mul": operator.mul},
    **{"and": operator.and_, "or": operator.or_, "xor": operator.xor},
    **{"less": operator.lt, "not_less": operator.ge, "equal": operator.eq, "unequal": operator.ne},
    "right": operator.rshift,
    "field": lambda x, where: wrap(x >> where[0], *where[1:]),
    "mux": lambda select, a, b: a if select else b,
    "lookup": lambda index, table: table.words[index - table.first],
}
_OPPOSITES = {"less": "not_less", "not_less": "less", "equal": "unequal", "unequal": "equal"}
_interned = cache(Node)


def _node(op: str, args: tuple[Node, ...], low: int, high: int, detail: Any = None) -> Node:
    if all(arg.is_constant for arg in args) and not (op == "lookup" and detail.is_ram):
        details = () if detail is None else (detail,)
        low = high = int(MEANINGS[op](*(arg.low for arg in args), *details))
    return constant(low) if low == high else _interned(op, args, detail, low, high)


def constant(value: int) -> Node:
    return _interned("constant", (), None, value, value)


ZERO, ONE = constant(0), constant(1)


def leaf(op: str, detail: Any, bits: int, signed: bool) -> Node:
    """A new "register" or "input"."""
    return Node(op, (), detail, *bounds(bits, signed))


def add(a: Node, b: Node) -> Node:
    if ZERO in (a, b):
        return b if a is ZERO else a
    return _node("add", (a, b), a.low + b.low, a.high + b.high)


def subtract(a: Node, b: Node) -> Node:
    if b.is_constant:
        return add(a, constant(-b.low))
    return _node("sub", (a, b), a.low - b.high, a.high - b.low)


def multiply(a: Node, b: Node) -> Node:
    if a.is_constant and b.is_constant:
        return constant(a.low * b.low)
    if ONE in (a, b):
        return b if a is ONE else a
    for x, factor in (a, b), (b, a):
        is_short = x.fits(HALF_BITS) and factor.fits(HALF_BITS)
        if factor.is_constant and factor.low > 1 and not is_short:
            more = x if factor.low % 2 else ZERO
            half = multiply(x, constant(factor.low // 2))
            return add(add(half, half), more)
    _require(a.fits(HALF_BITS) and b.fits(HALF_BITS), "a factor of over 16 bits")
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    return _node("mul", (a, b), min(corners), max(corners))


def bitwise(op: str, a: Node, b: Node) -> Node:
    """An "and", "or" or "xor". Of whole words the processor has only OR, and sums make the rest."""
    a, b = (b, a) if a.is_constant else (a, b)
    if b is ZERO:
        return ZERO if op == "and" else a
    if a.is_flag and b.is_flag:
        return _of_flags(op, a, b)
    bits = max((~end if end < 0 else end).bit_length() for end in (a.low, a.high, b.low, b.high))
    signed = min(a.low, b.low) < 0
    low, high = bounds(bits + signed, signed)
    either = _node("or", (a, b), low, high)
    both = _node("sub", (add(a, b), either), low, high)
    return {"or": either, "and": both, "xor": _node("sub", (either, both), low, high)}[op]


def _of_flags(op: str, a: Node, b: Node) -> Node:
    if b is ONE:
        return {"and": a, "or": ONE, "xor": invert(a)}[op]
    if op == "and" and set(_factors(a)) & set(_factors(b)):
        return reduce(partial(bitwise, op), (x for x in _factors(b) if x not in _factors(a)), a)
    return _node(op, (a, b), 0, 1)


def _factors(flag: Node) -> list[Node]:
    """The flags of which this is the AND."""
    return [x for arg in flag.args for x in _factors(arg)] if flag.op == "and" else [flag]


def invert(flag: Node) -> Node:
    if flag.op in _OPPOSITES:
        return _node(_OPPOSITES[flag.op], flag.args, 0, 1)
    return inverted(flag) or _node("xor", (flag, ONE), 0, 1)


def inverted(node: Node) -> Node | None:
    """The flag of which this is the opposite, if it is."""
    return node.args[0] if node.op == "xor" and node.args[1] is ONE else None


def less(a: Node, b: Node) -> Node:
    _require(a.fits() and b.fits(), "a comparison of over 32 bits")
    return _node("less", (a, b), int(a.high < b.low), int(a.low < b.high))


def equal(a: Node, b: Node) -> Node:
    _require(a.fits() and b.fits(), "a comparison of over 32 bits")
    a, b = (b, a) if a.is_constant else (a, b)
    if a.is_flag and b in (ZERO, ONE):
        return a if b is ONE else invert(a)
    return _node("equal", (a, b), 0, int(a.low <= b.high and b.low <= a.high))


def left(x: Node, places: int) -> Node:
    return multiply(x, constant(1 << places))


def window(x: Node, places: Node, bits: int) -> Node:
    """The field that starts at a variable place."""
    _require(places.high + bits <= WORD_BITS and bits <= HALF_BITS, "so long a shift")
    moved = _node("right", (x, places), -(1 << WORD_BITS), 1 << WORD_BITS)
    return field(moved, 0, bits, signed=False)


def field(x: Node, start: int, bits: int, signed: bool) -> Node:
    """Some bits of `x`, as a number."""
    low, high = bounds(bits, signed)
    if low <= x.low >> start and x.high >> start <= high:
        low, high = x.low >> start, x.high >> start
        if start == 0:
            return x
    if x.op == "sub" and x.args[0] is constant(-1) and (bits, signed) == (1, False):
        return invert(field(x.args[1], start, bits, signed))
    if x.op == "field" and start + bits <= x.detail[1]:
        return field(x.args[0], x.detail[0] + start, bits, signed)
    if start + bits > WORD_BITS and not x.is_constant:
        _require(x.fits() and start > 0, "a number of over 32 bits")
        start = min(start, WORD_BITS - 1)
        return field(field(x, start, WORD_BITS - start, signed=True), 0, bits, signed)
    if start and bits > HALF_BITS:
        rest = bits - HALF_BITS + (not signed)
        upper = field(x, start + rest, bits - rest, signed)
        return add(left(upper, rest), field(x, start, rest, signed=False))
    return _node("field", (x,), low, high, (start, bits, signed))


def mux(select: Node, a: Node, b: Node) -> Node:
    if select.is_constant or a is b:
        return a if select is ONE else b
    if {a, b} == {ZERO, ONE}:
        return select if a is ONE else invert(select)
    if opposite := inverted(select):
        return mux(opposite, b, a)
    return _node("mux", (select, a, b), min(a.low, b.low), max(a.high, b.high))


def lookup(table: WordTable, index: Node) -> Node:
    ends = bounds(HALF_BITS, signed=True) if table.is_ram else table.words
    return _node("lookup", (index,), min(ends), max(ends), table)


def _require(possible: bool, what: str) -> None:
    if not possible:
        raise FoldError(f"{what} cannot be folded")


def cone(roots: Iterable[Node], stop: Callable[[Node], bool] = lambda _: False) -> list[Node]:
    """The roots and all that they depend on, each after its arguments. It ends at a `stop`."""
    found: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in found:
            for arg in () if stop(node) else node.args:
                visit(arg)
            found[node] = None

    for root in roots:
        visit(root)
    return list(found)


def evaluate(node: Node, known: Mapping[Node, int]) -> int:
    """A node's value, from those of the nodes that it depends on."""
    values = dict(known)
    for step in cone([node], known.__contains__):
        if step not in values:
            details = () if step.detail is None else (step.detail,)
            args = (values[arg] for arg in step.args)
            values[step] = int(MEANINGS[step.op](*args, *details)) if step.args else step.low
    return values[node]


def tabulated(node: Node) -> Node:
    """A look-up table in place of a long function of one small number."""
    best, saved = node, 0
    for source in _sources(node) if node.fits(HALF_BITS) else ():
        steps = cone([node], {source}.__contains__)
        values = range(source.low, source.high + 1)
        if (gain := sum(map(_words, steps[1:])) - len(values) - 1) > saved:
            words = tuple(evaluate(node, {source: value}) for value in values)
            best, saved = lookup(rom(words, source.low), source), gain
    return best


@cache
def _sources(node: Node) -> list[Node]:
    """The nodes through which alone a node depends on anything."""
    chains = [[arg, *_sources(arg)] for arg in node.args if not arg.is_constant]
    if not chains or (node.op == "lookup" and node.detail.is_ram):
        return []
    return [source for source in chains[0] if all(source in chain for chain in chains)]


def _words(node: Node) -> int:
    """About how much of a program a node takes."""
    if node.op == "lookup":
        return 1 + len(node.detail.words)
    return {"mux": 4, "or": 2, "and": 2, "constant": not node.fits(IMMEDIATE_BITS)}.get(node.op, 1)
