"""The Asian option and the barrier option in Numba, vectorised by hand.

Sobol's points decide the ends of a few periods, by a bridge. Random numbers fill in the steps.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import exotic_paths
from .numba_math import exp, inline, kernel, where
from .numba_random import box_muller, log, sobol_normals, xoshiro
from .paths import spot_first
from .trades import Trade
from .work import Estimate, Task

LANES = 512

qe_step = inline(exotic_paths.qe_step(math.sqrt, log, where))
survival = inline(exotic_paths.survival(exp, where))


def period_sums(task: Task, trade: Trade, periods: int) -> Iterator[np.ndarray]:
    """Yields blocks of the sums of the steps' normals, by period, motion and path."""
    matrix = math.sqrt(task.steps // periods) * spot_first(periods, trade.model[-1])
    for normals in sobol_normals(task, 2 * periods, min(LANES, task.paths)):
        yield (matrix @ normals).reshape(periods, 2, -1)


def generators(task: Task) -> np.ndarray:
    return np.random.SFC64(task.stream).random_raw((4, LANES))


@kernel
def split(rest: np.ndarray, left: int, s: np.ndarray, bits: np.ndarray, z: np.ndarray) -> None:
    """Draws a step's normals for bits.size paths, given the sums of the `left` that remain."""
    n, words, share = bits.size, bits.view(np.uint32), 1 / left
    if left > 1:
        xoshiro(s[0], s[1], s[2], s[3], bits)
        box_muller(words[:n], words[n:], z[0, :n], z[1, :n])
    spread = math.sqrt(1 - share)
    for motion in range(2):
        normals, sums = z[motion], rest[motion]
        for i in range(n):
            normals[i] = share * sums[i] + spread * normals[i]
            sums[i] -= normals[i]


@kernel
def advance(x: np.ndarray, v: np.ndarray, z1: np.ndarray, z2: np.ndarray, constants: Any) -> None:
    for i in range(x.size):
        x[i], v[i] = qe_step(x[i], v[i], z1[i], z2[i], constants)


@kernel
def averages(sums: np.ndarray, v0: float, constants: Any, weights: Any, s: np.ndarray) -> Any:
    arithmetic, geometric, _ = weights
    n, each = sums.shape[2], (len(arithmetic) - 1) // len(sums)
    x, v, z, bits = np.zeros(n), np.full(n, v0), np.zeros((2, n)), np.empty(n, np.uint64)
    total, logs, step = np.full(n, arithmetic[0]), np.zeros(n), 0
    for period in range(len(sums)):
        for left in range(each, 0, -1):
            split(sums[period], left, s, bits, z)
            advance(x, v, z[0], z[1], constants)
            step += 1
            of_spot, of_log = arithmetic[step], geometric[step]
            for i in range(n):
                total[i] += of_spot * exp(x[i])
                logs[i] += of_log * x[i]
    return total, logs


def asian(task: Task, trade: Trade, periods: int) -> Estimate:
    weights = exotic_paths.average_weights(trade, task.steps)
    inputs = trade.model[0], exotic_paths.constants_of(trade, task.steps), weights, generators(task)
    blocks = [averages(sums, *inputs) for sums in period_sums(task, trade, periods)]
    return Estimate(exotic_paths.asian_price(trade, weights, *np.concatenate(blocks, 1)))


@kernel
def watch(state: np.ndarray, old: np.ndarray, n: int, levels: Any, dt: float, df: float) -> None:
    x, v, alive, hit, old_x, old_v = state[0], state[1], state[2], state[3], old[0], old[1]
    for i in range(n):
        chance = survival(old_x[i] - levels[0], x[i] - levels[1], 0.5 * dt * (old_v[i] + v[i]))
        hit[i] += df * alive[i] * (1 - chance)
        alive[i] *= chance
    for i in range(n):
        old_x[i], old_v[i] = x[i], v[i]


@kernel
def knock_out(sums: np.ndarray, steps: int, terms: Any, constants: Any, s: np.ndarray) -> Any:
    """Paths that are out are moved behind the others after each period, and go no further."""
    v0, rate, level = terms
    n, dt, step = sums.shape[2], 1 / steps, 0
    state, old, z, rest = np.zeros((4, n)), np.empty((2, n)), np.zeros((2, n)), np.empty((2, n))
    state[1], state[2], path, bits = v0, 1.0, np.arange(n), np.empty(n, np.uint64)
    for period in range(len(sums)):
        for k in range(2):
            for i in range(n):
                rest[k, i], old[k, i] = sums[period, k, path[i]], state[k, i]
        whole = min(n + -n % 16, path.size)  # vectors, which may take in some that are out
        for left in range(steps // len(sums), 0, -1):
            split(rest, left, s, bits[:whole], z)
            advance(state[0, :whole], state[1], z[0], z[1], constants)
            step += 1
            levels = level - rate * dt * (step - 1), level - rate * dt * step
            watch(state, old, whole, levels, dt, math.exp(-rate * dt * (step - 0.5)))
        for i in range(n - 1, -1, -1):
            if state[2, i] == 0:
                n -= 1
                path[i] = path[n]
                for k in range(4):
                    state[k, i], state[k, n] = state[k, n], state[k, i]
    return state


def barrier(task: Task, trade: Trade, periods: int) -> Estimate:
    terms = trade.model[0], trade.rate, math.log(trade.term("barrier") / trade.spot)
    inputs = task.steps, terms, exotic_paths.constants_of(trade, task.steps), generators(task)
    blocks = [knock_out(sums, *inputs) for sums in period_sums(task, trade, periods)]
    x, _, alive, hit = np.concatenate(blocks, 1)
    return Estimate(exotic_paths.barrier_price(trade, x, alive, hit))
