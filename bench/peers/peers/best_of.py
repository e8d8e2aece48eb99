"""What the peers share of the Bermudan best-of: QE's step, the exercise policy and the Greeks.

The first derivatives hold each path's date of exercise, which is exact for the best policy.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, repeat
from typing import Any

import numpy as np

from .numba_random import sobol_normals
from .paths import PSI_SWITCH, bridge
from .work import BenchmarkError, Estimate, Size, Task, Terms, Values

PARAMETERS = ("V0", "Kappa", "Theta", "Xi", "Rho")
SPOT_BUMP = 0.03  # for gamma

# From the spots over the strike and the variances, both by date, asset and path, and the policy's
# weights, it finds each path's date of exercise.
Stopper = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def qe_constants(model: Any, dt: Any, exp: Any) -> tuple[Any, ...]:
    """Those of paths.qe_constants, and the weights of the two normals."""
    _, kappa, theta, xi, rho = model
    decay = exp(-kappa * dt)
    s0, s1 = theta * xi**2 * (1 - decay) ** 2 / (2 * kappa), xi**2 * decay * (1 - decay) / kappa
    k2, k3 = dt / 2 * (kappa * rho / xi - 0.5) + rho / xi, dt / 2 * (1 - rho**2)
    return theta * (1 - decay), decay, s0, s1, k2, k3, rho, (1 - rho**2) ** 0.5


def qe_step(sqrt: Any, log: Any) -> Callable[..., tuple[Any, Any]]:
    """QE's quadratic case with the martingale correction, from a spot's motion and a free one."""

    def step(x: Any, v: Any, motion: Any, free: Any, c: Any) -> tuple[Any, Any]:
        m0, m1, s0, s1, k2, k3, rho, rest = c
        z1, z2, weight = rho * motion + rest * free, rest * motion - rho * free, k2 + k3 / 2
        mean, half = m0 + m1 * v, (s0 + s1 * v) / 2
        centre = sqrt(mean * mean - half)
        a = half / (mean + centre)
        after, below = centre + z1 * (2 * sqrt(a * centre) + a * z1), 1 - 2 * weight * a
        shift = log(below) / 2 - weight * centre / below
        return x + shift - k3 / 2 * v + k2 * after + sqrt(k3 * (v + after)) * z2, after

    return step


def regressors(spots: Any, variances: Any) -> tuple[Any, ...]:
    """From the three best spots and the variances of two. The second regressor is the payoff.

    It is plain arithmetic, which serves NumPy's arrays, JAX's and Numba's scalars.
    """
    a = b = c = v = w = 0 * spots[0]
    for i in range(len(spots)):
        s = spots[i]
        first, second, third = 1.0 * (s > a), 1.0 * (s > b), 1.0 * (s > c)
        c = c + third * (s - c) + second * (b - s)
        b = b + second * (s - b) + first * (a - s)
        w = w + second * (variances[i] - w) + first * (v - variances[i])
        a, v = a + first * (s - a), v + first * (variances[i] - v)
    # A lead matters less and less as it grows.
    g, h, a = (a - b) / (a - b + 0.1), (a - c) / (a - c + 0.15), a - 1
    return 1 + 0 * a, a, a * a, a * a * a, g, g * g, a * g, h, a * h, v, a * v, w * (1 - g)


class Option:
    def __init__(self, terms: Terms, size: Size) -> None:
        product, self.rate, self.size = terms["Product"], terms["Rate"], size
        self.models = np.array([[m[name] for name in PARAMETERS] for m in terms["Heston"]])
        if any(xi**2 > 2 * PSI_SWITCH * kappa * theta for _, kappa, theta, xi, _ in self.models):
            raise BenchmarkError("an asset needs QE's exponential case, which the peers leave out")
        self.spots, self.correlation = np.array(terms["Spots"]), np.array(terms["Correlation"])
        self.strike, self.dates = product["Strike"], product["Exercises"]
        self.days, self.dt = size.steps // self.dates, product["Maturity"] / size.steps
        self.assets = len(self.spots)
        self.pairs = list(combinations(range(self.assets), 2))
        self.times = self.dt * self.days * np.arange(1, self.dates + 1)
        self.drifts = self.rate - np.array(terms["Yields"])
        self.forwards = self.spots / self.strike * np.exp(np.outer(self.times, self.drifts))

    def normals(self, paths: int, seed: int) -> Iterator[np.ndarray]:
        """For each block, the independent normals of the spots' motions, by step, asset and path.

        Sobol's points make them by a bridge and principal components. Plain paths get no steps.
        """
        steps, block = self.size.steps, self.size.block
        if not self.size.sobol:
            yield from repeat(np.empty((0, self.assets, block)), paths // block)
            return
        values, vectors = np.linalg.eigh(self.correlation)
        components = (vectors * np.sqrt(values))[:, ::-1]
        turn = np.linalg.solve(np.linalg.cholesky(self.correlation), components)
        in_time = bridge(steps)
        for z in sobol_normals(Task(paths, 0, seed), steps * self.assets, block):
            yield turn @ (in_time @ z.reshape(steps, -1)).reshape(steps, self.assets, block)

    def levels(self, x: np.ndarray) -> np.ndarray:
        """The spots over the strike, from ln(S/F) by date, asset and path."""
        return self.forwards[..., None] * np.exp(x)

    def train(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Longstaff and Schwartz's weights of the value of waiting, for each date but the last."""
        levels, weights = self.levels(x), []
        flows = np.maximum(levels[-1].max(0) - 1, 0)
        for date in reversed(range(self.dates - 1)):
            flows *= math.exp(-self.rate * self.times[0])
            paths = np.flatnonzero(levels[date].max(0) > 1)
            terms = np.array(regressors(levels[date][:, paths], v[date][:, paths]))
            weights.append(np.linalg.solve(terms @ terms.T, terms @ flows[paths]))
            flows[paths] = np.where(terms[1] > weights[-1] @ terms, terms[1], flows[paths])
        return np.array(weights[::-1])

    def exercise(
        self, x: np.ndarray, v: np.ndarray, weights: np.ndarray, stop: Stopper
    ) -> tuple[dict[str, float], np.ndarray]:
        """A block's price and the Greeks that need no other paths, and the price's slopes in x."""
        levels, paths = self.levels(x), np.arange(x.shape[2])

        def held(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
            date = stop(levels, v, weights)
            then = levels[date, :, paths]
            best = then.max(1)
            cash = (best > 1) * self.strike * np.exp(-self.rate * self.times[date]) / len(paths)
            return date, then.argmax(1), cash * best, cash

        def delta(asset: int, scale: float) -> float:
            scales = np.where(np.arange(self.assets) == asset, scale, 1)
            _, leader, stock, _ = held(levels * scales[:, None])
            return float(stock @ (leader == asset) / (scale * self.spots[asset]))

        date, leader, stock, cash = held(levels)
        price = (stock - cash).sum()
        theta = self.rate * price - stock @ self.drifts[leader]  # without the change in x
        values = {"price": price, "rate": cash @ self.times[date], "theta": theta}
        for i, spot in enumerate(self.spots):
            values[f"delta {i + 1}"] = stock @ (leader == i) / spot
            change = delta(i, 1 + SPOT_BUMP) - delta(i, 1 - SPOT_BUMP)
            values[f"gamma {i + 1}"] = change / (2 * SPOT_BUMP * spot)
        slopes = np.zeros_like(x)
        slopes[date, leader, paths] = stock
        return values, slopes

    def named(self, by_model: Any, by_pair: Any) -> dict[str, float]:
        return {
            f"{name.lower()} {i + 1}": float(slope)
            for i, slopes in enumerate(by_model)
            for name, slope in zip(PARAMETERS, slopes, strict=True)
        } | {
            f"correlation {i + 1} {j + 1}": float(slope)
            for (i, j), slope in zip(self.pairs, by_pair, strict=True)
        }


def summary(blocks: list[dict[str, float]]) -> Values:
    columns = {name: np.array([block[name] for block in blocks]) for name in blocks[0]}
    root = math.sqrt(len(blocks))
    return {n: Estimate(float(c.mean()), float(c.std(ddof=1)) / root) for n, c in columns.items()}
