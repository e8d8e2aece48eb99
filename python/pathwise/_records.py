"""The engine's JSON as Python objects: records, estimates and tables.

They wrap the JSON and copy no list of its members, so whatever the engine says can be reached.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from . import _display
from ._types import Values

if TYPE_CHECKING:
    import pandas


class Record(Mapping[str, Any]):
    """An object of the engine's JSON. Each member is both an attribute and an item."""

    _hidden: ClassVar[tuple[str, ...]] = ()  # members that are too long to print

    def __init__(self, members: dict[str, Any]) -> None:
        self._members = members

    def __getitem__(self, name: str) -> Any:
        return wrap(self._members[name])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        for member in (name, name.removesuffix("_")):
            if member in self._members:
                return self[member]
        if name == "warnings":
            return []
        raise AttributeError(f"{type(self).__name__} has no {name}; it has {', '.join(self)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._members]

    def __repr__(self) -> str:
        shown = (f"{name}={self[name]!r}" for name in self if name not in self._hidden)
        return f"{type(self).__name__}({', '.join(shown)})"

    def to_dict(self) -> dict[str, Any]:
        """Return the members as the engine sent them, in dicts, lists and arrays."""
        return dict(self._members)


class Estimate(Record):
    """A number with its standard error. `float()` gives the number. A Greek has a `method`."""

    value: Values
    stderr: Values

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return _display.estimate(self.value, self.stderr)


Row = TypeVar("Row", bound=Record)


class Table(Sequence[Row]):
    """A list of records. A number picks a row, and a name picks a column, as an array.

    A member that is itself a record becomes several columns, such as `errors_rmse_vol`.
    """

    _shown: ClassVar[tuple[str, ...]] = ()  # the columns to print, if not all

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = list(rows)
        self._flat: dict[str, list[Any]] | None = None

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Table[Row]: ...
    @overload
    def __getitem__(self, index: str) -> NDArray[Any]: ...
    def __getitem__(self, index: int | slice | str) -> Row | Table[Row] | NDArray[Any]:
        if isinstance(index, str):
            return _column(self._cells()[index])
        return Table(self._rows[index]) if isinstance(index, slice) else self._rows[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self.columns:
            columns = ", ".join(self.columns)
            raise AttributeError(f"{type(self).__name__} has no {name}; its columns are {columns}")
        return self[name]

    def __len__(self) -> int:
        return len(self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table | list) and self._rows == list(other)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __repr__(self) -> str:
        return _display.text_table(self._printed())

    def _repr_html_(self) -> str:
        return _display.html_table(self._printed())

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return list(self._cells())

    def to_frame(self) -> pandas.DataFrame:
        """Return the table as a DataFrame. This needs pandas."""
        columns = ((name, self[name]) for name in self.columns)
        return frame({name: list(cells) if cells.ndim > 1 else cells for name, cells in columns})

    def _cells(self) -> dict[str, list[Any]]:
        if self._flat is None:
            rows = [dict(_flatten(row._members, row._hidden)) for row in self._rows]
            names = dict.fromkeys(name for row in rows for name in row)
            self._flat = {name: [row.get(name) for row in rows] for name in names}
        return self._flat

    def _printed(self) -> dict[str, list[Any]]:
        cells = self._cells()
        return {name: cells[name] for name in self._shown or cells if name in cells}


def wrap(value: Any) -> Any:
    """Return an object of JSON as a record, and a list of them as a table."""
    if isinstance(value, dict):
        return Estimate(value) if _is_estimate(value) else Record(value)
    if isinstance(value, list):
        items = [wrap(item) for item in value]
        records = items and all(isinstance(item, Record) for item in items)
        return Table(items) if records else items
    return value


def frame(columns: Mapping[str, Any], index: Any = None) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("a DataFrame needs pandas: pip install pandas") from error
    return pandas.DataFrame(dict(columns), index=index)


def _is_estimate(members: dict[str, Any]) -> bool:
    return members.keys() - {"method"} == {"value", "stderr"}


def _flatten(
    members: dict[str, Any], hidden: Sequence[str] = (), prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for name, value in members.items():
        if name in hidden:
            continue
        if not isinstance(value, dict):
            yield prefix + name, value
        elif _is_estimate(value):
            yield prefix + name, value["value"]
            yield from (
                (f"{prefix}{name}_{part}", value[part]) for part in value if part != "value"
            )
        else:
            yield from _flatten(value, (), prefix if name == "greeks" else f"{prefix}{name}_")


def _column(cells: list[Any]) -> NDArray[Any]:
    """Return numbers and arrays of them as such, with NaN for none, and the rest as objects."""
    kinds = set(map(type, cells))
    if kinds == {np.ndarray} and len({cell.shape for cell in cells}) == 1:
        return np.stack(cells)
    if kinds == {bool} or (kinds == {int} and max(map(abs, cells)) < 1 << 63):
        return np.array(cells)
    if kinds != {int} and kinds <= {int, float, type(None)}:
        return np.array(cells, float)
    return np.fromiter(map(wrap, cells), object, len(cells))
