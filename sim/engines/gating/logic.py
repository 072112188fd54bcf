"""The nets of an Amaranth netlist as Verilog expressions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from amaranth.hdl import _nir as nir

from cabsig.sim.engines.gating.statements import CHOICE, Assign, Body, Guard, Term, add_statement

Nets = Sequence[nir.Net]

_INDEX_BITS = 32
_BITWISE = ("~", "&", "|", "^")
_UNARY = {"b": "|", "r|": "|", "r&": "&", "r^": "^", "~": "~", "-": "-"}
# Verilog rounds a signed quotient towards zero, and Amaranth down.
_SIGNED_REST = "{{$signed({0}) % $signed({1})}}"
_ROUNDED_UP = f"({_SIGNED_REST} != 0 && $signed({{0}} ^ {{1}}) < 0)"
_BINARY = {
    "s>>": "$signed({0}) >>> {1}",
    "u//": "|{1} ? {0} / {1} : {1}",
    "u%": "|{1} ? {0} % {1} : {1}",
    "s//": f"|{{1}} ? {{{{$signed({{0}}) / $signed({{1}})}}}} - {_ROUNDED_UP} : {{1}}",
    "s%": f"|{{1}} ? ({_ROUNDED_UP} ? {_SIGNED_REST} + {{1}} : {_SIGNED_REST}) : {{1}}",
    **{f"s{sign}": f"$signed({{0}}) {sign} $signed({{1}})" for sign in ("<", "<=", ">", ">=")},
}


class Logic:
    """Gives the term for any nets. Equal terms are one object, so that each is computed once.

    `places` has an array's name and an index for the cell number of each register and each memory
    that is written. `on_need` is told of each cell whose value is needed, and may add a place for
    it. `tables` gathers the arrays of constants, by width and contents.
    """

    def __init__(
        self,
        netlist: nir.Netlist,
        places: dict[int, tuple[str, int]],
        on_need: Callable[[int], None],
    ) -> None:
        self._cells, self._places, self._on_need = netlist.cells, places, on_need
        self._terms = cache(Term)
        self._inputs = {
            start: self.term(width, name, store=name)
            for name, (start, width) in netlist.top.ports_i.items()
            if width
        }
        self._whole: dict[int, Term] = {}
        self._pieces: dict[tuple[int, int, int], Term] = {}
        self._entered: set[int] = set()
        self.guard = cache(self._guard)
        self.numbers: dict[Term, int] = {}
        self.tables: dict[tuple[int, tuple[int, ...]], str] = {}

    def term(self, width: int, form: str, *operands: Term, store: str = "") -> Term:
        return self._terms(width, form, operands, store)

    def constant(self, number: int, width: int = _INDEX_BITS) -> Term:
        term = self.term(width, f"{width}'h{number:x}")
        self.numbers[term] = number
        return term

    def look_up(self, width: int, words: Iterable[int], address: Term) -> Term:
        name = self.tables.setdefault((width, tuple(words)), f"table{len(self.tables)}")
        return self.term(width, name + "[{}]", address)

    def register(self, number: int) -> Term:
        name, index = self._places[number]
        width = len(self._cells[number].output_nets(number))
        return self.term(width, name + "[{}]", self.constant(index), store=name)

    def value(self, nets: Nets) -> Term:
        """The nets as one number, the first being its lowest bit. None at all are a zero."""
        size = len(nets)
        while size > 1 and nets[size - 1] == nets[size - 2] > 1:
            size -= 1
        if 1 < size < len(nets) - 1:  # The cheapest way to extend a sign.
            sign = self.constant(1 << size - 1, len(nets))
            return self._formula(len(nets), "({0} ^ {1}) - {1}", self.value(nets[:size]), sign)
        parts = list(self._parts(nets))
        return self._joined(parts) if parts else self.constant(0, 1)

    def equal(self, first: Nets, second: Nets) -> Term:
        return self._formula(1, "{} == {}", self.value(first), self.value(second))

    def word(self, memory: int, address: Nets) -> Term:
        """What the memory with this cell number holds at an address."""
        cell = self._cells[memory]
        if memory not in self._places:
            return self.look_up(cell.width, cell.init, self.value(address))
        name, index = self._places[memory]
        indices = self.constant(index), self.value(address)
        return self.term(cell.width, name + "[{}][{}]", *indices, store=name)

    def _guard(self, net: nir.Net) -> Guard:
        """The tests under which the condition of an assignment holds."""
        if net.is_const or not isinstance(cell := self._cells[net.cell], nir.PriorityMatch):
            return () if net == 1 else ((self.value([net]), True),)
        tests = [(self.value([cell.inputs[n]]), n == net.bit) for n in range(net.bit + 1)]
        always = self.constant(1, 1), True
        return (*self.guard(cell.en), *(test for test in tests if test != always))

    def _formula(self, width: int, form: str, *operands: Term) -> Term:
        # In braces, a result is unsigned and takes no width from what surrounds it.
        return self.term(width, "{{" + form + "}}", *operands)

    def _joined(self, parts: Sequence[Term]) -> Term:
        if len(parts) == 1:
            return parts[0]
        width = sum(part.width for part in parts)
        return self._formula(width, ", ".join(["{}"] * len(parts)), *reversed(parts))

    def _slice(self, term: Term, start: int, width: int) -> Term:
        if width == term.width:
            return term
        return self.term(width, f"{width}'({{}} >> {{}})", term, self.constant(start))

    def _parts(self, nets: Nets) -> Iterator[Term]:
        """The terms for each run of constants, of one net repeated, and of neighbouring bits."""
        start = 0
        while start < len(nets):
            first, end = nets[start], start + 1
            if first.is_const:
                while end < len(nets) and nets[end].is_const:
                    end += 1
                number = sum(bit << n for n, bit in enumerate(nets[start:end]))
                yield self.constant(number, end - start)
            elif end < len(nets) and nets[end] == first:
                while end < len(nets) and nets[end] == first:
                    end += 1
                yield self._formula(end - start, f"{end - start}{{{{{{}}}}}}", self.value([first]))
            else:
                while end < len(nets) and nets[end] == first + end - start:
                    if nets[end] in self._inputs:
                        break
                    end += 1
                yield self._output(first.cell, first.bit, first.bit + end - start)
            start = end

    def _output(self, number: int, start: int, stop: int) -> Term:
        cell = self._cells[number]
        if isinstance(cell, nir.Top):
            first = max(first for first in self._inputs if first <= start)
            return self._slice(self._inputs[first], start - first, stop - start)
        self._on_need(number)
        if number in self._places:
            return self._slice(self.register(number), start, stop - start)
        if isinstance(cell, nir.AssignmentList):
            ends = {end for a in cell.assignments for end in (a.start, a.start + len(a.value))}
            cuts = sorted({start, stop, *(end for end in ends if start < end < stop)})
            return self._joined([self._chosen(number, *piece) for piece in pairwise(cuts)])
        bitwise = isinstance(cell, nir.Operator) and cell.operator in (*_BITWISE, "m")
        if number not in self._whole:
            if bitwise and number in self._entered:  # Some of its bits feed others.
                return self._operator(cell, slice(start, stop))
            self._entered.add(number)
            self._whole[number] = self._cell(cell)
        return self._slice(self._whole[number], start, stop - start)

    def _chosen(self, number: int, start: int, stop: int) -> Term:
        """Bits of a signal, which each of its assignments sets wholly or not at all."""
        if (number, start, stop) not in self._pieces:
            cell = self._cells[number]
            default = self.value(cell.default[start:stop])
            body: Body = []
            signal = Term(default.width, "", (), "signal")
            for assignment in cell.assignments:
                offset = start - assignment.start
                if 0 <= offset < len(assignment.value):
                    value = self.value(assignment.value[offset:][: stop - start])
                    add_statement(body, self.guard(assignment.cond), Assign(signal, 0, value))
            self._pieces[number, start, stop] = self._after(body, default)
        return self._pieces[number, start, stop]

    def _after(self, body: Body, value: Term) -> Term:
        for item in body:
            if isinstance(item, Assign):
                value = item.value
            else:
                arms = self._after(item.then, value), self._after(item.otherwise, value)
                value = self.term(value.width, CHOICE, item.test, *arms)
        return value

    def _cell(self, cell: nir.Cell) -> Term:
        if isinstance(cell, nir.Operator):
            return self._operator(cell, slice(None))
        if isinstance(cell, nir.AsyncReadPort):
            return self.word(cell.memory, cell.addr)
        if isinstance(cell, nir.Matches):
            return self._any(self._matches(cell.value, pattern) for pattern in cell.patterns)
        # What is left is a `Part`.
        filling = cell.value[-1] if cell.value_signed else nir.Net.from_const(0)
        value = self.value([*cell.value, *[filling] * (cell.width - len(cell.value))])
        offset = self.value(cell.offset)
        stride = self.constant(cell.stride, offset.width + cell.stride.bit_length())
        form = "$signed({}) >>> {} * {}" if cell.value_signed else "{} >> {} * {}"
        return self._slice(self._formula(value.width, form, value, offset, stride), 0, cell.width)

    def _operator(self, cell: nir.Operator, bits: slice) -> Term:
        sign, width = cell.operator, len(range(cell.width)[bits])
        if sign == "m":
            test, *arms = cell.inputs
            operands = self.value(test), *(self.value(arm[bits]) for arm in arms)
            return self.term(width, CHOICE, *operands)
        operands = tuple(self.value(nets[bits]) for nets in cell.inputs)
        if len(operands) == 1:
            return self._formula(width, _UNARY[sign] + "{}", *operands)
        form = _BINARY.get(sign, f"{{}} {sign.removeprefix('u')} {{}}")
        return self._formula(width, form, *operands)

    def _matches(self, nets: Nets, pattern: str) -> Term:
        cared = [(net, bit) for net, bit in zip(nets, pattern[::-1], strict=True) if bit != "-"]
        if not cared:
            return self.constant(1, 1)
        tested, bits = zip(*cared, strict=True)
        if bits == ("1",):
            return self.value(tested)
        return self.equal(tested, [nir.Net.from_const(int(bit)) for bit in bits])

    def _any(self, terms: Iterable[Term]) -> Term:
        first, *others = list(terms) or [self.constant(0, 1)]
        return self._formula(1, "{}" + " | {}" * len(others), first, *others) if others else first
