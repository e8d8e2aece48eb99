"""From the arguments of a call to the keys of its request."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ._assets import FILE_KEYS, Asset
from ._errors import InputError
from ._fit import Fit
from ._quotes import Quotes
from ._request import Request, absolute
from ._specs import Model, Product, Script, engine_names, read_script
from ._values import is_pandas, pairs, plain, timed

Arguments = dict[str, Any]

_BROADCAST = ("price", "strike", "maturity", "type")
_NEED_A_MODEL = ("price", "simulate", "hedge")


def given(arguments: Mapping[str, Any]) -> Arguments:
    return {name: value for name, value in arguments.items() if value is not None}


def request(command: str, arguments: Arguments, *, arrays: bool = False) -> Request:
    """Return the request for the arguments that were given, which it uses up."""
    if command in _NEED_A_MODEL and not arguments.keys() & {"model", "fit", "assets", "trade"}:
        raise InputError("model is required: a Model, a Fit or a list of assets")
    model = arguments.get("model")
    if isinstance(model, type) and not arguments.keys() & {"params", "quotes", "fit", "assets"}:
        raise InputError(f"model is a class; give it its parameters, as in {model.__name__}(...)")
    made = Request(command)
    spread_product(arguments)
    if arrays and (many := _take_arrays(arguments)):
        made.broadcast(many)
    made.keys = keys(made, arguments)
    return made


def keys(request: Request, arguments: Arguments) -> dict[str, Any]:
    """Return the keys of a request or of one of its assets."""
    spread_model(arguments)
    if isinstance(quotes := arguments.get("quotes"), Quotes):
        arguments = quotes.arguments | arguments | {"quotes": quotes.arguments["quotes"]}
    if is_pandas(matrix := arguments.get("correlation"), "DataFrame"):
        arguments["correlation"] = _in_order(matrix, arguments.get("assets", ()))
    return {name: key(request, name, value) for name, value in arguments.items()}


def key(request: Request, name: str, value: Any) -> Any:
    """Return the value of one key, and attach any file that it needs."""
    match name:
        case "assets":
            return [keys(request, _asset(asset)) for asset in _listed(value)]
        case "quotes":
            return request.attach_table(name, value)
        case "fit" | "warm" if isinstance(value, Fit):
            return request.attach(name, value.saved.encode())
        case "script" if isinstance(value, Script):
            return request.attach(value.file, value.source)
        case "script":
            return request.attach(*read_script(value))
        case "dividends" if _is_table(value):
            return request.attach_table(name, value)
        case "rate" | "dividend" | "dividends":
            return plain(timed(value))
        case "terms" if isinstance(value, Mapping):
            return pairs(engine_names(value))
        case "params" | "hedge_params" | "start" | "fix" | "bounds":
            return plain(_pairs(value))
    if name in FILE_KEYS and isinstance(value, str | os.PathLike):
        return absolute(value)
    return plain(value)


def model_name(model: Any) -> Any:
    """Return the name of a model or of its class. Anything else stays as it is."""
    is_class = isinstance(model, type) and issubclass(model, Model)
    return model.name if is_class or isinstance(model, Model) else model


def underlay(arguments: Arguments, name: str, defaults: Mapping[str, Any]) -> None:
    """Give an argument the pairs that it does not have already."""
    own = _pairs(arguments.get(name, {}))
    if not isinstance(own, Mapping):
        raise InputError(f"{name} must be a mapping, since it adds to those of an object")
    if defaults:
        arguments[name] = {**defaults, **own}


def _pairs(value: Any) -> Any:
    if isinstance(value, Model):
        return value.params
    if isinstance(value, Mapping) or is_pandas(value, "Series"):
        return engine_names({str(name): item for name, item in value.items()})
    return value


def spread_model(arguments: Arguments) -> None:
    """Replace a model, a fit or a list of assets by the keys that say the same."""
    model = arguments.get("model")
    if isinstance(model, Model):
        underlay(arguments, "params", model.params)
    if isinstance(model, Fit | os.PathLike):
        _move_model(arguments, "fit")
    elif isinstance(model, Asset) or (isinstance(model, list | tuple) and _has_assets(model)):
        _move_model(arguments, "assets")
    elif model is not None:
        arguments["model"] = model_name(model)


def _has_assets(items: list[Any] | tuple[Any, ...]) -> bool:
    return not all(isinstance(item, str) for item in items)


def _move_model(arguments: Arguments, name: str) -> None:
    if name in arguments:
        raise InputError(f"model and {name} both give the model; use one")
    arguments[name] = arguments.pop("model")


def spread_product(arguments: Arguments) -> None:
    """Replace a product by its keys. An argument of the call overrides the product's own."""
    product = arguments.get("product")
    if isinstance(product, Model | Fit):
        raise InputError("product is a model; the product comes first, and then the model")
    if isinstance(product, type) and issubclass(product, Product):
        arguments["product"] = product.name
    if not isinstance(product, Product):
        return
    replaced = arguments.keys() & {"strike", "type"}
    underlay(arguments, "terms", {n: v for n, v in product.terms.items() if n not in replaced})
    arguments.setdefault("maturity", product.maturity)
    if isinstance(product, Script):
        arguments["script"] = arguments.pop("product")
    else:
        arguments["product"] = product.name


def _take_arrays(arguments: Arguments) -> Arguments:
    """Remove and return the arguments and terms that are to be broadcast."""
    many = {name: arguments.pop(name) for name in _BROADCAST if _is_array(arguments.get(name))}
    # A script's own term may be a list, such as a strike for each date.
    if isinstance(terms := arguments.get("terms"), Mapping) and "script" not in arguments:
        many = {
            name: terms[name] for name in ("strike", "type") if _is_array(terms.get(name))
        } | many
        arguments["terms"] = {name: term for name, term in terms.items() if name not in many}
        if not arguments["terms"]:
            del arguments["terms"]
    return many


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "shape", ()) != ()


def _is_table(dividends: Any) -> bool:
    if isinstance(dividends, str):
        return os.path.isfile(os.path.expanduser(dividends))  # noqa: PTH111, PTH113 (never raises)
    return isinstance(dividends, os.PathLike) or hasattr(type(dividends), "columns")


def _listed(assets: Any) -> list[Any]:
    return list(assets) if isinstance(assets, list | tuple) else [assets]


def _asset(asset: Any) -> Arguments:
    if isinstance(asset, Asset):
        return given(vars(asset))
    if isinstance(asset, Model | Fit):
        return {"model": asset}
    if isinstance(asset, Mapping):
        return given(asset)
    raise InputError(f"assets has a {type(asset).__name__}, must be a list of Asset, Fit or Model")


def _in_order(matrix: Any, assets: Any) -> Any:
    """Order a DataFrame of correlations like the assets, if it has their names as labels."""
    names = [_asset(asset).get("name") for asset in _listed(assets)]
    known = [name in matrix.columns and name in matrix.index for name in names]
    if names and all(known):
        return matrix.loc[names, names]
    if any(known):
        raise InputError(f"correlation has no row and column for {names[known.index(False)]}")
    return matrix
