"""What commands print: results on standard output, notices and progress on standard error."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cabsig.models.common.text_table import aligned

if TYPE_CHECKING:
    from rich.progress import Progress

JsonOption = Annotated[bool, typer.Option("--json", help="Write one JSON object a line.")]

EXIT_FAILED = 1  # A comparison or an expectation failed.
_EXIT_BROKEN_PIPE = 141  # What a shell reports for a program ended by SIGPIPE.
_SECONDS_BEFORE_A_BAR = 1.0

_bars: list["Progress"] = []


def print_result(as_json: bool, record: Mapping[str, Any], text: str) -> None:
    """One result: `record` for a script or `text` for a person."""
    if as_json:
        print_json(record)
    else:
        print_text(text)


def print_json(record: Mapping[str, Any]) -> None:
    """One JSON line. Paths are written as strings."""
    print_text(json.dumps(record, allow_nan=False, default=os.fspath))


def print_text(text: str) -> None:
    """Plain text, never markup, flushed so that the other end of a pipe has it at once."""
    with _bar_aside():
        try:
            print(_printable(text), flush=True)
        except BrokenPipeError:
            # Python flushes again on its way out, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(_EXIT_BROKEN_PIPE) from None


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Names in the first column, figures in the rest."""
    print_text("\n".join(aligned(rows)))


def notice(text: str) -> None:
    """A remark on standard error, where it does not disturb a script."""
    with _bar_aside():
        print(f"cabsig: {_printable(text)}", file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notice(f"warning: {warning}")


@contextmanager
def progress(description: str) -> Iterator[Callable[[float, float | None], None]]:
    """Yields `update(done, total)`, with None for an unknown total.

    A bar appears only on a terminal, and only once the work has proved long.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(_printable(description)), total=None)
    due = time.monotonic() + _SECONDS_BEFORE_A_BAR

    def update(done: float, total: float | None) -> None:
        bar.update(task, completed=done, total=total)
        if bar not in _bars and time.monotonic() > due:
            _bars.append(bar)
            bar.start()

    try:
        yield update
    finally:
        if bar in _bars:
            _bars.remove(bar)
            bar.stop()


@contextmanager
def _bar_aside() -> Iterator[None]:
    for bar in _bars:
        bar.stop()
    yield
    for bar in _bars:
        bar.start()


def _printable(text: str) -> str:
    """A file's name may hold control codes or undecodable bytes; show them as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
