"""What the peers that use NumPy share: Sobol's points, the bridge, QE's constants, the control."""

import math
from collections import deque
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.stats import qmc

from .work import DISCOUNT, KAPPA, RHO, SPOT, STRIKE, THETA, XI, Task

SOBOL_BITS = 30
PSI_SWITCH = 1.5


def sobol_blocks(task: Task, size: int) -> Iterator[np.ndarray]:
    """Yields the task's share of one scrambled sequence, as (paths, 2 * steps), inside (0, 1)."""
    engine = qmc.Sobol(2 * task.steps, bits=SOBOL_BITS, rng=task.seed)
    if task.part:
        engine.fast_forward(task.part * task.paths)
    for _ in range(task.paths // size):
        points = engine.random(size)
        points += 2.0 ** -(SOBOL_BITS + 1)
        yield points


def bridge(steps: int) -> np.ndarray:
    """The orthogonal matrix from a Brownian bridge's normals, end first, to those of the steps."""
    path = np.zeros((steps + 1, steps))
    path[steps, 0] = math.sqrt(steps)
    spans, column = deque([(0, steps)]), 1
    while spans:
        left, right = spans.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            share = (middle - left) / (right - left)
            path[middle] = (1 - share) * path[left] + share * path[right]
            path[middle, column] = math.sqrt(share * (right - middle))
            spans.extend([(left, middle), (middle, right)])
            column += 1
    return np.diff(path, axis=0)


@cache
def spot_first(steps: int, rho: float) -> np.ndarray:
    """From Sobol's normals to those of the variance and of the spot's own noise, step by step.

    Both are bridged, and they are rotated so that the first of each pair moves the spot.
    """
    rest = math.sqrt(1 - rho**2)
    return np.kron(bridge(steps), [[rho, rest], [rest, -rho]])


def qe_constants(
    steps: int, kappa: float = KAPPA, theta: float = THETA, xi: float = XI, rho: float = RHO
) -> tuple[float, ...]:
    """Andersen (2008): the next variance has mean m0 + m1 v and variance s0 + s1 v; K2; K3."""
    dt = 1 / steps
    decay = math.exp(-kappa * dt)
    s0 = theta * xi**2 * (1 - decay) ** 2 / (2 * kappa)
    s1 = xi**2 * decay * (1 - decay) / kappa
    k2 = dt / 2 * (kappa * rho / xi - 0.5) + rho / xi
    return theta * (1 - decay), decay, s0, s1, k2, dt / 2 * (1 - rho**2)


def controlled_price(log_returns: np.ndarray) -> float:
    """The call from ln(S/forward), with the forward as control and its weight by regression."""
    spot = SPOT * np.exp(log_returns, dtype=np.float64)
    payoff = np.maximum(spot - STRIKE * DISCOUNT, 0)
    mean = spot.mean()
    spot -= mean
    return float(payoff.mean() - (payoff @ spot) / (spot @ spot) * (mean - SPOT))
