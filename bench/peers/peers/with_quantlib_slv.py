"""QuantLib's Monte Carlo calibration of a leverage, and its error on paths that it has not seen.

All is in units of the forward, so the spot is 1 and the rates are 0.
"""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np
import QuantLib as ql
from scipy.special import ndtr

from .surface import Market, Quote, nodes_at
from .with_quantlib import DAY_COUNT, TODAY, flat
from .work import BenchmarkError

BINS = 201  # QuantLib's default
FRESH_PATHS = 1 << 18
NODES = 1001  # at which a step's leverage is read


def date(maturity: float) -> Any:
    return TODAY + round(365 * maturity)


def local_volatility(market: Market, steps: int) -> Any:
    """The surface day by day, for so many steps a year.

    It jumps at each expiry, and QuantLib's leverage follows late. So it is given a step and a half
    early, which lowers QuantLib's error.
    """
    last = market.smiles[-1].maturity
    days = round(365 * last)
    strikes, vols = [], []
    for day in range(days + 1):
        xs, logs = nodes_at(market.smiles, min(day / 365 + 1.5 / steps, last))
        fine = np.interp(np.linspace(0, len(xs) - 1, 201), range(len(xs)), xs)
        # On its own dates QuantLib extends a smile by its slope, so the ends are made flat.
        fine = np.concatenate([[xs[0] - 1], fine, [xs[-1] + 1]])
        strikes.append(np.exp(fine).tolist())
        vols.append(np.exp(np.interp(fine, xs, logs)))
    times = [day / 365 for day in range(days + 1)]
    matrix = ql.Matrix(np.transpose(vols).tolist())
    surface = ql.FixedLocalVolSurface(TODAY, times, strikes, matrix, DAY_COUNT)
    surface.enableExtrapolation()
    return surface


def calibrate(market: Market, steps: int, paths: int, rounds: int) -> tuple[float, float]:
    """The least time of the calibration alone, and the root mean square of its errors."""
    heston = ql.HestonProcess(flat(0), flat(0), ql.makeQuoteHandle(1), *market.heston)
    surface, dates = local_volatility(market, steps), [date(s.maturity) for s in market.smiles]
    seconds = math.inf
    for _ in range(rounds):
        numbers = ql.SobolBrownianGeneratorFactory(
            ql.SobolBrownianGenerator.Diagonal, 1234, ql.SobolRsg.JoeKuoD7
        )
        began = time.perf_counter()
        model = ql.HestonSLVMCModel(
            surface, ql.HestonModel(heston), numbers, dates[-1], steps, BINS, paths, dates
        )
        leverage = model.leverageFunction()
        seconds = min(seconds, time.perf_counter() - began)
    expiries = [DAY_COUNT.yearFraction(TODAY, d) for d in dates]
    grid = list(ql.TimeGrid(expiries, int(steps * expiries[-1])))  # the calibration's own
    errors = [
        implied_vol(quote, spots) - quote.vol
        for now, spots in simulate(market, ql.HestonSLVProcess(heston, leverage), leverage, grid)
        for quote in market.quotes
        if math.isclose(quote.maturity, now)
    ]
    if len(errors) != len(market.quotes):
        raise BenchmarkError(
            f"QuantLib: the paths meet {len(errors)} of {len(market.quotes)} quotes"
        )
    return seconds, math.sqrt(fmean(e * e for e in errors))


def simulate(
    market: Market, process: Any, leverage: Any, grid: list[float]
) -> Iterator[tuple[float, Any]]:
    """Gives the spots after each step of HestonSLVProcess.

    Python would take minutes to call that for every path. So NumPy takes the same step, and
    some of its paths are checked against QuantLib's.
    """
    v0, kappa, theta, xi, rho = market.heston
    random = np.random.default_rng(1)
    x, v = np.zeros(FRESH_PATHS), np.full(FRESH_PATHS, v0)
    for now, then in pairwise(grid):
        dt, (z, w) = then - now, random.standard_normal((2, FRESH_PATHS))
        lever, after = read(leverage, now, x), next_variance(market, v, dt, w)
        integral = (v + after) / 2 * dt
        driven = (after - v - kappa * (theta * dt - integral)) / xi
        own = np.sqrt((1 - rho * rho) * integral) * z
        moved = x + lever * (rho * driven + own - lever * integral / 2)
        theirs = [process.evolve(now, [math.exp(x[i]), v[i]], dt, [z[i], w[i]]) for i in range(64)]
        gaps = [abs(math.log(s[0]) - moved[i]) + abs(s[1] - after[i]) for i, s in enumerate(theirs)]
        if not np.median(gaps) < 1e-3 * math.sqrt(dt):
            raise BenchmarkError(f"QuantLib: its step at {now:.3f} years differs from NumPy's")
        x, v = moved, after
        yield then, np.exp(x)


def read(leverage: Any, now: float, x: Any) -> Any:
    """The leverage at each x, through nodes that crowd where the paths do."""
    centre, scale = x.mean(), max(x.std(), 1e-9) / 2
    place = np.arcsinh((x - centre) / scale)
    reach = max(np.abs(place).max(), 1)
    nodes = centre + scale * np.sinh(np.linspace(-reach, reach, NODES))
    values = np.array([leverage.localVol(now, spot, True) for spot in np.exp(nodes)])
    place = (place / reach + 1) * (NODES - 1) / 2
    node = np.minimum(place.astype(int), NODES - 2)
    return values[node] + (place - node) * np.diff(values)[node]


def next_variance(market: Market, v: Any, dt: float, normal: Any) -> Any:
    """Andersen's QE."""
    _, kappa, theta, xi, _ = market.heston
    decay = math.exp(-kappa * dt)
    mean = theta + (v - theta) * decay
    psi = xi * xi * (1 - decay) / kappa * (v * decay + theta * (1 - decay) / 2) / mean**2
    ratio = 2 / np.minimum(psi, 1.5)
    square = ratio - 1 + np.sqrt(ratio * (ratio - 1))
    after = mean / (1 + square) * (np.sqrt(square) + normal) ** 2
    far = np.flatnonzero(psi >= 1.5)
    alive = 2 / (psi[far] + 1)
    after[far] = mean[far] / alive * np.maximum(np.log(alive / ndtr(-normal[far])), 0)
    return after


def implied_vol(quote: Quote, spots: Any) -> float:
    """From the put, with the spot as a control in the amount that hedges it, as in pathwise."""
    put = np.maximum(quote.strike - spots, 0).mean() + (1 - quote.delta) * (spots.mean() - 1)
    deviation = ql.blackFormulaImpliedStdDev(ql.Option.Put, quote.strike, 1, put)
    return float(deviation) / math.sqrt(quote.maturity)
