"""Option quotes, as the engine reads them."""

from __future__ import annotations

import copy
import os
from typing import Any

from ._records import Record, Table
from ._request import absolute, read_bytes


class Quotes(Table[Record]):
    """The quotes that were kept, a row each, with their implied volatilities.

    They stand wherever a file of quotes does, and bring along the arguments that they were read
    with.

    Attributes:
        days: A row for each day, with its `spot`, `expiries` and what was `dropped`.
        arguments: Those of `read_quotes`.
    """

    _shown = ("date", "expiry", "type", "maturity", "strike", "forward", "bid", "ask", "vol")

    def __init__(self, days: list[dict[str, Any]], arguments: dict[str, Any]) -> None:
        super().__init__([Record(quote) for day in days for quote in day.pop("list")])
        self.days = Table([Record(day) for day in days])
        self.arguments = arguments


def snapshot(quotes: Any) -> Any:
    """Return quotes in a form that can be read again, whatever the caller does with its own."""
    if isinstance(quotes, str | os.PathLike):
        return absolute(quotes)
    return read_bytes(quotes) if hasattr(quotes, "read") else copy.deepcopy(quotes)
