"""What cabsig capacity and cabsig coverage share."""

from collections.abc import Iterable, Sequence
from typing import Any

import typer

from cabsig.cli.output import notice, print_text
from cabsig.models.common.text_table import aligned


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Names in the first column, figures in the rest."""
    print_text("\n".join(aligned(rows)))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        notice(f"warning: {warning}")
