"""What a block does in a clock: the `If`s of its source, with stores and writes beneath them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from cabsig.hdl.fold.graph import Node, WordTable


@dataclass(frozen=True, eq=False)
class Update:
    """A register or a wire takes a value. Of two stores to one target, the later counts."""

    target: Node
    value: Node


@dataclass(frozen=True, eq=False)
class Write:
    """A word of a RAM takes a value."""

    target: WordTable
    address: Node
    value: Node


@dataclass(frozen=True, eq=False)
class Conditional:
    """An `If` and its `Else`. `origin` tells it from another with the same condition."""

    value: Node
    origin: object = None
    then: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] = field(default_factory=list)


Statement = Update | Write | Conditional
# The way into nested branches: each is a `Conditional` or a multiplexer, with 1 for "then" or 2.
Scope = tuple[tuple[object, int], ...]


def walk(statements: Sequence[Statement], scope: Scope = ()) -> Iterator[tuple[Statement, Scope]]:
    for statement in statements:
        yield statement, scope
        if isinstance(statement, Conditional):
            yield from walk(statement.then, (*scope, (statement, 1)))
            yield from walk(statement.otherwise, (*scope, (statement, 2)))


def values(statements: Sequence[Statement]) -> Iterator[tuple[Node, Scope]]:
    """Every node that the statements compute, and where."""
    for statement, scope in walk(statements):
        yield statement.value, scope
        if isinstance(statement, Write):
            yield statement.address, scope


def targets(statements: Sequence[Statement]) -> list[Node | WordTable]:
    found = (each.target for each, _ in walk(statements) if not isinstance(each, Conditional))
    return list(dict.fromkeys(found))
