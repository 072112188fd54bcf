"""One clock of one block, as instructions for the accumulator."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cabsig.hdl.fold import graph as g
from cabsig.hdl.fold.graph import ZERO, Node, WordTable
from cabsig.hdl.fold.instructions import HALF_BITS, IMMEDIATE_BITS, WORD_BITS, Op
from cabsig.hdl.fold.statements import Conditional, Scope, Statement, Update, Write, targets, values


class Label:
    """A place in the code."""


@dataclass(frozen=True, eq=False)
class Temporary:
    """A word that holds a node's value within one block's code."""

    value: Node


# An argument is a number, a label, a table, or an operand: a node or a temporary.
Instruction = tuple[Op, Any]
_Arm = Callable[[], None] | None

# A node of one instruction is computed again for this many uses, rather than stored.
_REPEATS = 3
# Each operation's instruction, and that for its arguments the other way round, if any.
_BINARY: dict[str, tuple[Op, Op | None]] = {
    "add": (Op.ADD, Op.ADD),
    "sub": (Op.SUBTRACT_FROM, None),
    "mul": (Op.MULTIPLY, Op.MULTIPLY),
    "and": (Op.MULTIPLY, Op.MULTIPLY),
    "or": (Op.OR, Op.OR),
    "xor": (Op.UNEQUAL, Op.UNEQUAL),
    "less": (Op.LESS, Op.MORE),
    "not_less": (Op.NOT_LESS, Op.NOT_MORE),
    "equal": (Op.EQUAL, Op.EQUAL),
    "unequal": (Op.UNEQUAL, Op.UNEQUAL),
    "right": (Op.SHIFT, None),
}


class Coder:
    """Writes the `code` of a block's statements, which all see the values from before any of them.

    The nodes in `words` are read from those words. `readers` gives the numbers of the blocks to
    wake when a word changes. A node used twice is computed once, at the start of the innermost
    branch that holds all its uses.
    """

    def __init__(
        self,
        statements: Sequence[Statement],
        *,
        block: int,
        words: Mapping[Node, Node],
        readers: Mapping[Node, Sequence[int]],
    ) -> None:
        self.code: list[Instruction | Label] = []
        self._block, self._readers = block, readers
        self._held: dict[Node, Node | Temporary] = dict(words)
        self._loaded: Node | None = None
        self._shared = self._find_shared(statements)
        self._statements(statements, ())

    def _find_shared(self, statements: Sequence[Statement]) -> dict[Scope, list[Node]]:
        scopes: dict[Node, Scope] = {}
        uses: Counter[Node] = Counter()

        def use(node: Node, scope: Scope) -> None:
            node = self._inverted(node) or node  # Most instructions can do without the inversion.
            uses[node] += 1
            known = scopes.setdefault(node, scope)
            common = next((n for n, step in enumerate(known) if scope[n : n + 1] != (step,)), None)
            scopes[node] = known[:common]

        for node, scope in values(statements):
            use(node, scope)
        shared: dict[Scope, list[Node]] = {}
        for node in reversed(g.cone(list(scopes), self._held.__contains__)):
            if node in scopes and node.args and node not in self._held:
                scope = scopes[node]
                if uses[node] > (_REPEATS if self._is_cheap(node) else 1):
                    shared.setdefault(scope, []).insert(0, node)
                for n, arg in enumerate(node.args):
                    use(arg, (*scope, (node, n)) if node.op == "mux" and n else scope)
        return shared

    def _inverted(self, node: Node) -> Node | None:
        return None if node in self._held else g.inverted(node)

    def _is_cheap(self, node: Node) -> bool:
        return node.op != "mux" and all(map(self._operand, node.args))

    def _operand(self, node: Node) -> Node | Temporary | None:
        """What an instruction can name in place of the node, if anything."""
        direct = not node.args and (not node.is_constant or node.fits(IMMEDIATE_BITS))
        return self._held.get(node, node if direct else None)

    def _within(self, scope: Scope, write: Callable[[], None]) -> None:
        before = dict(self._held)
        for node in self._shared.get(scope, ()):
            self._held[node] = self._saved(node, scope)
        write()
        self._held = before

    def _saved(self, node: Node, scope: Scope) -> Temporary:
        self._load(node, scope)
        self.code.append((Op.STORE, word := Temporary(node)))
        return word

    def _statements(self, statements: Sequence[Statement], scope: Scope) -> None:
        def write() -> None:
            left = list(statements)
            while left:
                # Best is a statement whose targets no other reads. Else their old values are saved.
                options = {each: self._to_save(each, left) for each in left}
                possible = {each: saves for each, saves in options.items() if saves is not None}
                first = min(possible, key=lambda each: len(possible[each]))
                for register in possible[first]:
                    self._held[register] = self._saved(register, scope)
                self._statement(first, scope)
                left.remove(first)

        self._within(scope, write)

    def _to_save(self, first: Statement, statements: Sequence[Statement]) -> list[Node] | None:
        """The registers that the others read and `first` changes. None if it cannot come first."""
        others = [each for each in statements if each is not first]
        nodes = g.cone((node for node, _ in values(others)), self._held.__contains__)
        read = {x.detail if x.op == "lookup" else x for x in nodes if x not in self._held}
        written = targets([first])
        if set(written) & set(targets(statements[: statements.index(first)])):
            return None
        clashes = [target for target in written if target in read]
        registers = [target for target in clashes if not isinstance(target, WordTable)]
        return registers if registers == clashes else None

    def _statement(self, statement: Statement, scope: Scope) -> None:
        match statement:
            case Update(target, value):
                readers = self._readers.get(target, ())
                self._load(value, scope)
                self.code.append((Op.KEEP if self._block in readers else Op.STORE, target))
                self.code += [(Op.WAKE, reader) for reader in readers if reader != self._block]
            case Write(ram, address, value):
                word = self._operand(value) or self._saved(value, scope)
                self._load(address, scope)
                self.code += [(Op.FETCH, ram), (Op.LOAD, word), (Op.PUT, 0)]
                self._loaded = None
            case Conditional(value=select):
                then, otherwise = (
                    partial(self._statements, arm, (*scope, (statement, n))) if arm else None
                    for n, arm in ((1, statement.then), (2, statement.otherwise))
                )
                self._branch(partial(self._jump, select, scope), then, otherwise)

    def _branch(self, jump: Callable[[bool, Label], None], then: _Arm, otherwise: _Arm) -> None:
        middle, end = Label(), Label()
        jump(then is None, middle)
        if first := then or otherwise:
            first()
        if then and otherwise:
            self.code.append((Op.JUMP, end))
            self._place(middle)
            otherwise()
        self._place(end if then and otherwise else middle)

    def _place(self, label: Label) -> None:
        self.code.append(label)
        self._loaded = None

    def _jump(self, flag: Node, scope: Scope, if_set: bool, label: Label) -> None:
        """Jumps if the flag is `if_set`, computing no more of it than decides that."""
        if opposite := self._inverted(flag):
            self._jump(opposite, scope, not if_set, label)
        elif flag not in self._held and self._cuts_short(flag):
            decisive, past = flag.op == "or", Label()
            self._jump(flag.args[0], scope, decisive, label if decisive == if_set else past)
            self._jump(flag.args[1], scope, if_set, label)
            if decisive != if_set:
                self._place(past)
        else:
            self._jump_on_value(flag, scope, if_set, label)

    def _jump_on_value(self, node: Node, scope: Scope, if_set: bool, label: Label) -> None:
        self._load(node, scope)
        self.code.append((Op.JUMP_IF if if_set else Op.JUMP_UNLESS, label))

    def _cuts_short(self, node: Node) -> bool:
        """Whether it is an AND or OR of flags whose second is worth jumping over."""
        if node.op not in ("and", "or") or not all(arg.is_flag for arg in node.args):
            return False
        second = node.args[1]
        return not self._operand((node.op == "and" and self._inverted(second)) or second)

    def _load(self, node: Node, scope: Scope) -> None:
        if node is self._loaded:
            return
        if operand := self._operand(node):
            self.code.append((Op.LOAD, operand))
        elif node.is_constant:
            self._constant(g.wrap(node.low, WORD_BITS, signed=True))
        elif node.op == "mux":
            self._mux(node, scope)
        elif node.op in _BINARY:
            self._binary(node, scope)
        elif node.op == "lookup":
            self._load(node.args[0], scope)
            self.code.append((Op.FETCH, node.detail))
        else:
            start, bits, signed = node.detail
            self._load(node.args[0], scope)
            self.code += [(Op.FIELD, start | bits - 1 << 5 | signed << 10)] * (bits < WORD_BITS)
        self._loaded = node

    def _constant(self, value: int) -> None:
        if g.constant(value).fits(IMMEDIATE_BITS):
            self.code.append((Op.LOAD, g.constant(value)))
            return
        # Half a word is the longest factor, and beyond that it is doubled.
        places = 8 if g.constant(value >> 8).fits(HALF_BITS) else 1
        self._constant(value >> places)
        half = Temporary(g.constant(value))
        more = [(Op.STORE, half), (Op.ADD, half)]
        self.code += more if places == 1 else [(Op.MULTIPLY, g.constant(1 << places))]
        self.code += [(Op.OR, g.constant(rest)) for rest in [value % (1 << places)] if rest]

    def _mux(self, node: Node, scope: Scope) -> None:
        select = node.args[0]
        then, otherwise = (
            partial(self._within, inner, partial(self._load, node.args[n], inner))
            for n, inner in ((n, (*scope, (node, n))) for n in (1, 2))
        )
        # The flag that is tested may be the result itself.
        if node.args[2] is ZERO:
            self._branch(partial(self._jump_on_value, select, scope), then, None)
        elif node.args[1] is g.ONE:
            self._branch(partial(self._jump_on_value, select, scope), None, otherwise)
        else:
            self._branch(partial(self._jump, select, scope), then, otherwise)

    def _binary(self, node: Node, scope: Scope) -> None:
        (op, reverse), (a, b) = _BINARY[node.op], node.args
        if self._cuts_short(node):
            self._jump_on_value(a, scope, node.op == "or", end := Label())
            self._load(b, scope)
            self._place(end)
            return
        is_operand = self._operand(b) and b is not self._loaded
        if node.op == "and" and (opposite := self._inverted(b)):
            op, b = Op.MORE, opposite
        elif op == Op.SUBTRACT_FROM:
            a, b = b, a
        elif reverse and self._operand(a) and not is_operand:
            op, a, b = reverse, b, a
        operand = self._operand(b) or self._saved(b, scope)
        self._load(a, scope)
        self.code.append((op, operand))
