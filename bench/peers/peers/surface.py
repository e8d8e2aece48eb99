"""A local volatility as pathwise saves it, in units of the forward: x is ln(S/F)."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist


@dataclass(frozen=True)
class Smile:
    maturity: float
    width: float
    x: list[float]
    log_vol: list[float]


@dataclass(frozen=True)
class Quote:
    """`vol` is the implied volatility that the local volatility gives it."""

    maturity: float
    strike: float
    vol: float

    @property
    def delta(self) -> float:
        """Of the call."""
        deviation = self.vol * math.sqrt(self.maturity)
        return NormalDist().cdf(deviation / 2 - math.log(self.strike) / deviation)


@dataclass(frozen=True)
class Market:
    """What a leverage is calibrated to. `heston` is v0, kappa, theta, xi and rho."""

    smiles: list[Smile]
    heston: list[float]
    quotes: list[Quote]


def nodes_at(smiles: Sequence[Smile], time: float) -> tuple[list[float], list[float]]:
    """The xs and log volatilities at a time up to the last maturity, as sim.LocalSurface has it."""
    j = bisect_left(smiles, time, key=lambda smile: smile.maturity)
    smile, narrowing = smiles[j], 1.0
    if j > 0:
        before = smiles[j - 1]
        share = (time - before.maturity) / (smile.maturity - before.maturity)
        first = min(before.width / smile.width, 1) ** 2
        narrowing = math.sqrt(first + share * (1 - first))
    return [x * narrowing for x in smile.x], smile.log_vol
