"""Takes stimulus, expectations and whole cases from our own benches, where they are written."""

import ast
import gc
import inspect
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

from amaranth.back import rtlil
from amaranth.hdl import UnusedElaboratable
from amaranth.lib import wiring

from cabsig.cocotb_tests import harness, seeds
from cabsig.verify.cases import Case

BENCHES = "cabsig.cocotb_tests"
_CACHED = type(cache(print))


class BenchRequest(NamedTuple):
    """What a pytest function asked `run_bench` to run: the cocotb tests of `module`."""

    test: str
    module: str
    only: str | None
    parameters: Mapping[str, Any]


@contextmanager
def unelaborated() -> Iterator[None]:
    """For components that are made only to be looked at, of which Amaranth would warn."""
    with warnings.catch_warnings(action="ignore", category=UnusedElaboratable):
        yield
        gc.collect()


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Has the benches draw their stimulus from this seed."""

    def use(number: int) -> None:
        seeds.SEED = number
        for name, module in list(sys.modules.items()):
            for value in vars(module).values() if name.startswith(BENCHES) else ():
                if type(value) is _CACHED and value.__module__ == name:
                    value.cache_clear()

    before = seeds.SEED
    if seed != before:
        use(seed)
    try:
        yield
    finally:
        if seed != before:
            use(before)


def requests_for(component: wiring.Component, bench: str, **replaced: object) -> list[BenchRequest]:
    """All that a file of benches would run on this very component, with some globals `replaced`."""
    names, kind = _without_asserts(bench), type(component)
    names.update(replaced)
    wanted, requests = rtlil.convert(component, emit_src=False), []
    for name, test in names.items():
        if not name.startswith("test_") or "run_bench" not in (used := _names_used(test)):
            continue
        for arguments in _parameter_sets(test):
            if kind.__name__ in used or any(value is kind for value in arguments.values()):
                requests += [
                    BenchRequest(name.removeprefix("test_"), *rest)
                    for tried, *rest in _recorded(test, arguments)
                    if type(tried) is kind and rtlil.convert(tried, emit_src=False) == wanted
                ]
    return requests


class _Unasserted(ast.NodeTransformer):
    """Asserts outside the simulator judge the stimulus, and need not hold at every seed."""

    def visit_Assert(self, node: ast.Assert) -> ast.Expr:
        return ast.copy_location(ast.Expr(node.test), node)


def _without_asserts(module: str) -> dict[str, Any]:
    file = harness.BENCHES.joinpath(*module.split(".")).with_suffix(".py")
    names: dict[str, Any] = {"__name__": f"{BENCHES}.{module}", "__file__": str(file)}
    exec(compile(_Unasserted().visit(ast.parse(file.read_bytes())), file, "exec"), names)
    return names


def _names_used(function: Callable[..., Any], depth: int = 3) -> set[str]:
    """The globals that a function names, itself or through the benches' functions."""
    used = set(function.__code__.co_names)
    for inner in map(function.__globals__.get, list(used)) if depth else ():
        if inspect.isfunction(inner) and inner.__module__.startswith(BENCHES):
            used |= _names_used(inner, depth - 1)
    return used


def _parameter_sets(test: Any) -> list[dict[str, Any]]:
    """As pytest would call it; not at all if it needs a fixture."""
    choices = []
    for mark in getattr(test, "pytestmark", ()):
        if mark.name == "parametrize":
            keys, rows = mark.args
            keys = re.findall(r"\w+", keys) if isinstance(keys, str) else keys
            choices.append([dict(zip(keys, r if keys[1:] else [r], strict=True)) for r in rows])
    sets = [{k: v for part in parts for k, v in part.items()} for parts in product(*choices)]
    return [each for each in sets if each.keys() == inspect.signature(test).parameters.keys()]


def _recorded(test: Callable[..., Any], arguments: Mapping[str, Any]) -> list[Any]:
    recorded: list[Any] = []
    harness.recorded = recorded
    try:
        test(**arguments)
    finally:
        harness.recorded = None
    return recorded


def cases_in(module: str, only: str | None = None, /, **parameters: object) -> list[Case]:
    """The cocotb tests of one of our benches whose names match, to be run as they are."""
    return [
        Case(test.name, f"{module}:{name}", test.kwargs, parameters)
        for name, found in vars(import_module(module)).items()
        if hasattr(found, "generate_tests")
        for test in found.generate_tests()
        if re.search(only or "", test.name)
    ]
