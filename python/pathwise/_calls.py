"""What the public functions do. Each takes their arguments, of which None is not given."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import _books, _keys, _products
from ._errors import InputError
from ._fit import Fit, Fits
from ._quotes import Quotes, snapshot
from ._records import Record, Table
from ._request import Request
from ._results import Book, Hedges, Paths, Price
from ._specs import Model, Product
from ._types import Progress

if TYPE_CHECKING:
    import pandas


def _split(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], Progress | None]:
    given = _keys.given(arguments)
    return given, given.pop("progress", None)


def price(arguments: Mapping[str, Any]) -> Price:
    given, progress = _split(arguments)
    return Price(_keys.request("price", given, arrays=True).send(progress))


def price_book(arguments: Mapping[str, Any]) -> Book | pandas.DataFrame:
    given, progress = _split(arguments)
    book = given.pop("book", None)
    request = _keys.request("book", given)
    request.keys["book"] = _books.attach(request, book)
    return _books.result(request, request.send(progress), book)


def calibrate(arguments: Mapping[str, Any]) -> Fit | Fits:
    given, progress = _split(arguments)
    model = given.get("model")
    if isinstance(model, Fit):
        given |= {"model": model.model, "warm": given.get("warm", model)}
    elif isinstance(model, Model):
        _keys.underlay(given, "start", model.params)
        given["model"] = model.name
    elif several := isinstance(model, list | tuple) and model:
        if any(isinstance(item, Model | Fit) for item in several):
            raise InputError("a list of models must have their names or classes; use start or warm")
        given["model"] = [_keys.model_name(item) for item in several]
    else:
        given["model"] = _keys.model_name(model)
    outcomes = _keys.request("calibrate", given).send(progress)
    fits = [Fit(outcome) for outcome in outcomes if "error" not in outcome]
    if not fits:
        raise InputError(outcomes[0]["error"])
    return fits[0] if len(outcomes) == 1 and not isinstance(model, list | tuple) else Fits(fits)


def read_quotes(arguments: Mapping[str, Any]) -> Quotes:
    given = _keys.given(arguments)
    if isinstance(earlier := given.get("quotes"), Quotes):
        given = earlier.arguments | given | {"quotes": earlier.arguments["quotes"]}
    given["quotes"] = snapshot(given.get("quotes"))
    return Quotes(_keys.request("quotes", dict(given)).send(), given)


def simulate(arguments: Mapping[str, Any]) -> Paths:
    given, progress = _split(arguments)
    return Paths(_keys.request("simulate", given).send(progress))


def hedge(arguments: Mapping[str, Any]) -> Hedges:
    given, progress = _split(arguments)
    if (product := given.pop("product", None)) is not None:
        given = _european(product) | given
    if isinstance(hedger := given.get("hedge_model"), Model | Fit):
        _keys.underlay(given, "hedge_params", hedger.params)
    if hedger is not None:
        given["hedge_model"] = hedger.model if isinstance(hedger, Fit) else _keys.model_name(hedger)
    return Hedges([Record(outcome) for outcome in _keys.request("hedge", given).send(progress)])


def _european(product: Product) -> dict[str, Any]:
    if not isinstance(product, _products.European):
        raise InputError(f"product is of type {type(product).__name__}, must be a European")
    if others := sorted(product.terms.keys() - {"strike", "type"}):
        raise InputError(
            f"a hedged option has only a strike, a maturity and a type, no {others[0]}"
        )
    return product.terms | {"maturity": product.maturity}


def implied_vol(arguments: Mapping[str, Any]) -> Any:
    given = _keys.given(arguments)
    if isinstance(result := given.get("price"), Price):
        given["price"] = result.price
    request = _keys.request("implied-vol", given, arrays=True)
    vol = request.send()["vol"]
    return vol.item() if request.shape is None else vol


def devices() -> Table[Record]:
    """List the devices, and say why any is missing.

    Returns:
        A row for each, with `name`, `description`, `available`, `default` and any `reason`.
    """
    return Table([Record(device) for device in Request("devices").send()])
