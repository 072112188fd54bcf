"""Runs an integer kernel without compiling it, on copies of its arrays that hold Python's integers.

NumPy's own scalars are several times slower, and overflow at 16 or 32 bits where numba widens to
64. Python's never overflow. So the result is the compiled one, unless a kernel lets a value wrap
and then uses its upper bits. tests/models/common/test_interpreter.py holds the two ways equal.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations, starmap
from operator import attrgetter
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray


def call(function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    """The kernel's result. If it cannot be interpreted, this raises and has changed nothing."""
    copies = [_plain(argument) for argument in arguments]
    arrays = [pair for pair in zip(arguments, copies, strict=True) if type(pair[0]) is np.ndarray]
    if any(np.may_share_memory(a, b) for (a, _), (b, _) in combinations(arrays, 2)):
        raise TypeError("copies would not share memory")
    result = _typed(_rebound(function)(*copies))
    for array, new in [(a, _packed(copy, a.dtype)) for a, copy in arrays if a.flags.writeable]:
        array[...] = new
    return result


def _plain(value: Any) -> Any:
    """The value as an interpreted kernel sees it."""
    if isinstance(value, np.ndarray):
        if value.dtype.names:
            # A tuple refuses `out[n] = item`, which would share the record and not copy it.
            return tuple(starmap(_record_class(value.dtype), value.tolist()))
        return value.astype(_boxed(value.dtype))
    if isinstance(value, tuple):
        if any(isinstance(item, np.ndarray) for item in value):
            raise TypeError("arrays in a tuple would not be written back")
        return getattr(value, "_make", tuple)(map(_plain, value))
    if isinstance(value, np.void):
        raise TypeError("a lone record would not be written back")
    if hasattr(value, "py_func"):
        return value.at_once or _rebound(value.py_func)
    return _NUMPY if value is np else value.item() if isinstance(value, np.generic) else value


def _typed(result: Any) -> Any:
    if isinstance(result, np.ndarray):
        return _packed(result, result.dtype.metadata["of"])
    return tuple(map(_typed, result)) if isinstance(result, tuple) else result


def _packed(copy: Any, dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.names:
        return np.fromiter(map(attrgetter(*dtype.names), copy), dtype, len(copy))
    try:
        return copy.astype(dtype)
    except OverflowError:  # A shift register, say, whose top bits numba would have dropped.
        return (copy % 2**64).astype(np.uint64).astype(dtype)


@cache
def _boxed(dtype: Any) -> np.dtype[Any]:
    """The type of an array of Python's integers that stands for one of `dtype`."""
    if np.dtype(dtype).kind not in "biu":
        raise TypeError("only integers are sure to give the compiled result")
    return np.dtype(object, metadata={"of": np.dtype(dtype)})


@cache
def _record_class(dtype: np.dtype[Any]) -> type:
    names = dtype.names or ()
    for name in names:
        _boxed(dtype[name])
    members: dict[str, Any] = {}
    body = "; ".join(f"_.{name} = {name}" for name in names)
    exec(f"def __init__(_, {', '.join(names)}): {body}", members)  # As a dataclass, but sooner.
    members |= {"__getitem__": object.__getattribute__, "__setitem__": object.__setattr__}
    return type("Record", (), members | {"__slots__": names})


@cache
def _rebound(function: Any) -> Callable[..., Any]:
    """The function, with plain forms of the tables and kernels that it names."""
    code, known = function.__code__, function.__globals__
    names = {name: _plain(known[name]) for name in code.co_names if name in known}
    names = {"min": _min, "max": _max} | names
    return FunctionType(code, names, None, function.__defaults__, function.__closure__)


# Twice as quick as Python's own.
def _min(a: int, b: int, *more: int) -> int:
    return min(a, b, *more) if more else b if b < a else a


def _max(a: int, b: int, *more: int) -> int:
    return max(a, b, *more) if more else b if b > a else a


def _zeros(shape: Any, dtype: Any) -> NDArray[Any]:
    return np.zeros(shape, _boxed(dtype))


_NUMPY = SimpleNamespace(**vars(np))
_NUMPY.int64 = int
_NUMPY.empty = _NUMPY.zeros = _zeros
_NUMPY.empty_like = np.zeros_like
for _name in "int8", "int16", "int32", "uint8", "uint16", "uint32", "uint64":
    setattr(_NUMPY, _name, np.dtype(_name))  # Names an array's type, but makes no scalar.
