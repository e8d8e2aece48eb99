"""What the generated classes of models, products and assets have in common, and scripts."""

from __future__ import annotations

import keyword
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from ._types import File, Term, Times


def engine_names(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that are given, with `lambda` for `lambda_`."""
    return {
        name[:-1] if keyword.iskeyword(name[:-1]) and name.endswith("_") else name: value
        for name, value in values.items()
        if value is not None
    }


class Spec:
    """A set of named values, of which None is not given."""

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


class Model(Spec):
    """A model with its parameters. The engine checks them when the model is used."""

    name: ClassVar[str]

    @property
    def params(self) -> dict[str, Any]:
        """The parameters, by the names that the engine and a fit give them."""
        return engine_names(vars(self))


class Product(Spec):
    """A product with its terms. The engine checks them when the product is priced."""

    name: ClassVar[str]
    maturity: Times

    @property
    def terms(self) -> dict[str, Any]:
        """The terms that were given, apart from the maturity."""
        return engine_names({**vars(self), "maturity": None})


class Script(Product):
    """A payoff of your own, written in Go (docs/scripts.md). It needs no Go toolchain.

    Args:
        source: The script's text, or the path of its file, which is read at once.
        maturity: Years, a date or a tenor.
        **terms: The script's terms.
    """

    name = "script"

    def __init__(self, source: File, /, *, maturity: Times, **terms: Term | None) -> None:
        self.file, self.source = read_script(source)
        self.maturity = maturity
        self._terms = engine_names(terms)

    @property
    def terms(self) -> dict[str, Any]:
        return dict(self._terms)

    def __repr__(self) -> str:
        terms = "".join(f", {name}={value!r}" for name, value in self._terms.items())
        return f"Script(<{self.file}>, maturity={self.maturity!r}{terms})"


def read_script(source: File) -> tuple[str, bytes]:
    """Return what messages call a script, and its text."""
    if isinstance(source, str) and ("\n" in source or source.startswith("package ")):
        return "script.go", source.encode()
    path = Path(os.fspath(source)).expanduser()
    return path.name, path.read_bytes()
