"""Monte Carlo option pricing and calibration: a client of the engine `mcbench`.

    >>> import pathwise as pw
    >>> heston = pw.Heston(v0=0.04, kappa=1.5, theta=0.04, xi=0.3, rho=-0.7)
    >>> call = pw.European(strike=100, maturity=1)
    >>> round(pw.price(call, heston, spot=100, rate=0.05, method="exact").price, 6)
    10.361869

Keyword arguments are named like the flags of the command, and have their defaults.
"""

from . import _models, _products
from ._api import calibrate, hedge, implied_vol, price, price_book, read_quotes, simulate
from ._assets import Asset
from ._calls import devices
from ._errors import EngineError, InputError, PathwiseWarning
from ._fit import Fit, Fits
from ._models import *  # noqa: F403
from ._products import *  # noqa: F403
from ._program import program
from ._quotes import Quotes
from ._records import Estimate, Record, Table
from ._results import Book, Hedges, Paths, Price, Total
from ._session import shutdown
from ._specs import Model, Product, Script

__all__ = [
    "Asset",
    "Book",
    "EngineError",
    "Estimate",
    "Fit",
    "Fits",
    "Hedges",
    "InputError",
    "Model",
    "Paths",
    "PathwiseWarning",
    "Price",
    "Product",
    "Quotes",
    "Record",
    "Script",
    "Table",
    "Total",
    "calibrate",
    "devices",
    "hedge",
    "implied_vol",
    "price",
    "price_book",
    "program",
    "read_quotes",
    "shutdown",
    "simulate",
]
__all__ += _models.__all__
__all__ += _products.__all__
