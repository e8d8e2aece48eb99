"""Fits of models to quotes."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from . import _display
from ._errors import InputError
from ._records import Record, Table, wrap
from ._request import Request
from ._types import File
from ._values import decoded


class Fit(Record):
    """A model that was fitted to quotes, with its market. It stands wherever a model does.

    It has every member of the JSON of `mcbench calibrate`. A fit from `Fit.load` has those that
    the file holds.

    Attributes:
        model: The model's name.
        params: The parameters, by name.
        errors: The measures of the misfit, such as `rmse_vol`.
        residuals: A row for each quote, with its volatility and the model's.
        saved: The text that `save` writes.
    """

    model: str
    params: dict[str, Any]
    errors: Record
    residuals: Table[Record]
    warnings: list[str]
    saved: str

    _hidden = ("saved", "evidence", "residuals")

    def __getitem__(self, name: str) -> Any:
        value = self._members[name]
        if name in ("params", "stderrs"):
            return dict(value)
        if name == "residuals":
            rows = zip(*value.values(), strict=True)
            return Table([Record(dict(zip(value, row, strict=True))) for row in rows])
        return wrap(value)

    @classmethod
    def load(cls, path: File) -> Fit:
        """Read a fit that `save` or `mcbench calibrate --out` wrote."""
        try:
            saved = Path(path).expanduser().read_text(encoding="utf-8-sig")
            members = decoded(json.loads(saved), dict)
        except ValueError as error:
            raise InputError(f"{os.fspath(path)}: not a saved fit: {error}") from None
        if not isinstance(members, dict) or members.get("format") != "pathwise-fit":
            raise InputError(f"{os.fspath(path)}: not a saved fit")
        if "std_errs" in members:
            members["stderrs"] = members.pop("std_errs")
        return cls(members | {"saved": saved})

    def save(self, path: File) -> None:
        """Write the fit, for `Fit.load` or for `mcbench price --fit`."""
        Path(path).expanduser().write_bytes(self.saved.encode())

    def draw(self, format: Literal["svg", "html"] = "svg") -> str:
        """Return the quoted and fitted smiles as SVG, or the whole report as a page of HTML."""
        if "evidence" not in self._members:
            raise InputError("a fit from a file has no quotes to draw; calibrate it again")
        request = Request("draw")
        request.keys = {
            "format": format,
            "fit": request.attach("fit", self.saved.encode()),
            "evidence": request.attach("evidence", self.evidence.encode()),
        }
        return str(request.send()["text"])

    def __repr__(self) -> str:
        day = f" on {self.date}" if self.get("date") else ""
        title = f"Fit of {self.model}{day} to {self.get('quotes', 0):,} quotes"
        return _display.facts(title, self._facts())

    def _repr_html_(self) -> str:
        picture = self.draw() if "evidence" in self._members else ""
        return f"<pre>{html.escape(repr(self))}</pre>{picture[picture.find('<svg') :]}"

    def _facts(self) -> Iterator[tuple[str, str]]:
        stderrs = self.get("stderrs", {})
        for name, value in self.params.items():
            values = np.atleast_1d(value)
            errors = np.resize(stderrs.get(name, 0), values.shape)
            yield name, ", ".join(map(_display.estimate, values, errors))
        yield "vol error", f"{100 * self.errors.rmse_vol:.3g} vol points root mean square"
        if "inside_spread" in self:
            yield "inside spread", f"{self.inside_spread:.1%} of the quotes"


class Fits(Table[Fit]):
    """The fits of several models or days, with a row for each."""

    _shown = ("model", "date", "quotes", "errors_rmse_vol", "errors_atm_vol", "inside_spread")
