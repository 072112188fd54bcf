"""The nets of an Amaranth netlist as expressions over whole numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise

from amaranth.hdl import Signal, _nir

from cabsig.hdl.fold import graph as g
from cabsig.hdl.fold.graph import ONE, ZERO, FoldError, Node, WordTable
from cabsig.hdl.fold.instructions import HALF_BITS, WORD_BITS

Nets = Sequence[int]
# An `If` on the way to an assignment: which one it is, its condition, and whether that holds.
Step = tuple[object, Node, bool]
_ARITHMETIC = {"+": g.add, "-": g.subtract, "*": g.multiply}
_BITWISE = {"&": "and", "|": "or", "^": "xor"}
# A ROM this deep has several narrow entries in a word.
_PACKED_DEPTH = 256


@dataclass(frozen=True)
class Register:
    """What a register's node tells: the number of the block that it is in, and its first value."""

    block: int
    init: int


@dataclass(frozen=True)
class Piece:
    """Bits `start` to `end` of a cell. The node's higher bits mean nothing."""

    node: Node
    start: int
    end: int


@dataclass
class _Cell:
    """What the signals that a cell drives say of it: where its fields begin, and their signs."""

    cuts: set[int] = field(default_factory=set)
    signed: set[tuple[int, int]] = field(default_factory=set)
    pieces: dict[int, Piece] = field(default_factory=dict)


class Expressions:
    """Gives the node for any nets of a netlist. An input's node names its place in `inputs`.

    Each register that it meets joins `registers` with its cell, and each RAM joins `rams` by its
    cell's number. `makers` has the block in whose source a node is computed.
    """

    def __init__(self, netlist: _nir.Netlist, inputs: Sequence[Signal]) -> None:
        self._nir = netlist
        self._cells = [_Cell() for _ in netlist.cells]
        self.registers: list[tuple[_nir.Cell, Piece]] = []
        self.rams: dict[int, WordTable] = {}
        self.makers: dict[Node, int] = {}
        for number, signal in enumerate(inputs):
            start, bits = netlist.signals[signal][0].bit, len(signal)
            node = g.leaf("input", number, bits, signal.shape().signed)
            if not node.fits(HALF_BITS):
                raise FoldError("an input that is not a signed 16-bit number cannot be folded")
            self._cells[0].cuts |= {start, start + bits}
            self._cells[0].pieces[start] = Piece(node, start, start + bits)
        for signal, fields in netlist.signal_fields.items():
            self._note_fields(netlist.signals[signal], fields.values())

    def _note_fields(self, nets: _nir.Value, fields: Iterable[_nir.SignalField]) -> None:
        if not nets or not nets[0].is_cell or not (index := nets[0].cell):
            return
        if set(nets) == self._nir.cells[index].output_nets(index) and list(nets) == sorted(nets):
            for each in (each for each in fields if each.value):
                span = each.value[0].bit, each.value[-1].bit + 1
                self._cells[index].cuts.update(span)
                if each.signed:
                    self._cells[index].signed.add(span)

    def value(self, nets: Nets, signed: bool | None = None) -> Node:
        """The nets as a number. With no sign given, the cheapest number with those bits."""
        bits = len(nets)
        if not bits:
            return ZERO
        if max(nets) <= 1:
            number = sum(net << place for place, net in enumerate(nets))
            return g.constant(g.wrap(number, bits, bits > 1 if signed is None else signed))
        below_top = max((n + 1 for n, net in enumerate(nets) if net != nets[-1]), default=0)
        if nets[-1] == 0:
            return self.value(nets[:below_top], signed=False)
        if below_top + 1 < bits:
            short = self.value(nets[: below_top + 1], signed=True)
            return g.field(short, 0, bits, signed=False) if signed is False else short
        *lower, top = self._runs(nets)
        total = self._run(top, signed)
        for run in reversed(lower):
            total = g.add(g.left(total, len(run)), self._run(run, signed=False))
        return total

    def _runs(self, nets: Nets) -> Iterator[Nets]:
        """Stretches of constants, of one net, or of neighbours in one piece."""
        start = 0
        for end in range(1, len(nets) + 1):
            if end < len(nets) and self._continues(nets[start:end], nets[end]):
                continue
            yield nets[start:end]
            start = end

    def _continues(self, run: Nets, net: int) -> bool:
        if run[0] <= 1:
            return net <= 1
        return net == run[-1] + 1 and self.piece(net) is self.piece(run[0])

    def _run(self, nets: Nets, signed: bool | None) -> Node:
        if nets[0] <= 1:
            return self.value(nets, signed)
        piece = self.piece(nets[0])
        start = _nir.Net(nets[0]).bit - piece.start
        if signed is None and start == 0 and len(nets) > 1:
            return piece.node
        if signed is None:
            signed = len(nets) > 1 and piece.node.low < 0
        return g.field(piece.node, start, len(nets), signed)

    def flag(self, net: int) -> Node:
        return self.value([net], signed=False)

    def piece(self, net: int) -> Piece:
        index, bit = _nir.Net(net).cell, _nir.Net(net).bit
        cell, known = self._nir.cells[index], self._cells[index]
        cuts = self._cuts(index)
        start, end = next(span for span in pairwise(cuts) if bit < span[1])
        if start not in known.pieces:
            signed = (start, end) in known.signed
            if isinstance(cell, _nir.FlipFlop | _nir.SyncReadPort):
                is_flop = isinstance(cell, _nir.FlipFlop)
                signed |= end - start == (WORD_BITS if is_flop else HALF_BITS)
                init = g.wrap(cell.init >> start, end - start, signed) if is_flop else 0
                node = g.leaf("register", Register(cell.module_idx, init), end - start, signed)
                self.registers.append((cell, Piece(node, start, end)))
            else:
                node = g.tabulated(self._combinational(cell, start, end, signed))
                self.makers.setdefault(node, cell.module_idx)
            known.pieces[start] = Piece(node, start, end)
        return known.pieces[start]

    def _cuts(self, index: int) -> list[int]:
        """Where a cell's output is cut into pieces, each of which is one number."""
        cell = self._nir.cells[index]
        if index == 0:
            return sorted(self._cells[0].cuts)
        bits = len(cell.output_nets(index))
        if isinstance(cell, _nir.PriorityMatch):
            return list(range(bits + 1))
        if isinstance(cell, _nir.SyncReadPort | _nir.AsyncReadPort):
            return [*range(0, bits, HALF_BITS), bits]
        if not isinstance(cell, _nir.FlipFlop | _nir.AssignmentList):
            return [0, bits]
        cuts = {0, bits, *self._cells[index].cuts}
        if choice := cell if isinstance(cell, _nir.AssignmentList) else self.choice(cell):
            for assignment in choice.assignments:
                cuts |= {assignment.start, min(assignment.start + len(assignment.value), bits)}
        return [*(n for a, b in pairwise(sorted(cuts)) for n in range(a, b, WORD_BITS)), bits]

    def choice(self, flop: _nir.FlipFlop) -> _nir.AssignmentList | None:
        """The assignments to a flip-flop, if it has conditional ones."""
        if flop.data[0].is_cell:
            cell = self._nir.cells[index := flop.data[0].cell]
            if isinstance(cell, _nir.AssignmentList):
                return cell if list(flop.data) == sorted(cell.output_nets(index)) else None
        return None

    def _combinational(self, cell: _nir.Cell, start: int, end: int, signed: bool) -> Node:
        match cell:
            case _nir.Operator():
                return self._operator(cell.operator, *cell.inputs)
            case _nir.AssignmentList():
                return self.chosen(cell, start, end, signed)
            case _nir.Part():
                fill = cell.value[-1] if cell.value_signed else 0
                return self._part(cell.value, fill, cell.offset, cell.width, cell.stride)
            case _nir.Matches():
                return _any(self._matches(cell.value, pattern) for pattern in cell.patterns)
            case _nir.PriorityMatch():
                return _all(_flags(self._steps(cell, start)))
            case _nir.AsyncReadPort() if not self._ram(cell.memory):
                return self.read(cell, start, end)
        raise FoldError(f"{type(cell).__name__} cannot be folded")

    def _operator(self, symbol: str, a: Nets, b: Nets = (), c: Nets = ()) -> Node:
        match symbol:
            case "-" if not b:
                return g.subtract(ZERO, self.value(a))
            case "+" | "-" | "*":
                return _ARITHMETIC[symbol](self.value(a), self.value(b))
            case "&" | "|" | "^":
                return g.bitwise(_BITWISE[symbol], *self._alike(a, b))
            case "~":
                x = self.value(a)
                ones = (1 << len(a)) - 1 if x.fits(len(a), signed=False) and len(a) < 10 else -1
                return g.bitwise("xor", x, ONE) if len(a) == 1 else g.subtract(g.constant(ones), x)
            case "m":
                return g.mux(self.flag(a[0]), *self._alike(b, c))
            case "b" | "r|":
                return g.invert(_all(self._equal(run, [0] * len(run)) for run in self._runs(a)))
            case "r&":
                return _all(self._equal(run, [1] * len(run)) for run in self._runs(a))
            case "r^":
                return reduce(lambda x, y: g.bitwise("xor", x, y), map(self.flag, a), ZERO)
            case "==" | "!=":
                x, y = self._alike(a, b)
                signed = min(x.low, y.low) < 0
                same = g.equal(self.value(a, signed), self.value(b, signed))
                return same if symbol == "==" else g.invert(same)
            case "u>>" | "s>>":
                return self._part(a, a[-1] if symbol[0] == "s" else 0, b, len(a), 1)
            case "<<":
                total = self.value(a)
                for place, net in enumerate(b):
                    total = g.mux(self.flag(net), g.left(total, 1 << place), total)
                return total
            case _ if symbol[1:] in ("<", ">", "<=", ">="):
                x, y = (self.value(nets, symbol[0] == "s") for nets in (a, b))
                below = g.less(x, y) if symbol[1:] in ("<", ">=") else g.less(y, x)
                return g.invert(below) if "=" in symbol else below
        raise FoldError(f"the operator {symbol} cannot be folded")

    def _alike(self, a: Nets, b: Nets) -> tuple[Node, Node]:
        """Two operands, with constants read as signed only beside a number that is."""
        variables = [self.value(nets) for nets in (a, b) if max(nets, default=0) > 1]
        signed = any(x.low < 0 for x in variables) if variables else len(a) >= HALF_BITS
        x, y = (self.value(n, None if max(n, default=0) > 1 else signed) for n in (a, b))
        return x, y

    def _matches(self, nets: Nets, pattern: str) -> Node:
        """A pattern has the highest bit first, and "-" for any."""
        cared = [
            (net, int(bit)) for net, bit in zip(nets, pattern[::-1], strict=True) if bit != "-"
        ]
        return self._equal([net for net, _ in cared], [bit for _, bit in cared])

    def _equal(self, nets: Nets, bits: Nets) -> Node:
        signed = self.value(nets).low < 0
        return g.equal(self.value(nets, signed), self.value(bits, signed))

    def _part(self, nets: Nets, fill: int, offset: Nets, bits: int, stride: int) -> Node:
        """`bits` of the nets, from `stride` times the offset. Beyond them is `fill`."""
        places = self.value(offset, signed=False)
        if places.is_constant:
            return self.value([*nets[places.low * stride :], *[fill] * bits][:bits])
        reach = places.high * stride + bits
        if reach <= WORD_BITS:
            word = self.value([*nets, *[fill] * reach][:reach])
            return g.window(word, g.multiply(places, g.constant(stride)), bits)
        upper = nets[stride << len(offset) - 1 :]
        halves = (self._part(half, fill, offset[:-1], bits, stride) for half in (upper, nets))
        return g.mux(self.flag(offset[-1]), *halves)

    def _steps(self, match: _nir.PriorityMatch, case: int) -> list[Step]:
        """The way to a case, from the outermost `If` inwards."""
        cases = enumerate(match.inputs[: case + 1])
        return self._path(match.en) + [((match, n), self.flag(x), n == case) for n, x in cases]

    def _path(self, net: _nir.Net) -> list[Step]:
        if net.is_cell and isinstance(cell := self._nir.cells[net.cell], _nir.PriorityMatch):
            return self._steps(cell, net.bit)
        return [(net, self.flag(net), True)] * (net != 1)

    def assigned(
        self, cell: _nir.AssignmentList, start: int, end: int, signed: bool
    ) -> Iterator[tuple[list[Step], Node]]:
        for each in cell.assignments:
            if each.start <= start < each.start + len(each.value):
                nets = each.value[start - each.start : end - each.start]
                yield self._path(each.cond), self.value(nets, signed)

    def chosen(self, cell: _nir.AssignmentList, start: int, end: int, signed: bool) -> Node:
        tree = default = self.value(cell.default[start:end], signed)
        for path, value in self.assigned(cell, start, end, signed):
            tree = _override(tree, default, _flags(path), value)
        return tree

    def read(self, port: _nir.SyncReadPort | _nir.AsyncReadPort, start: int, end: int) -> Node:
        memory, address = self._nir.cells[port.memory], self.value(port.addr, signed=False)
        if ram := self._ram(port.memory):
            return g.lookup(ram, address)
        # Entries are padded to a power of two in width and number.
        bits = 1 << (end - start - 1).bit_length()
        count = HALF_BITS // bits if memory.depth >= _PACKED_DEPTH else 1
        entries = [g.wrap(word >> start, end - start, signed=False) for word in memory.init]
        entries += [0] * (address.high + 1 - len(entries))
        words = (
            sum(entry << n * bits for n, entry in enumerate(entries[first : first + count]))
            for first in range(0, len(entries), count)
        )
        table = g.rom(tuple(g.wrap(word, HALF_BITS, signed=True) for word in words))
        low = count.bit_length() - 1
        word = g.lookup(table, self.value(port.addr[low:], signed=False))
        place = g.multiply(self.value(port.addr[:low], signed=False), g.constant(bits))
        return g.window(word, place, bits) if count > 1 else word

    def _ram(self, index: int) -> WordTable | None:
        """The table of a memory, if it is written."""
        memory, ports = self._nir.cells[index], write_ports(self._nir, index)
        if ports and index not in self.rams:
            if memory.width > HALF_BITS or any(memory.init) or len(set(ports[0].en)) > 1:
                raise FoldError("a RAM must start empty, and be written 16 bits at most at once")
            self.rams[index] = WordTable((0,) * (1 << len(ports[0].addr)), is_ram=True)
        return self.rams.get(index)


def write_ports(netlist: _nir.Netlist, memory: int) -> list[_nir.SyncWritePort]:
    return [x for x in netlist.cells if isinstance(x, _nir.SyncWritePort) and x.memory == memory]


def _flags(path: list[Step]) -> list[Node]:
    flags = (select if holds else g.invert(select) for _, select, holds in path)
    return [flag for flag in flags if flag is not ONE]


def _all(flags: Iterable[Node]) -> Node:
    return reduce(lambda a, b: g.bitwise("and", a, b), flags, ONE)


def _any(flags: Iterable[Node]) -> Node:
    return reduce(lambda a, b: g.bitwise("or", a, b), flags, ZERO)


def _override(tree: Node, default: Node, path: list[Node], value: Node) -> Node:
    """A tree of choices, changed to give `value` where all of `path` holds.

    It keeps the nesting of the source's `If`s, so that none is tested twice.
    """
    if not path:
        return value
    first, *rest = path
    if tree is default:
        return g.mux(first, _override(tree, default, rest, value), tree)
    if tree.op == "mux":
        select, a, b = tree.args
        if select is first:
            return g.mux(select, _override(a, default, rest, value), b)
        if select is g.invert(first):
            return g.mux(select, a, _override(b, default, rest, value))
    return g.mux(_all(path), value, tree)
