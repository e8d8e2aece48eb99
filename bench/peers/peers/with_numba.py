"""Numba, twice: with the functions that NumPy and SciPy supply, and with vectorisable ones."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from .numba_math import functions, kernel
from .numba_random import sobol_normals, xoshiro
from .paths import PSI_SWITCH, controlled_price, qe_constants, sobol_blocks, spot_first
from .work import DISCOUNT, KAPPA, RHO, SPOT, STRIKE, THETA, V0, XI, Estimate, Task, from_sums

LANES = 1024  # paths that advance together; their state stays in the first cache
SOBOL_LANES = 512


@cache
def euler_kernels(precision: str) -> dict[str, Any]:
    f = functions(precision)
    real, log, sincos = f.real, f.log, f.sincos

    @kernel
    def step(x: np.ndarray, v: np.ndarray, z1: np.ndarray, z2: np.ndarray, c: Any) -> None:
        dt, pull, theta, xi, rho, rest = c
        for i in range(x.size):
            plus = max(v[i], real(0))
            sd = math.sqrt(plus * dt)
            x[i] += sd * (rho * z1[i] + rest * z2[i]) - real(0.5) * dt * plus
            v[i] += pull * (theta - plus) + xi * sd * z1[i]

    @kernel
    def box_muller_step(
        x: np.ndarray, v: np.ndarray, w1: np.ndarray, w2: np.ndarray, c: Any
    ) -> None:
        dt, pull, theta, xi, rho, rest = c
        for i in range(x.size):
            plus = max(v[i], real(0))
            u = (real(w1[i]) + real(0.5)) * real(2.0**-32)
            # One root serves both the radius and the volatility.
            sd = math.sqrt(real(-2) * dt * log(u) * plus)
            word = np.int32(w2[i])
            sin, cos = sincos(real(word | np.int32(1)) * real(math.pi * 2.0**-32))
            cos = -cos if word & np.int32(1) else cos
            x[i] += sd * (rho * sin + rest * cos) - real(0.5) * dt * plus
            v[i] += pull * (theta - plus) + xi * sd * sin

    @kernel
    def ziggurat(x: np.ndarray, steps: int, v0: float, c: Any, rng: Any) -> None:
        v, z1, z2 = np.empty(LANES, real), np.empty(LANES, real), np.empty(LANES, real)
        for first in range(0, x.size, LANES):
            v[:] = v0
            for _ in range(steps):
                for i in range(LANES):
                    z1[i], z2[i] = rng.standard_normal(), rng.standard_normal()
                step(x[first : first + LANES], v, z1, z2, c)

    @kernel
    def vector(x: np.ndarray, steps: int, v0: float, c: Any, s: np.ndarray) -> None:
        v, bits = np.empty(LANES, real), np.empty(LANES, np.uint64)
        words = bits.view(np.uint32)
        s0, s1, s2, s3, w1, w2 = s[0], s[1], s[2], s[3], words[:LANES], words[LANES:]
        for first in range(0, x.size, LANES):
            v[:] = v0
            block = x[first : first + LANES]
            for _ in range(steps):
                xoshiro(s0, s1, s2, s3, bits)
                box_muller_step(block, v, w1, w2, c)

    return {"library": ziggurat, "vector": vector}


def euler(task: Task, style: str, precision: str) -> Estimate:
    real, dt = functions(precision).real, 1 / task.steps
    constants = tuple(map(real, (dt, KAPPA * dt, THETA, XI, RHO, math.sqrt(1 - RHO**2))))
    source = np.random.Generator(np.random.SFC64(task.stream))
    if style == "vector":
        source = source.integers(0, 2**64, (4, LANES), np.uint64)
    x = np.zeros(task.paths, real)
    euler_kernels(precision)[style](x, task.steps, V0, constants, source)
    payoff = np.maximum(SPOT * np.exp(x, dtype=np.float64) - STRIKE * DISCOUNT, 0)
    return from_sums(float(payoff.sum()), float(payoff @ payoff), task.paths)


@cache
def qe_kernel(style: str, precision: str) -> Any:
    """Andersen's QE with the martingale correction, from normals of shape (steps, paths)."""
    real = functions(precision).real
    log = functions(precision).log if style == "vector" else math.log

    @kernel
    def qe(x: np.ndarray, z1: np.ndarray, z2: np.ndarray, v0: float, c: Any) -> None:
        m0, m1, s0, s1, k2, k3 = c
        one, two, half = real(1), real(2), real(0.5)
        weight = k2 + half * k3
        v, after, shift = np.full(x.size, real(v0)), np.empty_like(x), np.empty_like(x)
        for t in range(z1.shape[0]):
            a1, a2, far = z1[t], z2[t], 0
            for i in range(x.size):
                mean, spread = m0 + m1 * v[i], s0 + s1 * v[i]
                far += spread > real(PSI_SWITCH) * mean * mean
                centre = math.sqrt(max(mean * mean - half * spread, real(0)))  # a b^2
                a = half * spread / (mean + centre)
                after[i] = centre + a1[i] * (two * math.sqrt(a * centre) + a * a1[i])
                below = one - two * weight * a
                shift[i] = half * log(below) - weight * centre / below
            # The exponential case is the rare one, and has a loop to itself.
            for i in range(x.size if far else 0):
                mean, spread = m0 + m1 * v[i], s0 + s1 * v[i]
                if spread > real(PSI_SWITCH) * mean * mean:
                    alive = 2 / (spread / (mean * mean) + 1)
                    beta, u = alive / mean, math.erfc(a1[i] / math.sqrt(2)) / 2
                    after[i] = max(math.log(alive / u), 0) / beta
                    shift[i] = -math.log(1 - alive + beta * alive / (beta - weight))
            for i in range(x.size):
                noise = math.sqrt(k3 * (v[i] + after[i])) * a2[i]
                x[i] += shift[i] - half * k3 * v[i] + k2 * after[i] + noise
                v[i] = after[i]

    return qe


def sobol_qe(task: Task, style: str, precision: str) -> Estimate:
    real = functions(precision).real
    qe, constants = qe_kernel(style, precision), tuple(map(real, qe_constants(task.steps)))
    if style == "vector":
        blocks = sobol_normals(task, 2 * task.steps, SOBOL_LANES, real)
    else:
        blocks = (ndtri(u).astype(real, copy=False).T for u in sobol_blocks(task, SOBOL_LANES))
    matrix = spot_first(task.steps, RHO)
    by_motion = np.vstack([matrix[::2], matrix[1::2]]).astype(real)
    x = np.zeros((task.paths // SOBOL_LANES, SOBOL_LANES), real)
    for block, normals in zip(x, blocks, strict=True):
        z = by_motion @ normals
        qe(block, z[: task.steps], z[task.steps :], V0, constants)
    return Estimate(controlled_price(x.ravel()))
