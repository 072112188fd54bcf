"""Keeps every import path and name of an earlier release working, from the table in moved.txt."""

import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


@cache
def moves() -> dict[str, tuple[str, dict[str, str]]]:
    """For each old module: its successor, and the names that are not there as they were."""
    with open(os.path.join(os.path.dirname(__file__), "moved.txt"), encoding="utf-8") as file:
        rows = [line.split() for line in file if not line.startswith("#")]
    return {
        f"cabsig.{old}": (new, dict(pair.split("=") for pair in renamed))
        for old, new, *renamed in rows
    }


def _forward(module: ModuleType, name: str) -> Any:
    old, inner = module.__name__, f"{module.__name__}.{name}"
    if inner in moves() or PathFinder.find_spec(inner, vars(module).get("__path__", [])):
        return import_module(inner)
    successor, renamed = moves()[old]
    home, _, new_name = renamed.get(name, name).rpartition(":")
    found = vars(import_module(f"cabsig.{home or successor}"))
    if name == "__all__" and found is not vars(module):
        return [each for each in (*found, *renamed) if not each.startswith("_")]
    if name.startswith("__") or new_name not in found:
        raise AttributeError(f"module {old!r} has no attribute {name!r}")
    return found[new_name]


class _Loader:
    """Loads what is at the old path today, if anything, and adds the names that have left it."""

    def __init__(self, own: Any = None) -> None:
        self._own = own

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: _forward(module, name)
        if self._own:
            self._own.exec_module(module)
            return
        successor, renamed = moves()[module.__name__]
        found = import_module(f"cabsig.{successor}")
        if not renamed and not hasattr(found, "__path__"):
            sys.modules[module.__name__] = found  # So that what is set on it takes effect.

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("cabsig.") or name not in moves():
            return None
        spec: Any = PathFinder.find_spec(name, path)
        # A folder with no origin is only what a removed package left of its caches.
        if spec is None or spec.origin is None:
            spec = ModuleSpec(name, None, is_package=True)
        spec.loader = _Loader(spec.loader)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
