"""What a clock edge does to a netlist, as blocks of statements.

A *block* updates the registers and memories of one module, and holds all the logic that feeds them.
Modules that are alike, such as the same part of each lane, are *copies* in one block. Its
statements are run once for each copy, and each copy has its own place in an array for every store.

A *wire* is a block that keeps the result of logic which other modules read, such as `ready`. They
are then woken when that result changes, and not by everything that goes into it.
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
    count_uses,
)

CLOCKED = (nir.FlipFlop, nir.SyncReadPort, nir.SyncWritePort)
# A wire pays for itself above this many terms. A word is less often needed than a bit.
_PLAIN_BIT, _PLAIN_WORD = 6, 24


class Storage(NamedTuple):
    """A register, wire or memory, with each copy's first contents. Only a memory has `depth`."""

    width: int
    depth: int | None
    contents: list[Sequence[int]]


class GatedBlock(NamedTuple):
    """Statements, and the stores that they write. The term `copy` says which copy is running."""

    name: str
    body: Body
    stores: dict[str, Storage]
    copies: int
    copy: Term


class Blocks:
    """A netlist's `clocked` blocks, `wires` and `outputs`. A wire reads only earlier wires."""

    def __init__(self, netlist: nir.Netlist) -> None:
        self._cells = netlist.cells
        self._written = {c.memory for c in self._cells if isinstance(c, nir.SyncWritePort)}
        alike = defaultdict(list)
        for module in netlist.modules:
            if stores := self._stores(module):
                shapes = tuple((store.width, store.depth) for store in stores.values())
                alike[_kind(module), shapes].append((module, stores))
        self._places: dict[int, tuple[str, int]] = {}
        self.logic = logic = Logic(netlist, self._places, self._make_wire)
        self._inputs = set(netlist.top.ports_i)
        self._shared = _shared_cells(netlist)
        self.wires: list[GatedBlock] = []
        self._copy = logic.term(logic.constant(0).width, "copy")
        self._merged_term = cache(self._merge_terms)

        owned: list[dict[str, Storage]] = []
        for copies in alike.values():
            owned.append({})
            for cells in zip(*(stores.items() for _, stores in copies), strict=True):
                number, first = cells[0]
                self._places |= {cell: (f"store{number}", n) for n, (cell, _) in enumerate(cells)}
                contents = [store.contents[0] for _, store in cells]
                owned[-1][f"store{number}"] = first._replace(contents=contents)
        self.clocked = [
            GatedBlock(
                name,
                self._merge([self._body(module) for module, _ in copies]),
                stores,
                len(copies),
                self._index(len(copies)),
            )
            for ((name, _), copies), stores in zip(alike.items(), owned, strict=True)
        ]
        self.outputs = [
            GatedBlock(
                name, [Assign(logic.term(len(nets), name), 0, logic.value(nets))], {}, 1, self._copy
            )
            for name, nets in netlist.top.ports_o.items()
            if nets
        ]

    def _index(self, copies: int) -> Term:
        return self._merged_term(*map(self.logic.constant, range(copies)))

    def _make_wire(self, number: int) -> None:
        """Gives a shared cell a store, and a block to keep it up to date, if that is worth it."""
        if number not in self._shared:
            return
        cells = self._shared[number]
        for cell in cells:
            del self._shared[cell]
        nets = (sorted(self._cells[cell].output_nets(cell)) for cell in cells)
        value = self._merged_term(*map(self.logic.value, nets))
        plain = _PLAIN_BIT if value.width == 1 else _PLAIN_WORD
        # An input or a memory may change after the wires have been computed.
        late = self._inputs | {self._places[n][0] for n in self._written & self._places.keys()}
        if len(count_uses([value])) <= plain or value.reads & late:
            return
        name, copies = f"store{number}", len(cells)
        self._places |= {cell: (name, copy) for copy, cell in enumerate(cells)}
        assign = Assign(self._merged_term(*map(self.logic.register, cells)), 0, value)
        stores = {name: Storage(value.width, None, [])}
        self.wires.append(GatedBlock("wire", [assign], stores, copies, self._index(copies)))

    def _stores(self, module: nir.Module) -> dict[int, Storage]:
        stores = {}
        for number in module.cells:
            cell = self._cells[number]
            if number in self._written and cell.width:
                stores[number] = Storage(cell.width, cell.depth, [cell.init])
            elif isinstance(cell, CLOCKED) and (width := len(cell.output_nets(number))):
                stores[number] = Storage(width, None, [[getattr(cell, "init", 0)]])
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


def _kind(module: nir.Module) -> str:
    return re.sub(r"\d+", "", ".".join(module.name))


def _shared_cells(netlist: nir.Netlist) -> dict[int, tuple[int, ...]]:
    """For each cell that computes something for another module: that cell in each of the copies."""
    cells = netlist.cells
    shared = {
        net.cell
        for cell in cells
        for net in cell.input_nets()
        if net.is_cell
        and cells[net.cell].module_idx != cell.module_idx
        and isinstance(cells[net.cell], nir.Operator | nir.AssignmentList)
    }
    alike = defaultdict(list)
    for module in netlist.modules:
        for place, number in enumerate(module.cells):
            if number in shared:
                alike[_kind(module), place, len(cells[number].output_nets(number))].append(number)
    return {number: tuple(copies) for copies in alike.values() for number in copies}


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
