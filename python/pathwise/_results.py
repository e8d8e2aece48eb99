"""Prices, books, paths and hedges."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _display
from ._fit import Fit
from ._records import Estimate, Record, Table, frame
from ._types import Values

if TYPE_CHECKING:
    import pandas


class Price(Record):
    """A price with its standard error. It has every member of the JSON of `mcbench price`.

    Attributes:
        price: The price, or an array of them in the shape that the arguments broadcast to.
        stderr: Its standard error, which is 0 for a deterministic method.
        greeks: With `greeks=True`, the estimates `delta`, `gamma`, `theta` and `rate`.
        sensitivities: With `greeks=True`, an estimate for each parameter of the model.
        vegas: With `vegas=True`, a row for each fitted quote.
        ladder: With `ladder`, a row for each shift.
        fit: With `quotes`, the fit that was made.
    """

    price: Values
    stderr: Values
    method: str
    greeks: Record
    sensitivities: Record
    vegas: Table[Record]
    ladder: Table[Record]
    fit: Fit
    warnings: list[str]

    def __getitem__(self, name: str) -> Any:
        if name == "fit":
            return Fit(self._members[name])
        if name == "fits":
            return {asset: Fit(fit) for asset, fit in self._members[name].items()}
        return super().__getitem__(name)

    def __float__(self) -> float:
        return float(self.price)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.price, dtype)

    def __repr__(self) -> str:
        if "error" in self:
            return f"Not priced: {self.error}"
        gap = "\n" if np.ndim(self.price) else " "
        return _display.facts(
            f"Price{gap}{_display.estimate(self.price, self.stderr)}",
            [("method", self._method()), *_risks(self)],
        )

    def to_frame(self) -> pandas.DataFrame:
        """Return a row for each price, with its Greeks. This needs pandas."""
        shape = np.shape(self.price)
        cells = Table([self])._cells()
        return frame(
            {
                name: np.broadcast_to(value, shape).flatten()
                for name, (value,) in cells.items()
                if not isinstance(value, list) and not name.startswith(("fit_", "fits_"))
            }
        )

    def _method(self) -> str:
        if not np.any(self.paths):
            return str(self.method)
        paths, steps = _counted(self.paths, "path"), _counted(self.steps, "step")
        return f"Monte Carlo, {paths} of {steps}, seed {self.seed}, on {self.device}"


class Total(Record):
    """The value of a whole book, with the Greeks and vegas that were asked for."""

    value: float
    stderr: float

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return _display.facts(f"Total {_display.estimate(self.value, self.stderr)}", _risks(self))


class Book(Table[Price]):
    """The prices of a book, a row each. A row that failed has an `error`, and NaN as its price.

    Attributes:
        total: With `total=True`, the value of the whole book.
    """

    _shown = ("id", "price", "stderr", "value", "delta", "gamma", "theta", "method", "error")

    def __init__(self, rows: Sequence[Price], total: Total | None) -> None:
        super().__init__(rows)
        self.total = total

    def __repr__(self) -> str:
        return super().__repr__() + (f"\n{self.total!r}" if self.total else "")


class Paths(Record):
    """Simulated paths.

    Attributes:
        time: The times in years, from 0.
        spot: The spot, or a basket's index, with a row for each path and a column for each time.
        variance: The instantaneous variance, likewise.
        assets: For a basket, the `spot` and `variance` of each asset, by its name.
    """

    time: NDArray[np.float64]
    spot: NDArray[np.float64]
    variance: NDArray[np.float64]
    assets: Record

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.spot, dtype) if copy else np.asarray(self.spot, dtype)

    def __repr__(self) -> str:
        paths, times = self.spot.shape
        return (
            f"{paths:,} paths at {times:,} times up to {self.time[-1]:.6g} years, "
            f"{self.scheme} scheme, seed {self.seed}"
        )

    def to_frame(self) -> pandas.DataFrame:
        """Return the spots, with a row for each time and a column for each path."""
        import pandas

        return pandas.DataFrame(self.spot.T, index=pandas.Index(self.time, name="time"))


class Hedges(Table[Record]):
    """A row for each strategy and schedule. Its `profits` has a number for each path."""

    _shown = (
        *("strategy", "rebalances", "mean", "stderr", "stddev", "skew"),
        *("value_at_risk", "expected_shortfall", "costs"),
    )


def _counted(counts: Any, noun: str) -> str:
    least, most = int(np.min(counts)), int(np.max(counts))
    number = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    return f"{number} {noun}{'s' * (most != 1)}"


def _risks(record: Mapping[str, Any], of: str = "") -> Iterator[tuple[str, str]]:
    """Yield a line for each estimate and table in a result."""
    for name, value in record.items():
        if isinstance(value, Estimate):
            yield of + name, repr(value)
        elif isinstance(value, Table):
            yield of + name, f"a table of {len(value):,} rows"
        elif name == "sensitivities":
            yield from _risks(value, f"{of}d/d ")
        elif name in ("greeks", "assets"):
            yield from _risks(value, of)
        elif isinstance(value, Record) and not isinstance(value, Fit):
            yield from _risks(value, f"{of}{name} ")
