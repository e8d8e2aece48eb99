"""Tables that go in: DataFrames, columns and rows become the CSV that the engine reads."""

from __future__ import annotations

import csv
import datetime
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ._errors import InputError
from ._values import is_pandas, text, to_objects

FIRST_LINE = 2  # of the CSV, below its header

Columns = list[tuple[str, list[Any]]]


def columns_of(table: Any, argument: str) -> Columns:
    """Return a table's columns, in which a missing value is None or NaN."""
    if is_pandas(table, "DataFrame"):
        return _frame_columns(table)
    if names := getattr(getattr(table, "dtype", None), "names", None):
        table = {name: table[name] for name in names}
    elif hasattr(table, "columns"):
        table = {name: table[name] for name in table.columns}
    if isinstance(table, Mapping):
        columns = [(str(name), _cells(name, cells, argument)) for name, cells in table.items()]
        if len({len(cells) for _, cells in columns}) > 1:
            lengths = ", ".join(f"{name} has {len(cells)}" for name, cells in columns)
            raise InputError(f"{argument}: the columns must have one length, but {lengths}")
        return columns
    if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        return [(str(name), [row.get(name) for row in table]) for name in names]
    raise InputError(
        f"{argument} is of type {type(table).__name__}, must be a file, a DataFrame, "
        "a mapping of columns or a list of rows"
    )


def _cells(name: object, column: Any, argument: str) -> list[Any]:
    cells = to_objects(column) if hasattr(column, "__array__") else column
    if isinstance(cells, str | Mapping) or not isinstance(cells, Iterable):
        raise InputError(f"{argument}: the column {name} must be a list, with a value for each row")
    return list(cells)


def _frame_columns(frame: Any) -> Columns:
    """An index that has a name is a column like any other."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    return [
        (str(name), column.astype(object).where(column.notna(), None).tolist())
        for name, column in frame.items()
    ]


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def to_csv(columns: Columns) -> bytes:
    """Return a line for the header, and exactly one for each row."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_cell(name) for name, _ in columns)
    writer.writerows(zip(*(map(_cell, cells) for _, cells in columns), strict=True))
    return out.getvalue().encode()


def _cell(value: Any) -> str:
    if is_missing(value):
        return ""
    if type(value) is float:
        return repr(value)
    if isinstance(value, np.datetime64):
        return _cell(to_objects(value))
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        return value.isoformat(" ", "seconds")
    return " ".join(text(value).splitlines())
