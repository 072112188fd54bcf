"""From an Amaranth design to the statements that each of its blocks carries out in a clock.

Amaranth has no public netlist, so this reads its private one. The version is bounded for that.
"""

from collections.abc import Sequence

from amaranth.hdl import Elaboratable, Fragment, Signal, _nir
from amaranth.hdl._ir import build_netlist

from cabsig.hdl.fold import graph as g
from cabsig.hdl.fold.expressions import Expressions, Piece, Step, write_ports
from cabsig.hdl.fold.graph import ZERO, FoldError, Node, WordTable
from cabsig.hdl.fold.statements import Conditional, Statement, Update, Write, targets


class Netlist:
    """The `registers` that a design's outputs depend on, and the `statements` of each block.

    Each output must be a register, and `outputs` has its pieces.
    """

    def __init__(
        self, design: Elaboratable, inputs: Sequence[Signal], outputs: Sequence[Signal]
    ) -> None:
        self._nir = build_netlist(Fragment.get(design, None), [*inputs, *outputs])
        self._nets = nets = Expressions(self._nir, inputs)
        self._written: set[WordTable] = set()
        self.block_names = [module.name[1:] for module in self._nir.modules]
        self.makers = nets.makers
        self.registers: list[Node] = []
        self.statements: dict[int, list[Statement]] = {}
        self.outputs = [list(dict.fromkeys(map(nets.piece, self._nir.signals[x]))) for x in outputs]
        while nets.registers:
            cell, piece = nets.registers.pop()
            self.registers.append(piece.node)
            self._update(cell, piece)

    def _update(self, cell: _nir.Cell, piece: Piece) -> None:
        """Adds the statements that give a register its next value."""
        register, start, end = piece.node, piece.start, piece.end
        signed, block = register.low < 0, cell.module_idx
        if isinstance(cell, _nir.SyncReadPort):
            if cell.transparent_for:
                raise FoldError("a transparent read port cannot be folded")
            word = g.field(self._nets.read(cell, start, end), 0, end - start, signed)
            self._add(block, [(cell, self._nets.flag(cell.en), True)], Update(register, word))
            self._write(cell.memory)
        elif not (choice := self._nets.choice(cell)):
            self._add(block, [], Update(register, self._nets.value(cell.data[start:end], signed)))
        elif self._nets.value(choice.default[start:end], signed) is not register:
            self._add(block, [], Update(register, self._nets.chosen(choice, start, end, signed)))
        else:
            for turn, (path, value) in enumerate(self._nets.assigned(choice, start, end, signed)):
                if register.is_flag and value is ZERO and not turn and len(path) == 1:
                    # While `valid` is low, there is no need to ask whether `ready` clears it.
                    path = [(register, register, True), *path]
                self._add(block, path, Update(register, value))

    def _write(self, memory: int) -> None:
        """Adds the statements that write a memory, if it is a RAM and has none yet."""
        ram, value = self._nets.rams.get(memory), self._nets.value
        if ram and ram not in self._written:
            self._written.add(ram)
            for port in write_ports(self._nir, memory):
                write = Write(ram, value(port.addr, signed=False), value(port.data))
                self._add(port.module_idx, [(port, self._nets.flag(port.en[0]), True)], write)

    def _add(self, block: int, path: list[Step], statement: Update | Write) -> None:
        statements = self.statements.setdefault(block, [])
        if any(select is g.constant(int(not holds)) for _, select, holds in path):
            return
        for origin, select, holds in (step for step in path if not step[1].is_constant):
            choice = _shared_choice(statements, origin, statement.target)
            if choice is None:
                statements.append(choice := Conditional(select, origin))
            statements = choice.then if holds else choice.otherwise
        statements.append(statement)


def _shared_choice(
    statements: list[Statement], origin: object, target: object
) -> Conditional | None:
    """The `If` of this origin, unless a store in it would come before another to the target."""
    for statement in reversed(statements):
        if isinstance(statement, Conditional) and statement.origin == origin:
            return statement
        if target in targets([statement]):
            break
    return None
