"""What Numba and JAX share of the Asian and the barrier option: all but the loop over the steps."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .numba_math import inline, kernel
from .paths import PSI_SWITCH, qe_constants
from .trades import Trade

# Abramowitz and Stegun 26.2.19. The error in the normal distribution function is 1.5e-7.
TAIL = (5.383e-6, 4.88906e-5, 3.80036e-5, 0.0032776263, 0.0211410061, 0.049867347, 1.0)

# The contour of the geometric option's Fourier integral, for the trapezoidal rule.
CONTOUR = 4.5 + 1.5j * np.arange(40)

Function = Callable[..., Any]


def qe_step(sqrt: Function, log: Function, where: Function) -> Function:
    """QE with the martingale correction. The exponential case is common, so nothing branches."""

    def step(x: Any, v: Any, z1: Any, z2: Any, constants: Any) -> tuple[Any, Any]:
        m0, m1, s0, s1, k2, k3 = constants
        mean, spread, weight = m0 + m1 * v, s0 + s1 * v, k2 + 0.5 * k3
        far = spread > PSI_SWITCH * mean * mean
        centre = sqrt(abs(mean * mean - 0.5 * spread))  # a b^2
        # The quadratic case's a, or the exponential case's mean where it is not zero.
        scale = 0.5 * where(far, spread + mean * mean, spread) / where(far, mean, mean + centre)
        size = abs(z1)
        t = TAIL[0] * size + TAIL[1]
        t = (((t * size + TAIL[2]) * size + TAIL[3]) * size + TAIL[4]) * size + TAIL[5]
        t = 2 * (t * size + TAIL[6]) ** 16  # the inverse of the smaller tail
        odds = mean * t / (scale * where(z1 > 0, 1.0, t - 1))
        exponential = where(odds > 1, scale * log(odds), 0.0)
        after = where(far, exponential, abs(centre + z1 * (2 * sqrt(scale * centre) + scale * z1)))
        inverse = 1 / (1 - where(far, 1.0, 2.0) * weight * scale)
        moment = log(where(far, 1 + weight * mean * inverse, inverse))
        shift = where(far, moment, 0.5 * moment + weight * centre * inverse)
        return x - shift - 0.5 * k3 * v + k2 * after + sqrt(k3 * (v + after)) * z2, after

    return step


def survival(exp: Function, where: Function) -> Function:
    """The chance that a Brownian bridge between two heights above a barrier stays above it."""

    def chance(before: Any, after: Any, variance: Any) -> Any:
        exponent = 2 * before * after / (variance + 1e-300)
        return where(after > 0, 1 - exp(-where(abs(exponent) < 40, abs(exponent), 40.0)), 0.0)

    return chance


def constants_of(trade: Trade, steps: int) -> tuple[float, ...]:
    return qe_constants(steps, *trade.model[1:])


@cache
def interpolation(fixings: int, steps: int) -> np.ndarray:
    """The share of each step's end, after today, in each fixing, if paths are linear between."""
    places = np.arange(1, fixings + 1) * steps / fixings
    return np.maximum(1 - np.abs(places[:, None] - np.arange(steps + 1)), 0)


def average_weights(trade: Trade, steps: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Those of S/F in the arithmetic average and of ln(S/F) in the geometric; and its ln F."""
    fixings = int(trade.term("fixings"))
    growths, shares = (
        trade.rate * np.arange(1, fixings + 1) / fixings,
        interpolation(fixings, steps),
    )
    arithmetic = trade.spot / fixings * np.exp(growths) @ shares
    return arithmetic, np.ones(fixings) @ shares / fixings, math.log(trade.spot) + growths.mean()


@inline
def riccati(b: complex, constant: complex, slope: complex, half_square: float) -> complex:
    return constant + b * (slope + half_square * b)


@kernel
def log_moments(z: np.ndarray, fixings: int, model: Any) -> np.ndarray:
    """ln E[exp(z X)] for the average X of ln(S/F), by a Runge-Kutta step for each fixing."""
    v0, kappa, theta, xi, rho = model
    b, area, dt = np.zeros_like(z), np.zeros_like(z), 1 / fixings
    for left in range(1, fixings + 1):
        for i in range(z.size):
            a = z[i] * (left * dt)
            terms = 0.5 * a * (a - 1), rho * xi * a - kappa, 0.5 * xi * xi
            k1 = dt * riccati(b[i], *terms)
            k2 = dt * riccati(b[i] + 0.5 * k1, *terms)
            k3 = dt * riccati(b[i] + 0.5 * k2, *terms)
            k4 = dt * riccati(b[i] + k3, *terms)
            area[i] += dt * (b[i] + (k1 + k2 + k3) * (1 / 6))
            b[i] += (k1 + 2 * (k2 + k3) + k4) * (1 / 6)
    return v0 * b + kappa * theta * area


def geometric_means(trade: Trade, log_forward: float) -> tuple[float, float]:
    """The expected geometric average, and the expected payoff of the call on it."""
    z, strike = CONTOUR, trade.term("strike")
    moments = log_moments(np.append(z, 1), int(trade.term("fixings")), trade.model)
    terms = (np.exp(moments[:-1] + z * (log_forward - math.log(strike))) / (z * (z - 1))).real
    call = strike * z[1].imag / math.pi * (terms.sum() - terms[0] / 2)
    return math.exp(moments[-1].real + log_forward), float(call)


def regressed(samples: np.ndarray, known: list[float]) -> float:
    """The mean of the first row, corrected by the others, whose true means are known."""
    means = samples.mean(1)
    samples -= means[:, None]
    products = samples @ samples.T
    return float(
        means[0] - np.linalg.solve(products[1:, 1:], products[0, 1:]) @ (means[1:] - known)
    )


def asian_price(trade: Trade, weights: Any, total: np.ndarray, logs: np.ndarray) -> float:
    """The controls are both averages and the geometric call, at their prices for all fixings."""
    arithmetic, _, log_forward = weights
    samples = np.empty((4, total.size))
    samples[2], samples[3] = total, np.exp(logs + log_forward)
    np.maximum(samples[2:] - trade.term("strike"), 0, out=samples[:2])
    mean, call = geometric_means(trade, log_forward)
    return trade.discount * regressed(samples, [call, arithmetic.sum(), mean])


def barrier_price(trade: Trade, x: np.ndarray, alive: np.ndarray, hit: np.ndarray) -> float:
    """The control is the discounted spot, stopped at the barrier, whose mean is today's spot.

    `alive` is the chance of no hit, and `hit` is the value of 1 that is paid at the hit.
    """
    spot = trade.spot * np.exp(x)
    payoff = alive * np.maximum(spot - trade.term("strike") * trade.discount, 0)
    return regressed(np.stack([payoff, alive * spot + hit * trade.term("barrier")]), [trade.spot])
