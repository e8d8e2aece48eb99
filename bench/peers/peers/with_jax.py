"""JAX on the CPU: jit and scan, over blocks of paths that fit the cache."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfinv, ndtr, ndtri

from .paths import PSI_SWITCH, controlled_price, qe_constants, sobol_blocks, spot_first
from .work import DISCOUNT, KAPPA, RHO, SPOT, STRIKE, THETA, V0, XI, Estimate, Task, from_sums

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)

BLOCK = 8192
REAL = {"double": jnp.float64, "single": jnp.float32}


def quantile(u: Any) -> Any:
    """The faster of JAX's two in each precision. Without the barrier XLA repeats it at each use."""
    if u.dtype == jnp.float64:
        z = ndtri(u)
    else:
        inside = 1 - float(jnp.finfo(u.dtype).epsneg)
        z = math.sqrt(2) * erfinv(jnp.clip(2 * u - 1, -inside, inside))
    return jax.lax.optimization_barrier(z)


def normal_pairs(key: Any, real: Any) -> Any:
    """From 32 bits each, like pathwise's. It is faster than jax.random.normal."""
    words = jax.lax.bitcast_convert_type(jax.random.bits(key, (BLOCK,), jnp.uint64), jnp.uint32)
    return quantile((words.T.astype(real) + 0.5) * 2.0**-32)


@partial(jax.jit, static_argnums=(1, 2, 3))
def euler_block(key: Any, steps: int, real: Any, normal: Any) -> Any:
    dt = 1 / steps

    def step(state: Any, key: Any) -> Any:
        x, v = state
        z1, z2 = normal_pairs(key, normal).astype(real)
        plus = jnp.maximum(v, 0)
        sd = jnp.sqrt(plus * dt)
        x += sd * (RHO * z1 + math.sqrt(1 - RHO**2) * z2) - plus * (dt / 2)
        return (x, v + KAPPA * dt * (THETA - plus) + XI * sd * z1), None

    start = jnp.zeros(BLOCK, real), jnp.full(BLOCK, V0, real)
    (x, _), _ = jax.lax.scan(step, start, jax.random.split(key, steps))
    payoff = jnp.maximum(SPOT * jnp.exp(x) - STRIKE * DISCOUNT, 0).astype(jnp.float64)
    return jnp.stack([payoff.sum(), payoff @ payoff])


def euler(task: Task, precision: str, normals: str) -> Estimate:
    key = jax.random.key(task.stream, impl="threefry2x32")
    blocks = [
        euler_block(jax.random.fold_in(key, block), task.steps, REAL[precision], REAL[normals])
        for block in range(task.paths // BLOCK)
    ]
    total, squares = np.sum(blocks, axis=0)
    return from_sums(float(total), float(squares), task.paths)


@partial(jax.jit, static_argnums=(1, 2))
def qe_block(points: Any, steps: int, real: Any) -> Any:
    """Andersen's QE with the martingale correction."""
    m0, m1, s0, s1, k2, k3 = qe_constants(steps)
    weight = k2 + k3 / 2

    def step(state: Any, z: Any) -> Any:
        x, v = state
        mean, spread = m0 + m1 * v, s0 + s1 * v
        far = spread > PSI_SWITCH * mean * mean
        centre = jnp.sqrt(jnp.maximum(mean * mean - spread / 2, 0))  # a b^2
        a = spread / 2 / (mean + centre)
        below = 1 - 2 * weight * a
        near = (
            centre + z[0] * (2 * jnp.sqrt(a * centre) + a * z[0]),
            jnp.log(below) / 2 - weight * centre / below,
        )

        def with_exponential() -> Any:
            alive = 2 / (spread / (mean * mean) + 1)
            beta = alive / mean
            after = jnp.maximum(jnp.log(alive / ndtr(-z[0])), 0) / beta
            shift = -jnp.log(1 - alive + beta * alive / (beta - weight))
            return jnp.where(far, after, near[0]), jnp.where(far, shift, near[1])

        after, shift = jax.lax.cond(far.any(), with_exponential, lambda: near)
        x += shift - k3 / 2 * v + k2 * after + jnp.sqrt(k3 * (v + after)) * z[1]
        return (x, after), None

    normals = quantile(points.astype(real))
    z = (spot_first(steps, RHO).astype(real) @ normals.T).reshape(steps, 2, BLOCK)
    (x, _), _ = jax.lax.scan(step, (jnp.zeros(BLOCK, real), jnp.full(BLOCK, V0, real)), z)
    return x


def sobol_qe(task: Task, precision: str) -> Estimate:
    blocks = [qe_block(u, task.steps, REAL[precision]) for u in sobol_blocks(task, BLOCK)]
    return Estimate(controlled_price(np.concatenate(blocks)))
