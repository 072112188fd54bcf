"""Rows of text set in columns."""

from collections.abc import Sequence


def aligned(
    rows: Sequence[Sequence[str]], *, left: Sequence[int] = (0,), least: int = 0
) -> list[str]:
    """A line for each row, with two spaces between columns.

    The columns numbered in `left` are flush left, the rest flush right and `least` wide or more.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    specs = [f"<{w}" if n in left else f">{max(w, least)}" for n, w in enumerate(widths)]
    return ["  ".join(map(format, row, specs)).rstrip() for row in rows]
