"""The types of the arguments."""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any, Protocol, TypeAlias

import numpy as np


class Array(Protocol):
    """A NumPy array, or whatever converts to one, such as a Series or a DataFrame."""

    def __array__(self) -> np.ndarray[Any, Any]: ...


class Frame(Protocol):
    """A DataFrame of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


File: TypeAlias = str | os.PathLike[str]
Date: TypeAlias = datetime.date | np.datetime64 | str
Time: TypeAlias = float | Date | datetime.timedelta
"""Years, a date, or a tenor such as "18M"."""

Numbers: TypeAlias = float | Sequence[Any] | Array
Times: TypeAlias = Time | Sequence[Any] | Array
Names: TypeAlias = str | Sequence[Any] | Array
Items: TypeAlias = Times
"""One value, or a list of them."""

Pairs: TypeAlias = Mapping[str, Any] | str
Curve: TypeAlias = float | str | Mapping[Any, Any] | Sequence[Any] | Array
"""One rate, or zero rates by their times: a mapping, a Series or a list of pairs."""

Dividends: TypeAlias = Mapping[Any, Any] | Sequence[Any] | Array | Frame | File
"""Amounts by their ex-dates. An amount is cash, or a share of the spot such as "2%"."""

Term: TypeAlias = Items | Mapping[Any, Any]
Rows: TypeAlias = File | bytes | IO[Any] | Frame | Mapping[str, Any] | Sequence[Any] | Array
"""A file, a DataFrame, a mapping of columns or a list of rows."""

Progress: TypeAlias = bool | Callable[[str, int, int], object]

Values: TypeAlias = Any
"""A float, or an array of them if the call had arrays."""
