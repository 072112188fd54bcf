"""Every place in the gateware's source where one small change can be made, and a seeded draw."""

import ast
import hashlib
from collections import Counter
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

HDL = Path(__file__).resolve().parents[1] / "hdl"
NOT_GATEWARE = ("cache.py", "cores.py", "export")

_OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Add, ast.FloorDiv: ast.Mult}
_OPERATORS |= {ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr}
_OPERATORS |= {ast.LShift: ast.RShift, ast.RShift: ast.LShift}
_COMPARISONS = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}
_COMPARISONS |= {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
_METHODS = {"any": "all", "all": "any", "shift_left": "shift_right", "shift_right": "shift_left"}


class Mutant(NamedTuple):
    """`name` outlives edits elsewhere in the file. `span` is in lines, and in bytes of a line."""

    name: str
    file: str
    kind: str
    span: tuple[int, int, int, int]
    was: str
    becomes: str

    def source(self):
        lines = (HDL / self.file).read_bytes().splitlines(keepends=True)
        first, start, last, end = self.span
        padding = b"\n" * (last - first)
        changed = lines[first - 1][:start] + b"(" + self.becomes.encode() + padding + b")"
        return b"".join([*lines[: first - 1], changed, lines[last - 1][end:], *lines[last:]])

    def __str__(self):
        return f"hdl/{self.file}:{self.span[0]}: {self.was}  ->  {self.becomes}"


def all_mutants():
    files = (path.relative_to(HDL) for path in sorted(HDL.rglob("*.py")))
    return [each for file in files if file.parts[0] not in NOT_GATEWARE for each in _in_file(file)]


def draw(mutants, seed):
    """All of them in a random order, so that the first few are a uniform sample."""
    return sorted(mutants, key=lambda mutant: _digest(seed, mutant.name))


def _digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _in_file(file):
    scope = vars(import_module(".".join(["cabsig.hdl", *file.with_suffix("").parts])))
    seen = Counter()
    for node, owner in _walk(ast.parse((HDL / file).read_bytes()), ""):
        for kind, target, becomes in _changes(node, scope):
            key = owner, kind, ast.unparse(target), becomes
            seen[key] += 1
            name = f"{file.with_suffix('').as_posix()}-{_digest(*key, seen[key])[:6]}"
            span = target.lineno, target.col_offset, target.end_lineno, target.end_col_offset
            yield Mutant(name, file.as_posix(), kind, span, key[2], becomes)


def _walk(node, owner):
    """The nodes that may shape gateware: no annotations, messages or checks of arguments."""
    guard = isinstance(node, ast.If) and isinstance(node.body[0], ast.Raise)
    if guard or isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
        return
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        owner += f".{node.name}"
    yield node, owner
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from _walk(child, owner)


def _changes(node, scope):
    """The kind of each change at this node, the node that it replaces, and the new text."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            yield "operator", node, ast.unparse(ast.BinOp(left, _OPERATORS[type(op)](), right))
        case ast.Compare(left, [op], right) if type(op) in _COMPARISONS:
            other = ast.Compare(left, [_COMPARISONS[type(op)]()], right)
            yield "comparison", node, ast.unparse(other)
        case ast.UnaryOp(ast.Invert() | ast.USub() | ast.Not(), operand):
            yield "negation", node, ast.unparse(operand)
        case ast.Constant(bool(value)):
            yield "constant", node, str(not value)
        case ast.Constant(int(value)):
            yield "constant", node, str(value - 1 if value else 1)
        case ast.Name(name, ast.Load()) | ast.Attribute(ast.Name(), name, ast.Load()):
            if name.isupper() and type(value := _value(node, scope)) is int:
                yield "constant", node, f"{ast.unparse(node)} {'-' if value else '+'} 1"
        case ast.Call(ast.Attribute(_, "If" | "Elif") | ast.Name("Mux"), [condition, *_]):
            yield from (("condition", condition, level) for level in "01")
        case ast.Call(ast.Attribute(_, "eq" | "connect")):
            yield "dropped", node, "[]"
        case ast.Call(ast.Attribute(value, method), arguments) if method in _METHODS:
            other = ast.Call(ast.Attribute(value, _METHODS[method]), arguments, [])
            yield "operator", node, ast.unparse(other)


def _value(node, scope):
    if isinstance(node, ast.Name):
        return scope.get(node.id)
    return getattr(scope.get(node.value.id), node.attr, None)
