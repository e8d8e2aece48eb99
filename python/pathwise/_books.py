"""A book's rows, from Python's objects to cells, and its prices back."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _keys, _rows
from ._errors import InputError
from ._fit import Fit
from ._records import frame
from ._request import Request
from ._results import Book, Price, Total
from ._specs import Model, Product, Script, engine_names
from ._values import is_pandas, text, timed

if TYPE_CHECKING:
    import pandas


def attach(request: Request, book: Any) -> str:
    """Send a book, or name its file. The cells of a table may hold models and products."""
    if isinstance(book, str | bytes | os.PathLike) or hasattr(book, "read"):
        return request.attach_table("book", book)
    if isinstance(book, Sequence):
        book = [{"product": row} if isinstance(row, Product) else row for row in book]
    columns = _rows.columns_of(book, "book")
    names = [name.lower() if name.lower() in _WITH_OBJECTS else name for name, _ in columns]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"book: two columns are named {twice[0]}")
    rows = [
        _cells(request, dict(zip(names, row, strict=True)))
        for row in zip(*(cells for _, cells in columns), strict=True)
    ]
    return request.attach_table("book", book, _rows.columns_of(rows, "book") if rows else columns)


_WITH_OBJECTS = (
    *("model", "params", "product", "terms", "maturity", "strike", "type", "script"),
    *("rate", "dividend", "dividends"),
)


def _cells(request: Request, row: dict[str, Any]) -> dict[str, Any]:
    row = {name: None if _rows.is_missing(cell) else cell for name, cell in row.items()}
    if isinstance(model := row.get("model"), Fit):
        raise InputError("book: a row cannot have a fit of its own; give the fit as the model")
    if isinstance(model, Model) or isinstance(row.get("product"), Product):
        row = _keys.given(row)
        _keys.spread_product(row)
    if isinstance(model, Model):
        _keys.spread_model(row)
    for name in ("params", "terms"):
        if isinstance(pairs := row.get(name), Mapping):
            row[name] = ";".join(f"{n}={text(timed(v))}" for n, v in engine_names(pairs).items())
    for name in ("rate", "dividend", "dividends"):
        if row.get(name) is not None:
            row[name] = _keys.key(request, name, row[name]) or (
                "none" if name == "dividends" else 0
            )
    if isinstance(script := row.get("script"), Script | os.PathLike | str) and script != "":
        row["script"] = _keys.key(request, "script", script)
    return row


def result(request: Request, lines: list[dict[str, Any]], book: Any) -> Book | pandas.DataFrame:
    """Return a DataFrame with the index of one that came in, or else a Book."""
    total = next((Total(line["total"]) for line in lines if "total" in line), None)
    rows = [line for line in lines if "total" not in line]
    for row in rows:
        if "error" in row:
            row |= {"price": math.nan, "stderr": math.nan, "error": request.reword(row["error"])}
    priced = Book([Price(row) for row in rows], total)
    if not is_pandas(book, "DataFrame"):
        return priced
    index = book.index[priced["line"] - _rows.FIRST_LINE]
    table = frame({name: priced[name] for name in priced.columns if name != "line"}, index)
    if total is not None:
        table.attrs["total"] = total
    return table
