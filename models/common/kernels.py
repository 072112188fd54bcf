"""Kernels: sample loops in plain Python, which numba compiles unless the job is too short to pay.

Compiling a receiver takes as long as interpreting over a minute of signal.
"""

from collections.abc import Callable
from contextlib import suppress
from contextvars import Context, ContextVar, copy_context
from functools import cached_property, partial, update_wrapper
from typing import Any

from cabsig.models.common import interpreter

# Seconds of signal that a process may interpret. Ten take as long as loading compiled code does.
_allowance = 20.0
_INTERPRETING = ContextVar("interpreting", default=False)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """As `numba.njit(cache=True)`: write `@kernel`, or `@kernel(inline="always")`.

    `at_once` may give the same function in NumPy's terms, which is run in place of interpreting.
    """
    return Kernel(function, options) if function else partial(kernel, **options)


def interpreting() -> Context:
    """A context whose `run(function, *arguments)` interprets the kernels that it can."""
    context = copy_context()
    context.run(_INTERPRETING.set, True)
    return context


def quickest_way(seconds: float) -> Callable[..., Any]:
    """The `run(function, *arguments)` for a receiver that is to hear so many seconds."""
    global _allowance
    _allowance -= seconds
    return (interpreting() if _allowance >= 0 else copy_context()).run


class Kernel:
    """A stand-in for numba's dispatcher, which imports numba only when it must."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, dict(options)
        self.at_once = self._options.pop("at_once", None)

    def __call__(self, *arguments: Any) -> Any:
        if _INTERPRETING.get():
            if self.at_once:
                return self.at_once(*arguments)
            with suppress(Exception):  # The arguments are as they were, so numba can try.
                return interpreter.call(self.py_func, arguments)
        return self._dispatcher(*arguments)

    @cached_property
    def _dispatcher(self) -> Any:
        from cabsig.models.common.compiler import compiled

        return compiled(self.py_func, **self._options)

    # What numba asks of a function that another kernel calls.
    _numba_type_ = property(lambda self: self._dispatcher._numba_type_)
    targetoptions = property(lambda self: self._dispatcher.targetoptions)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__
