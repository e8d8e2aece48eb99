"""The work that everyone does, and the checks on what comes back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

ROOT = Path(__file__).resolve().parents[3]

# The standard call. It lasts one year, so a step is 1/steps.
V0, KAPPA, THETA, XI, RHO = 0.04, 1.5, 0.04, 0.3, -0.7
SPOT, STRIKE, RATE = 100.0, 100.0, 0.05
DISCOUNT = math.exp(-RATE)
TRUE_PRICE = 10.361869
DAYS = 252

DAX = ROOT / "examples" / "dax-2002-07-05.csv"
DAX_START = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "xi": 0.5, "rho": -0.5}
DAX_SSE = 181.5  # in volatility points, squared


class BenchmarkError(Exception):
    """A result that must not be reported."""


@dataclass(frozen=True)
class Task:
    """One worker's share of a simulation. Shares of one seed differ in `part`."""

    paths: int
    steps: int
    seed: int
    part: int = 0

    @property
    def stream(self) -> int:
        """A seed of this share's own. It is never 0, which QuantLib takes for the clock."""
        return 1 + self.seed * 4096 + self.part


@dataclass(frozen=True)
class Estimate:
    """A price. Its standard error is None if the method gives none."""

    price: float
    stderr: float | None = None


@dataclass(frozen=True)
class Fit:
    """A calibration, by its sum of squared errors in volatility points."""

    sse: float
    params: dict[str, float]


@dataclass(frozen=True)
class AmericanQuote:
    """An American option under Black-Scholes, and its price at a volatility."""

    type: str
    spot: float
    strike: float
    days: int
    rate: float
    dividend: float
    vol: float
    price: float = math.nan

    @property
    def time_value(self) -> float:
        sign = 1 if self.type == "call" else -1
        return self.price - max(sign * (self.spot - self.strike), 0)


Scheme = str | tuple[int, int, int, int]  # of QdFpAmericanEngine: a preset, or Legendre's sizes


def from_sums(total: float, squares: float, count: int) -> Estimate:
    mean = total / count
    return Estimate(mean, math.sqrt((squares / count - mean * mean) / (count - 1)))


def pool(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates of equal size."""
    price = fmean(e.price for e in estimates)
    errors = [e.stderr for e in estimates if e.stderr is not None]
    if len(errors) < len(estimates):
        return Estimate(price)
    return Estimate(price, math.hypot(*errors) / len(errors))


def check_price(name: str, estimate: Estimate, bias: float, truth: float = TRUE_PRICE) -> None:
    """Fails unless the price is within four standard errors and `bias` of the true one."""
    allowed = 4 * (estimate.stderr or 0) + bias
    if not abs(estimate.price - truth) <= allowed < math.inf:
        raise BenchmarkError(
            f"{name}: price is {estimate.price:.6f}, must be within {allowed:.6f} of {truth}"
        )


def same_fit(fit: Fit) -> bool:
    return abs(fit.sse - DAX_SSE) <= 0.05


Terms = dict[str, Any]  # of a workload on several assets, as the program baskets prints them
Values = dict[str, Estimate]  # a price, and perhaps its Greeks, by name


@dataclass(frozen=True)
class Size:
    """Of a run of the best-of. The means of its blocks give the standard errors of plain paths."""

    steps: int
    training: int
    paths: int
    sobol: bool

    @property
    def block(self) -> int:
        return 1024 if self.sobol else 1000
