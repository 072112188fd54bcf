"""Keeps a released keyword working after its parameter was renamed."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def formerly(**renamed: str) -> Callable[[Function], Function]:
    """Lets a function take each `old="new"` keyword by its old name too."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def call(*args: Any, **options: Any) -> Any:
            return function(*args, **{renamed.get(name, name): options[name] for name in options})

        return cast(Function, call)

    return decorate
