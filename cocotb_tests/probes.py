"""Registers added to a design that remember which lines, toggles, states and cover points it met.

Amaranth's Verilog is mostly continuous assignments, which a simulator's line coverage passes over,
and its lines mean nothing to a reader. So the probes go in before the Verilog is written, where
each statement still knows its line of Python. They look at rising edges, and never see a glitch.
"""

import linecache
import re
from collections import Counter
from contextlib import suppress
from itertools import count
from pathlib import Path

from amaranth.hdl import Cat, Const, Format, Fragment, ResetSignal, Signal, Value
from amaranth.hdl._ast import Assign, Concat, Operator, Part, SignalDict, Slice, Switch, SwitchValue
from amaranth.hdl._mem import MemoryInstance

from cabsig import hdl
from cabsig.cocotb_tests.cover_points import COVER_POINTS
from cabsig.testkit.coverage import CoverItem

_HDL = Path(hdl.__file__).parent
_WORD = 32  # Wider registers are slow in Verilator.
_COPY, _LOGIC = "copy", "logic"


class Probes:
    """Give `attach` a component, `reporting` its Verilog, and `read` the simulator's log."""

    def __init__(self):
        self._points = []  # For each register, the points of each bit.

    def attach(self, component):
        fragment = Fragment.get(component, None)
        self._probe(fragment)
        return fragment

    def reporting(self, verilog):
        """The Verilog with statements that print the probes as the simulation ends."""
        declared = r"^  (?:reg|wire) \[\d+:0\] (probe_\d+)\b.*;$"
        return re.sub(declared, r'\g<0>\n  final $display("\1=%h", \1);', verilog, flags=re.M)

    def read(self, log):
        """Each point, and whether it was met."""
        words = {int(n): int(bits, 16) for n, bits in re.findall(r"probe_(\d+)=(\w+)", log)}
        met = {}
        for number, register in enumerate(self._points):
            for bit, points in enumerate(register):
                for point in points:
                    met[point] = met.get(point, False) or bool(words[number] >> bit & 1)
        return met

    def _probe(self, fragment):
        for child, _, _ in fragment.subfragments:
            if type(child) is Fragment:
                self._probe(child)
        flags = self._flags()
        next(flags)
        statements = [each for domain in fragment.statements.values() for each in domain]
        marks = _lines(statements, flags.send)
        toggles = []
        for component in fragment.origins or ():
            for row, kind, conditions in COVER_POINTS:
                for name, condition in conditions.items() if isinstance(component, kind) else ():
                    point = CoverItem(_block(kind), "functional", name, row)
                    marks.append(_when(condition(component), flags.send([point])))
            if owner := _owner(component):
                signals = _counted_bits(fragment)
                names = _names(fragment, signals, owner)
                marks += _states(fragment, names, _block(owner), flags.send)
                toggles = self._toggles(signals, names, _block(owner))
        fragment.add_statements("sync", _when(~ResetSignal(), marks), toggles)

    def _register(self):
        self._points.append(points := [])
        return Signal(_WORD, name=f"probe_{len(self._points) - 1}", reset_less=True), points

    def _flags(self):
        """Is sent some points, and gives the statement that marks them as met."""
        points = yield
        while True:
            register, bits = self._register()
            for bit in range(_WORD):
                bits.append(points)
                points = yield register[bit].eq(1)

    def _toggles(self, signals, names, block):
        bits = [(signal, bit) for signal, counted in signals.items() for bit in counted]
        started = Signal(reset_less=True)
        statements = []
        for first in range(0, len(bits), _WORD):
            word = bits[first : first + _WORD]
            before = Signal(len(word), reset_less=True)
            now = Cat(signal[bit] for signal, bit in word)
            statements += [before.eq(now), started.eq(1)]
            for way, change in (("rise", now & ~before), ("fall", before & ~now)):
                register, points = self._register()
                points += [[CoverItem(block, "toggle", f"{names[s]}[{n}]", way)] for s, n in word]
                statements.append(_when(started, register.eq(register | change)))
        return statements


def _when(condition, statements):
    return Switch(Value.cast(condition).bool(), [(1, statements, None)])


def _owner(component):
    """The class of the gateware that elaborated this, if any did."""
    owner = next((kind for kind in type(component).__mro__ if "elaborate" in vars(kind)), None)
    return owner if owner and owner.__module__.startswith(hdl.__name__) else None


def _block(kind):
    return kind.__module__.removeprefix(f"{hdl.__name__}.").replace(".", "/")


def _at(place, part=""):
    """The point of a source line, in a list that is empty if the line is not the gateware's."""
    if not place or not Path(place[0]).is_relative_to(_HDL):
        return []
    block = Path(place[0]).relative_to(_HDL).with_suffix("").as_posix()
    return [CoverItem(block, "line", f"{place[1]}: {linecache.getline(*place).strip()}", part)]


def _lines(statements, mark):
    """Statements that branch as these do, and mark each branch and each arm of a `Mux`."""
    marks, seen = [], set()
    for statement in statements:
        value = statement.rhs if isinstance(statement, Assign) else statement.test
        for mux in _muxes(value, seen):
            if _at(mux.src_loc):
                # Not one switch: on a tied-off input, Yosys would write broken Verilog for it.
                marks.append(_when(mux.test == 0, mark(_at(mux.src_loc, "Mux false"))))
                marks.append(_when(mux.test != 0, mark(_at(mux.src_loc, "Mux true"))))
        if isinstance(statement, Switch):
            cases = []
            for patterns, body, place in statement.cases:
                places = [place, *(each.src_loc for each in body if isinstance(each, Assign))]
                points = [point for each in dict.fromkeys(places) for point in _at(each)]
                own = [mark(points)] if points else []
                cases.append((patterns, own + _lines(body, mark), None))
            marks.append(Switch(statement.test, cases))
    return marks


def _muxes(value, seen):
    if id(value) in seen:
        return
    seen.add(id(value))
    match value:
        case SwitchValue():
            parts = [value.test, *(arm for _, arm in value.cases)]
            chooses = [patterns is None for patterns, _ in value.cases] == [False, True]
            if chooses and not isinstance(value.test, Const):
                yield value
        case Operator():
            parts = value.operands
        case Concat():
            parts = value.parts
        case Slice():
            parts = [value.value]
        case Part():
            parts = [value.value, value.offset]
        case _:
            parts = []
    for part in parts:
        yield from _muxes(part, seen)


def _states(fragment, names, block, mark):
    """Statements that mark each state of an `m.FSM`, and of a register that holds an `Enum`."""
    marks = []
    for signal in (
        fragment.statements["sync"]._lhs_signals() if "sync" in fragment.statements else ()
    ):
        states = dict(signal._format._variants) if isinstance(signal._format, Format.Enum) else {}
        if signal.name.endswith("fsm_state"):
            with suppress(KeyError):
                states.update((n, signal.decoder(n).rpartition("/")[0]) for n in count())
        if states:
            name = names[signal]
            points = {
                n: CoverItem(block, "state", f"{name} {state}", "") for n, state in states.items()
            }
            marks.append(Switch(signal, [(n, mark([at]), None) for n, at in points.items()]))
    return marks


def _counted_bits(fragment):
    """The bits that a fragment drives, without constants and wires that only copy another."""
    given = SignalDict()

    def note(statements, domain, always):
        for statement in statements:
            if isinstance(statement, Switch):
                for _, body, _ in statement.cases:
                    note(body, domain, always=False)
                continue
            wire = always and domain == "comb"
            sources = _sources(statement.rhs, len(statement.lhs))
            for targets, source in zip(_targets(statement.lhs), sources, strict=True):
                for signal, bit in targets:
                    kinds = given.setdefault(signal, {}).setdefault(bit, {signal.init >> bit & 1})
                    if wire:
                        kinds.clear()
                    kinds.add(_LOGIC if source == _COPY and not wire else source)

    for domain, statements in fragment.statements.items():
        note(statements, domain, always=True)
    for child, _, _ in fragment.subfragments:
        for port in child._read_ports if isinstance(child, MemoryInstance) else ():
            words = child._data.init._raw
            for bit in range(len(port._data)):
                kinds = {_LOGIC} if child._write_ports else {word >> bit & 1 for word in words}
                given.setdefault(port._data, {})[bit] = kinds
    return SignalDict(
        (signal, [n for n, kinds in sorted(bits.items()) if _LOGIC in kinds or len(kinds) > 1])
        for signal, bits in given.items()
    )


def _targets(value):
    """For each bit of a left-hand side, the bits of signals that it may be."""
    match value:
        case Signal():
            return [[(value, bit)] for bit in range(len(value))]
        case Slice():
            return _targets(value.value)[value.start : value.stop]
        case Concat():
            return [bit for part in value.parts for bit in _targets(part)]
        case Operator():
            return _targets(value.operands[0])
        case SwitchValue():
            arms = [_targets(arm) for _, arm in value.cases]
            return [
                [t for arm in arms for ts in arm[n : n + 1] for t in ts] for n in range(len(value))
            ]
    return [[target for targets in _targets(value.value) for target in targets]] * len(value)


def _sources(value, width):
    """For each bit of a right-hand side: 0, 1, a copy or logic."""
    match value:
        case Const():
            bits = [value.value >> bit & 1 for bit in range(len(value))]
        case Signal():
            bits = [_COPY] * len(value)
        case Slice():
            bits = _sources(value.value, value.stop)[value.start :]
        case Concat():
            bits = [bit for part in value.parts for bit in _sources(part, len(part))]
        case Operator(operator="s" | "u"):
            bits = _sources(value.operands[0], len(value))
        case SwitchValue() if value.cases:
            arms = zip(*(_sources(arm, len(value)) for _, arm in value.cases), strict=True)
            bits = [each[0] if set(each) in ({0}, {1}) else _LOGIC for each in arms]
        case _:
            bits = [_LOGIC] * len(value)
    return (bits + [bits[-1] if value.shape().signed else 0] * width)[:width]


def _names(fragment, signals, owner):
    """A name for each signal that is the same in every instance of its owner."""
    children = SignalDict()
    for child, name, _ in fragment.subfragments:
        for origin in getattr(child, "origins", None) or ():
            for _, _, port in (
                origin.signature.flatten(origin) if hasattr(origin, "signature") else ()
            ):
                if isinstance(port := Value.cast(port), Signal):
                    children[port] = f"{name}."
    names, seen = SignalDict(), Counter()
    for signal in signals:
        name = f"{owner.__name__}.{children.get(signal, '')}{signal.name}"
        seen[name] += 1
        names[signal] = name if seen[name] == 1 else f"{name}#{seen[name]}"
    return names
