"""How long work says how far it has come."""

from collections.abc import Callable

# Takes the work done and the work in all, which is None if it is not known.
Progress = Callable[[float, float | None], None]


def no_progress(done: float, total: float | None) -> None:
    """The `Progress` of work that nobody watches."""
