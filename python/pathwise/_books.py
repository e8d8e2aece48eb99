"""A book's rows, from Python's objects to cells, and its prices back."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _errors, _keys, _rows
from ._errors import InputError
from ._fit import Fit
from ._request import Request
from ._results import Book, Price, Total
from ._specs import Model, Product, Script, engine_names
from ._values import is_pandas, pairs

if TYPE_CHECKING:
    import pandas

# An index is a book's column only under one of these names. Otherwise it just labels the rows.
_COLUMNS = {"model", "params", "product", "terms", "maturity", "strike", "type", "script", "method"}
_COLUMNS |= {"spot", "rate", "dividend", "dividends", "date", "quantity", "underlying", "id"}


def attach(request: Request, book: Any) -> str:
    """Send a book, or name its file. The cells of a table may hold models and products."""
    if isinstance(book, str | bytes | os.PathLike) or hasattr(book, "read"):
        return request.attach_table("book", book)
    if isinstance(book, Sequence):
        book = [{"product": row} if isinstance(row, Product) else row for row in book]
    labels = set(book.index.names) - set(book.columns) if is_pandas(book, "DataFrame") else set()
    columns = [
        (name.lower() if name.lower() in _COLUMNS else name, cells)
        for name, cells in _rows.columns_of(book, "book")
        if name.lower() in _COLUMNS or name not in labels
    ]
    names = [name for name, _ in columns]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"book: two columns are named {twice[0]}")
    kinds = {type(cell) for _, cells in columns for cell in cells}
    if kinds - {str, float, int, type(None)} or {"script", "dividends"} & {*names}:
        rows = zip(*(cells for _, cells in columns), strict=True)
        spread = [_cells(request, dict(zip(names, row, strict=True))) for row in rows]
        columns = _rows.columns_of(spread, "book") or columns
    return request.attach_table("book", book, columns)


def _cells(request: Request, row: dict[str, Any]) -> dict[str, Any]:
    row = {name: cell for name, cell in row.items() if not _rows.is_missing(cell)}
    if isinstance(model := row.get("model"), Fit):
        raise InputError("book: a row cannot have a fit of its own; give the fit as the model")
    _keys.spread_product(row)
    if isinstance(model, Model):
        _keys.spread_model(row)
    for name in ("params", "terms"):
        if isinstance(values := row.get(name), Mapping):
            row[name] = ";".join(map("=".join, pairs(engine_names(values)).items()))
    for name in row.keys() & {"date", "maturity", "rate", "dividend", "dividends"}:
        row[name] = _keys.key(request, name, row[name])
    if row.get("dividends") in ([], {}):
        row["dividends"] = "none"
    if isinstance(script := row.get("script"), Script | os.PathLike | str) and script != "":
        row["script"] = _keys.key(request, "script", script)
    return row


def result(request: Request, lines: list[dict[str, Any]], book: Any) -> Book | pandas.DataFrame:
    """Return a DataFrame with the index of one that came in, or else a Book."""
    total = next((Total(line["total"]) for line in lines if "total" in line), None)
    rows = [line for line in lines if "total" not in line]
    if (labels := request.labels.get(request.keys["book"])) is not None:
        rows = _with_empty_rows(request, rows, len(labels))
    for row in rows:
        if "error" in row:
            row |= {"price": math.nan, "stderr": math.nan, "error": request.reword(row["error"])}
    priced = Book([Price(row) for row in rows], total)
    if not is_pandas(book, "DataFrame"):
        return priced
    table = priced.to_frame().drop(columns=["line", "id"], errors="ignore").set_axis(book.index)
    if "id" in book.columns:
        table.insert(0, "id", book["id"].array)
    if total is not None:
        table.attrs["total"] = total
    return table


def _with_empty_rows(
    request: Request, rows: list[dict[str, Any]], count: int
) -> list[dict[str, Any]]:
    """Return a result for each row of a table. The engine passes over a row that is empty."""
    by_line = {row["line"]: row for row in rows}
    lines = range(_rows.FIRST_LINE, _rows.FIRST_LINE + count)
    empty = {n: {"line": n, "error": f"line {n}: is empty"} for n in lines if n not in by_line}
    _errors.warn([request.reword(f"book: {row['error']}") for row in empty.values()])
    return [by_line.get(line) or empty[line] for line in lines]
