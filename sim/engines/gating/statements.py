"""Verilog expressions, and trees of `if` statements that assign them."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

CHOICE = "{{{} ? {} : {}}}"


class Term:
    """An unsigned Verilog expression: `form`, with the operands in its `{}` fields.

    A *store* is a register, a memory, a wire or an input port. A term that is the value of one has
    its name as `store`, and `reads` names all the stores on which a term depends.
    """

    def __init__(self, width: int, form: str, operands: tuple["Term", ...], store: str) -> None:
        self.width, self.form, self.operands, self.store = width, form, operands, store
        self.reads: frozenset[str] = frozenset([store] if store else []).union(
            *(operand.reads for operand in operands)
        )


class Assign(NamedTuple):
    """An assignment to the bits of `target` from `start` on."""

    target: Term
    start: int
    value: Term


@dataclass
class Branch:
    """An `if` statement."""

    test: Term
    then: "Body" = field(default_factory=list)
    otherwise: "Body" = field(default_factory=list)


Body = list[Assign | Branch]
# Each test that leads to an assignment, and whether it must hold or fail.
Guard = tuple[tuple[Term, bool], ...]


def add_statement(body: Body, guard: Guard, assign: Assign) -> None:
    """Adds an assignment after all others to its store, under existing tests where it can."""
    for test, holds in guard:
        branch = None
        for item in reversed(body):
            if isinstance(item, Branch) and item.test is test:
                branch = item
                break
            if assign.target.store in written([item]):
                break
        if branch is None:
            body.append(branch := Branch(test))
        body = branch.then if holds else branch.otherwise
    body.append(assign)


def flattened(body: Body) -> Iterator[Assign | Branch]:
    """Every statement, in the order of the text."""
    for item in body:
        yield item
        if isinstance(item, Branch):
            yield from flattened(item.then + item.otherwise)


def evaluated(item: Assign | Branch) -> tuple[Term, ...]:
    """The terms that a statement needs, apart from the statements inside it."""
    return (item.test,) if isinstance(item, Branch) else (item.value, *item.target.operands)


def terms_of(body: Body) -> Iterator[Term]:
    return (term for item in flattened(body) for term in evaluated(item))


def read(body: Body) -> frozenset[str]:
    return frozenset().union(*(term.reads for term in terms_of(body)))


def written(body: Body) -> list[str]:
    return [item.target.store for item in flattened(body) if isinstance(item, Assign)]


def count_uses(terms: Iterable[Term], known: Container[Term] = ()) -> Counter[Term]:
    """How often these terms and all their parts are used, leaving out the `known` ones."""
    uses: Counter[Term] = Counter()
    waiting = list(terms)
    while waiting:
        term = waiting.pop()
        if term not in known:
            uses[term] += 1
            if uses[term] == 1:
                waiting += term.operands
    return uses
