"""Verilog in which a block runs only if something that it reads has changed.

If no store that a block reads or writes changed at the last edge, the next edge would change
nothing, so the block rests. In one that runs, logic stands under the `if` that needs it.

Registers are updated in place, block after block. Where a later statement needs the value from
before the edge, that is copied first. Then the wires are brought up to date, and then the outputs.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from amaranth.hdl import Fragment, Value
from amaranth.hdl import _nir as nir
from amaranth.hdl._ir import PortDirection, build_netlist
from amaranth.lib import wiring
from amaranth.utils import ceil_log2

from cabsig.models.errors import CabsigError
from cabsig.sim.engines.gating.blocks import CLOCKED, Blocks, GatedBlock
from cabsig.sim.engines.gating.statements import (
    CHOICE,
    Assign,
    Body,
    Branch,
    Term,
    count_uses,
    evaluated,
    flattened,
    read,
    terms_of,
    written,
)

_UNCLOCKED = (
    *(nir.Top, nir.Operator, nir.Part, nir.Matches, nir.PriorityMatch, nir.AssignmentList),
    *(nir.Memory, nir.AsyncReadPort),
)
_WORD = 64
# Following a path through logic takes up to this many calls, where Amaranth takes one.
_DEEPER = 10
_AND = "{{{} & {}}}"
# Logic of this many terms is worth a jump, and an expression of this many letters a variable.
_COSTLY, _LONG = 12, 2000


def gated_verilog(component: wiring.Component, name: str) -> str:
    """A module with the ports of `to_verilog`'s, which gives the same outputs at every clock.

    It is for Verilator, with variables that start at zero. The design must have one clock, an
    input port, and no asynchronous reset. A block that reads an input port never rests.
    """
    directions = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    ports = {
        "__".join(map(str, path)): (Value.cast(value), directions[member.flow])
        for path, member, value in component.signature.flatten(component)
    }
    netlist = build_netlist(Fragment.get(component, None), ports, name=name)
    clock = _only_clock(netlist)
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(_DEEPER * limit)
    try:
        return "\n".join(_Module(netlist).lines(name, clock)) + "\n"
    finally:
        sys.setrecursionlimit(limit)


def _only_clock(netlist: nir.Netlist) -> str:
    ports = {start: name for name, (start, width) in netlist.top.ports_i.items() if width == 1}
    clocks = set()
    for cell in netlist.cells:
        where = ".".join(netlist.modules[cell.module_idx].name)
        if not isinstance(cell, CLOCKED + _UNCLOCKED):
            raise CabsigError(f"{where}: a cell of kind {type(cell).__name__} is not simulated")
        if isinstance(cell, CLOCKED):
            clocks.add(cell.clk)
            plain = cell.clk_edge == "pos" and not getattr(cell, "arst", 0)
            if not plain or len(clocks) > 1 or cell.clk not in ports:
                raise CabsigError(f"{where}: only the rising edge of one clock port is simulated")
    if not clocks:
        raise CabsigError("a design without registers is not simulated")
    return ports[clocks.pop()]


class _Module:
    """The blocks in the order in which they run, and what each must know of the others."""

    def __init__(self, netlist: nir.Netlist) -> None:
        self._top, blocks = netlist.top, Blocks(netlist)
        self._tables = blocks.logic.tables
        # Data mostly flows from one module to the next, so in reverse few stores are read late.
        self._clocked = blocks.clocked[::-1]
        self.wires = range(len(self._clocked), len(self._clocked) + len(blocks.wires))
        self.blocks = self._clocked + blocks.wires + blocks.outputs
        self.readers: dict[str, set[int]] = defaultdict(set)
        self.owners = {name: n for n, block in enumerate(self.blocks) for name in block.stores}
        # The stores whose values from before the edge must outlast the statement that writes them.
        self.read_late: set[str] = set()
        for number, block in enumerate(self.blocks):
            for store in read(block.body):
                self.readers[store].add(number)
            if number < len(self._clocked):
                self.read_late.update(self._late_reads(number, block))

    def _late_reads(self, number: int, block: GatedBlock) -> Iterator[str]:
        for term in count_uses(terms_of(block.body)):
            owner = self.owners.get(term.store, len(self.blocks))
            if owner < number or (owner == number and term.operands[0] is not block.copy):
                yield term.store
        memories: set[str] = set()
        for item in flattened(block.body):
            for term in evaluated(item):
                yield from memories & term.reads
            if isinstance(item, Assign) and block.stores[item.target.store].depth:
                memories.add(item.target.store)

    def lines(self, name: str, clock: str) -> Iterator[str]:
        ports = [f"input {_range(width)} {n}" for n, (_, width) in self._top.ports_i.items()]
        ports += [f"output reg {_range(len(nets))} {n}" for n, nets in self._top.ports_o.items()]
        yield f"module {name}({', '.join(ports)});"
        yield from self._declarations()
        flags = range(-(-len(self.blocks) // _WORD))
        yield from (f"reg {_range(_WORD)} awake{n} = '1, woken{n};" for n in flags)
        for number in range(len(self.blocks)):
            yield from _Task(self, number).lines()

        yield f"always @(posedge {clock}) begin"
        yield from (f"woken{n} = 0;" for n in flags)
        yield from map(self._call, range(len(self._clocked)))
        yield from (self._call(number, "woken") for number in self.wires)
        yield from (f"awake{n} = woken{n};" for n in flags)
        yield "end"
        yield from ("initial begin", *self._first_contents())
        yield from (*(f"block{number}();" for number in self.wires), "end")
        for number in range(self.wires.stop, len(self.blocks)):
            yield f"always_comb {self._call(number)}"
        yield "endmodule"

    def _declarations(self) -> Iterator[str]:
        for (width, words), name in self._tables.items():
            yield f"localparam {_range(width)} {name} [{len(words)}] = {_array(width, words)};"
        for block in self.blocks:
            # An array of a power of two needs no check of its bounds.
            copies = f"[{1 << ceil_log2(block.copies)}]"
            for name, (width, depth, _) in block.stores.items():
                old = f", old_{name} {copies}" if name in self.read_late and not depth else ""
                yield f"reg {_range(width)} {name} {copies}{f'[{depth}]' if depth else ''}{old};"

    def _first_contents(self) -> Iterator[str]:
        for block in self._clocked:
            for name, (width, depth, contents) in block.stores.items():
                for copy, init in enumerate(contents):
                    if any(init):
                        first = _array(width, init) if depth else _number(width, init[0])
                        yield f"{name}[{copy}] = {first};"

    def _call(self, number: int, flags: str = "awake") -> str:
        if any(number in self.readers[port] for port in self._top.ports_i):
            return f"block{number}();"
        return f"if ({flags}{number // _WORD}[{number % _WORD}]) block{number}();"


class _Task:
    """The Verilog of one block. It is a task, since only a task's variables are local in C++."""

    def __init__(self, module: _Module, number: int) -> None:
        self._module, self._number = module, number
        self._block = block = module.blocks[number]
        self._uses = count_uses(terms_of(block.body))
        self._serial = count()
        self._variables: list[str] = []
        self._lines: list[str] = []
        # The registers that have been updated, or may have been, by the time that this block runs.
        self._old = {
            name
            for earlier in module.blocks[: number + 1]
            for name, store in earlier.stores.items()
            if name in module.read_late and not store.depth and number < module.wires.start
        }
        self._own = {
            term.store: term
            for term in self._uses
            if term.store in block.stores.keys() - self._old and not block.stores[term.store].depth
        }

    def lines(self) -> Iterator[str]:
        block = self._block
        self._statements(block.body, {})
        yield f"task automatic block{self._number}(); // {block.name}"
        yield from self._variables
        for name in block.stores:
            if name in self._old:
                yield from (f"old_{name}[{n}] = {name}[{n}];" for n in range(block.copies))
        if block.copies > 1:
            yield "/*verilator unroll_disable*/"
            yield f"for (int unsigned copy = 0; copy < {block.copies}; copy++)"
        yield from ("begin", *self._lines, "end")
        yield "endtask"

    def _statements(self, body: Body, known: dict[Term, str]) -> None:
        """`known` names the variables that hold terms wherever this body runs."""
        known = dict(known)
        reads = [read([item]) for item in body]
        for place, item in enumerate(body):
            for store in written([item]):
                term = self._own.get(store)
                if term and term not in known and any(store in r for r in reads[place + 1 :]):
                    self._variable(term, known)
            if isinstance(item, Branch):
                self._branch(item, known)
            else:
                self._assign(item, known)

    def _branch(self, branch: Branch, known: dict[Term, str]) -> None:
        def cost(term: Term) -> int:
            return len(count_uses([term], known))

        test, then = branch.test, branch.then
        if not branch.otherwise and cost(test) > _COSTLY:
            test, *others = sorted(_factors(test, known), key=cost)
            for other in reversed(others):
                then = [Branch(other, then)]
        self._lines.append(f"if ({self._spelt(test, known)}) begin")
        self._statements(then, known)
        if branch.otherwise:
            self._lines.append("end else begin")
            self._statements(branch.otherwise, known)
        self._lines.append("end")

    def _assign(self, assign: Assign, known: dict[Term, str]) -> None:
        target, start, term = assign
        indices = [self._spelt(index, known) for index in target.operands]
        bits = f"{target.form.format(*indices)}[{start}+:{term.width}]"
        if not target.store:
            self._lines.append(f"{bits} = {self._spelt(term, known)};")
            return
        value = self._variable(term, known) if term.operands else self._spelt(term, known)
        woken = self._module.readers[target.store] | {self._number}
        if self._block.stores[target.store].depth:
            sign = "<=" if target.store in self._module.read_late else "="
            line = f"{bits} {sign} {value}; {_waking(woken)}"
        else:
            line = f"if ({bits} != {value}) begin {bits} = {value}; {_waking(woken)} end"
        self._lines.append(line)

    def _spelt(self, term: Term, known: dict[Term, str]) -> str:
        """The text of a term, after any statements that compute its parts."""
        if term in known:
            return known[term]
        if term.form == CHOICE and self._choose_by_branch(term, known):
            return known[term]
        text = term.form.format(*(self._spelt(part, known) for part in term.operands))
        if term.store in self._old:
            return f"old_{text}"
        if self._is_shared(term) or len(text) > _LONG:
            known[term] = name = self._declare(term.width)
            self._lines.append(f"{name} = {text};")
            return name
        return text

    def _choose_by_branch(self, term: Term, known: dict[Term, str]) -> bool:
        """Makes a choice an `if`, where variables for one arm would be computed for both."""
        test, *arms = term.operands
        first, second = (count_uses([arm], known) for arm in arms)
        apart = first.keys() ^ second.keys()
        if len(apart) <= _COSTLY or sum(map(self._is_shared, apart)) < 2:
            return False
        for part in first:
            if part in second and self._is_shared(part):
                self._spelt(part, known)
        result = Term(term.width, self._declare(term.width), (), "")
        then, otherwise = (Assign(result, 0, arm) for arm in arms)
        self._branch(Branch(test, [then], [otherwise]), known)
        known[term] = result.form
        return True

    def _is_shared(self, term: Term) -> bool:
        is_register = len(term.operands) == 1 and term.store
        return self._uses[term] > 1 and bool(term.operands) and not is_register

    def _variable(self, term: Term, known: dict[Term, str]) -> str:
        text = self._spelt(term, known)
        if term not in known:
            known[term] = self._declare(term.width)
            self._lines.append(f"{known[term]} = {text};")
        return known[term]

    def _declare(self, width: int) -> str:
        name = f"term{next(self._serial)}"
        self._variables.append(f"reg {_range(width)} {name};")
        return name


def _factors(term: Term, known: dict[Term, str]) -> list[Term]:
    """Bits that all hold just when this one does."""
    if term.form != _AND or term in known:
        return [term]
    return list(dict.fromkeys(f for part in term.operands for f in _factors(part, known)))


def _waking(blocks: Iterable[int]) -> str:
    flags: dict[int, int] = defaultdict(int)
    for number in sorted(blocks):
        flags[number // _WORD] |= 1 << number % _WORD
    return " ".join(f"woken{n} |= {_number(_WORD, bits)};" for n, bits in flags.items())


def _range(width: int) -> str:
    return f"[{max(1, width) - 1}:0]"


def _number(width: int, number: int) -> str:
    return f"{width}'h{number % (1 << width):x}"


def _array(width: int, words: Sequence[int]) -> str:
    return "'{" + ",\n".join(_number(width, word) for word in words) + "}"
