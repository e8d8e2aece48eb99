"""Python's values as the engine reads them, and the engine's as Python does."""

from __future__ import annotations

import datetime
import math
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

_DAY = datetime.timedelta(days=1)

# JSON writes the price 2.0 as 2, so every number is made a float, except in these members.
_COUNTS = {"paths", "steps", "seed", "line", "quotes", "kept", "dropped", "evaluations", "days"}
_COUNTS |= {"rebalances", "trades", "failed", "failed_lines", "version"}


def is_pandas(value: object, kind: str) -> bool:
    """Report whether a value is of a class of pandas, without importing that."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def plain(value: Any) -> Any:
    """Return a value in JSON's types. What is wrong is left for the engine to name."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, datetime.timedelta):
        return f"{value.days}D" if value == value.days * _DAY else value / (365 * _DAY)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(plain(key)): plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "__array__"):
        return plain(to_objects(value))
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(item) for item in value]
    return plain(float(value)) if hasattr(value, "__float__") else repr(value)


def to_objects(array: Any) -> Any:
    """Return an array as nested lists of Python's own numbers and dates."""
    array = np.asarray(array)
    if array.dtype.kind in "mM":  # in nanoseconds they would become integers
        array = array.astype(f"{array.dtype.kind}8[us]")
    return array.astype(float).tolist() if array.dtype.kind == "f" else array.tolist()


def timed(value: Any) -> Any:
    """Return a Series of rates or dividends as pairs of a time and a value."""
    return list(value.items()) if is_pandas(value, "Series") else value


def text(value: Any, separator: str = "/") -> str:
    """Return a value as it is written on a command line: 100/95, or 0.5:0.04/2:0.035."""
    value = plain(value)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list):
        return separator.join(text(item, ":") for item in value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def pairs(values: Mapping[str, Any]) -> dict[str, str]:
    """Return terms or parameters as text. An empty list, such as of past fixings, is not given."""
    texts = {name: text(timed(v) if name == "unpaid" else v) for name, v in values.items()}
    return {name: item for name, item in texts.items() if item or isinstance(values[name], str)}


def decoded(value: Any, array: Callable[[Any], Any]) -> Any:
    """Return a result with floats for its numbers, and arrays where it has their places."""
    kind = type(value)
    if kind is int:
        return float(value)
    if kind is list:
        return [decoded(item, array) for item in value]
    if kind is not dict:
        return value
    if "$array" in value:
        return array(value["$array"])
    return {
        name: item if name in _COUNTS and _is_count(item) else decoded(item, array)
        for name, item in value.items()
    }


def _is_count(value: Any) -> bool:
    """Report whether a value is a whole number, or a list or a mapping of them."""
    items = value.values() if type(value) is dict else value if type(value) is list else [value]
    return all(type(item) is int for item in items)
