"""The Asian option and the barrier option under the DAX fit, as the reference table has them."""

import csv
import math
from dataclasses import dataclass

from .work import ROOT

REFERENCE = ROOT / "internal" / "reference" / "benchmarks.csv"


@dataclass(frozen=True)
class Trade:
    """A call of one year under Heston, with no dividend. `price` is the true one."""

    product: str
    terms: str
    params: str
    spot: float
    rate: float
    price: float

    @property
    def model(self) -> tuple[float, ...]:
        """v0, kappa, theta, xi and rho."""
        return tuple(float(value) for value in pairs(self.params).values())

    @property
    def discount(self) -> float:
        return math.exp(-self.rate)

    def term(self, name: str) -> float:
        return float(pairs(self.terms)[name])

    def flags(self) -> list[str]:
        names = "product", "terms", "params", "spot", "rate"
        return ["--model=heston", "--maturity=1", *(f"--{n}={getattr(self, n)}" for n in names)]


def pairs(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split(";"))


def read(product: str) -> Trade:
    """The table's first row of a product."""
    with REFERENCE.open(newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["product"] == product)
    numbers = (float(row[name]) for name in ("spot", "rate", "price"))
    return Trade(product, row["terms"], row["params"], *numbers)
