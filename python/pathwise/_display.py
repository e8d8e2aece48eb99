"""Numbers and tables as text, and as HTML for notebooks."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

_MOST_ROWS = 20
_WIDEST_CELL = 48


def estimate(value: Any, stderr: Any) -> str:
    """Return a number with two digits of its standard error, or an array with the largest."""
    if np.ndim(value):
        worst = np.max(stderr, initial=0)
        return np.array2string(np.asarray(value), precision=6) + (
            f" ± at most {worst:.2g}" if worst else ""
        )
    if not stderr or not math.isfinite(stderr):
        return f"{value:.10g}"
    decimals = max(1 - math.floor(math.log10(stderr)), 0)
    if decimals > 9:
        digits = math.floor(math.log10(abs(value) or stderr)) + decimals + 1
        return f"{value:.{min(max(digits, 1), 10)}g} ± {stderr:.2g}"
    return f"{value:.{decimals}f} ± {stderr:.{decimals}f}"


def facts(title: str, pairs: Iterable[tuple[str, str]]) -> str:
    """Return a title, and below it a line for each name with its text."""
    pairs = list(pairs)
    width = max((len(name) for name, _ in pairs), default=0)
    below = "\n" + " " * (width + 4)
    lines = (f"  {name:<{width}}  {below.join(text.splitlines())}" for name, text in pairs)
    return "\n".join([title, *lines])


def text_table(columns: Mapping[str, list[Any]]) -> str:
    rows = _rows(columns)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
    return "\n".join([*lines, _count(columns)]).strip("\n")


def html_table(columns: Mapping[str, list[Any]]) -> str:
    def line(row: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"

    header, *rows = _rows(columns)
    body = "".join(line(row, "td") for row in rows)
    return (
        f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>{_count(columns)}"
    )


def _length(columns: Mapping[str, list[Any]]) -> int:
    return max(map(len, columns.values()), default=0)


def _count(columns: Mapping[str, list[Any]]) -> str:
    length = _length(columns)
    return "" if 0 < length <= _MOST_ROWS else f"[{length:,} rows]"


def _rows(columns: Mapping[str, list[Any]]) -> list[list[str]]:
    """Return the header and the rows, without the middle of a long table."""

    def row(i: int) -> list[str]:
        return [_cell(cells[i]) for cells in columns.values()]

    if (length := _length(columns)) <= _MOST_ROWS:
        return [list(columns), *map(row, range(length))]
    return [list(columns), *map(row, range(5)), ["..."] * len(columns), *map(row, range(-5, 0))]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list | np.ndarray):
        return f"[{len(value):,} items]"
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."
