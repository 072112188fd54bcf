"""What a clock edge does to a netlist, as blocks of statements.

A *block* updates the registers and memories of one module, and holds all the logic that feeds them.
Modules that are alike, such as the same part of each lane, are *copies* in one block. Its
statements are run once for each copy, and each copy has its own place in an array for every store.
"""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from amaranth.hdl import _nir as nir

from cabsig.sim.engines.gating.logic import Logic, Nets
from cabsig.sim.engines.gating.statements import (
    CHOICE,
    Assign,
    Body,
    Branch,
    Guard,
    Term,
    add_statement,
)

CLOCKED = (nir.FlipFlop, nir.SyncReadPort, nir.SyncWritePort)


class Store(NamedTuple):
    """A register or a memory, with each copy's first contents. A register has no `depth`."""

    width: int
    depth: int | None
    contents: list[Sequence[int]]


class Block(NamedTuple):
    """Statements, and the stores that they write. The term `copy` says which copy is running."""

    name: str
    body: Body
    stores: dict[str, Store]
    copies: int
    copy: Term


class Blocks:
    """The `clocked` blocks of a netlist, a block for each of its `outputs`, and their `logic`."""

    def __init__(self, netlist: nir.Netlist) -> None:
        self._cells = netlist.cells
        self._written = {c.memory for c in self._cells if isinstance(c, nir.SyncWritePort)}
        alike = defaultdict(list)
        for module in netlist.modules:
            if stores := self._stores(module):
                shapes = tuple((store.width, store.depth) for store in stores.values())
                alike[re.sub(r"\d+", "", ".".join(module.name)), shapes].append((module, stores))
        places: dict[int, tuple[str, int]] = {}
        self.logic = logic = Logic(netlist, places)
        self._copy = logic.term(logic.constant(0).width, "copy")
        self._merged_term = cache(self._merge_terms)

        owned: list[dict[str, Store]] = []
        for copies in alike.values():
            owned.append({})
            for cells in zip(*(stores.items() for _, stores in copies), strict=True):
                number, first = cells[0]
                places |= {cell: (f"store{number}", n) for n, (cell, _) in enumerate(cells)}
                contents = [store.contents[0] for _, store in cells]
                owned[-1][f"store{number}"] = first._replace(contents=contents)
        self.clocked = [
            Block(
                name,
                self._merge([self._body(module) for module, _ in copies]),
                stores,
                len(copies),
                self._merged_term(*map(logic.constant, range(len(copies)))),
            )
            for ((name, _), copies), stores in zip(alike.items(), owned, strict=True)
        ]
        self.outputs = [
            Block(
                name, [Assign(logic.term(len(nets), name), 0, logic.value(nets))], {}, 1, self._copy
            )
            for name, nets in netlist.top.ports_o.items()
            if nets
        ]

    def _stores(self, module: nir.Module) -> dict[int, Store]:
        stores = {}
        for number in module.cells:
            cell = self._cells[number]
            if number in self._written and cell.width:
                stores[number] = Store(cell.width, cell.depth, [cell.init])
            elif isinstance(cell, CLOCKED) and (width := len(cell.output_nets(number))):
                stores[number] = Store(width, None, [[getattr(cell, "init", 0)]])
        return stores

    def _body(self, module: nir.Module) -> Body:
        """What an edge does to a module's registers, and after that to its memories."""
        registers: Body = []
        memories: Body = []
        updates = []
        for number in module.cells:
            cell = self._cells[number]
            if isinstance(cell, nir.SyncWritePort):
                for enable, start, data in _parts_written(cell):
                    word = self.logic.word(cell.memory, cell.addr)
                    assign = Assign(word, start, self.logic.value(data))
                    add_statement(memories, self.logic.guard(enable), assign)
            elif isinstance(cell, CLOCKED) and cell.output_nets(number):
                updates.append(self._updates(number))
        for _, guard, assign in heapq.merge(*updates, key=lambda update: update[0]):
            add_statement(registers, guard, assign)
        return registers + memories

    def _updates(self, number: int) -> Iterator[tuple[int, Guard, Assign]]:
        """A register's assignments, of which the last wins, each after its rank in the source."""
        cell, logic = self._cells[number], self.logic
        register = logic.register(number)
        if isinstance(cell, nir.SyncReadPort):
            reading = logic.guard(cell.en)
            yield number, reading, Assign(register, 0, logic.word(cell.memory, cell.addr))
            for port in (self._cells[n] for n in cell.transparent_for):
                for enable, start, data in _parts_written(port):
                    same = logic.equal(cell.addr, port.addr), True
                    guard = (*reading, *logic.guard(enable), same)
                    yield number, guard, Assign(register, start, logic.value(data))
            return
        default = cell.data
        assignments: Sequence[nir.Assignment] = ()
        if default[0].is_cell:
            source = self._cells[default[0].cell]
            whole = list(default) == sorted(source.output_nets(default[0].cell))
            if isinstance(source, nir.AssignmentList) and whole:
                default, assignments = source.default, source.assignments
        if logic.value(default) is not register:
            yield 0, (), Assign(register, 0, logic.value(default))
        for each in assignments:
            if nets := each.value[: max(0, register.width - each.start)]:
                assign = Assign(register, each.start, logic.value(nets))
                yield each.cond, logic.guard(each.cond), assign

    def _merge(self, bodies: Sequence[Body]) -> Body:
        """One body that does for each copy what its own does, however much they differ."""
        if len({tuple(map(_outline, body)) for body in bodies}) > 1:
            return [Branch(self._is_copy(n), body) for n, body in enumerate(bodies) if body]
        merged: Body = []
        for items in zip(*bodies, strict=True):
            if isinstance(items[0], Branch):
                test = self._merged_term(*(item.test for item in items))
                then = self._merge([item.then for item in items])
                merged.append(Branch(test, then, self._merge([item.otherwise for item in items])))
            else:
                targets, starts, values = zip(*items, strict=True)
                target, value = self._merged_term(*targets), self._merged_term(*values)
                merged.append(Assign(target, starts[0], value))
        return merged

    def _merge_terms(self, *terms: Term) -> Term:
        """One term that has for each copy the value of its own. All are of one width."""
        logic, first = self.logic, terms[0]
        if len(set(terms)) == 1:
            return first
        if all(term in logic.numbers for term in terms):
            numbers = [logic.numbers[term] for term in terms]
            if first.width == self._copy.width and numbers == list(range(len(terms))):
                return self._copy
            return logic.look_up(first.width, numbers, self._copy)
        if len({(term.form, *(part.width for part in term.operands)) for term in terms}) == 1:
            operands = map(self._merged_term, *(term.operands for term in terms))
            return logic.term(first.width, first.form, *operands, store=first.store)
        merged = terms[-1]
        for number, term in reversed(list(enumerate(terms))):
            if term is not terms[-1]:
                merged = logic.term(first.width, CHOICE, self._is_copy(number), term, merged)
        return merged

    def _is_copy(self, number: int) -> Term:
        return self.logic.term(1, "{{{} == {}}}", self._copy, self.logic.constant(number))


def _outline(item: Assign | Branch) -> object:
    """What must be the same for statements to be merged."""
    if isinstance(item, Branch):
        return None
    target = item.target
    return target.store, *(part.width for part in target.operands), item.start, item.value.width


def _parts_written(port: nir.SyncWritePort) -> Iterator[tuple[nir.Net, int, Nets]]:
    """The enable, first bit and data of each part of a word that is written on its own."""
    for enable, run in groupby(range(len(port.en)), port.en.__getitem__):
        bits = list(run)
        yield enable, bits[0], port.data[bits[0] : bits[-1] + 1]
