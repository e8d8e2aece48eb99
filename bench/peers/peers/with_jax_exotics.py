"""The Asian option and the barrier option in JAX, by the method of the Numba peer.

It borrows that peer's Sobol points and geometric price, which are faster than its own would be.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from . import exotic_paths
from .trades import Trade
from .with_jax_baskets import normals
from .with_numba_exotics import period_sums
from .work import Estimate, Task

qe_step = exotic_paths.qe_step(jnp.sqrt, jnp.log, jnp.where)
survival = exotic_paths.survival(jnp.exp, jnp.where)


def walk(seed: int, sums: Any, trade: Trade, steps: int, observe: Any, seen: Any) -> Any:
    """Returns the last ln(S/F), and what observe(seen, step, before, after) has gathered."""
    periods, _, lanes = sums.shape
    each, constants = steps // periods, exotic_paths.constants_of(trade, steps)
    z = sums[:, None] / each
    if each > 1:
        noise = normals(jax.random.key(seed), periods, each, 2, lanes)
        z += noise - noise.mean(1, keepdims=True)

    def step(state: Any, inputs: Any) -> Any:
        (before, seen), (number, z) = state, inputs
        after = jax.lax.optimization_barrier(qe_step(*before, z[0], z[1], constants))
        return (after, observe(seen, number, before, after)), None

    start = jnp.zeros(lanes), jnp.full(lanes, trade.model[0])
    inputs = jnp.arange(1, steps + 1), z.reshape(steps, 2, lanes)
    ((x, _), seen), _ = jax.lax.scan(step, (start, seen), inputs)
    return x, seen


@partial(jax.jit, static_argnums=(2, 3))
def averages(seed: int, sums: Any, trade: Trade, steps: int) -> Any:
    arithmetic, geometric, _ = map(jnp.asarray, exotic_paths.average_weights(trade, steps))

    def add(seen: Any, step: Any, _: Any, after: Any) -> Any:
        return seen[0] + arithmetic[step] * jnp.exp(after[0]), seen[1] + geometric[step] * after[0]

    zeros = jnp.zeros(sums.shape[2])
    return jnp.stack(walk(seed, sums, trade, steps, add, (zeros + arithmetic[0], zeros))[1])


@partial(jax.jit, static_argnums=(2, 3))
def knock_out(seed: int, sums: Any, trade: Trade, steps: int) -> Any:
    level, growth = math.log(trade.term("barrier") / trade.spot), trade.rate / steps

    def watch(seen: Any, step: Any, before: Any, after: Any) -> Any:
        heights = before[0] + growth * (step - 1) - level, after[0] + growth * step - level
        (alive, hit), chance = seen, survival(*heights, (before[1] + after[1]) / (2 * steps))
        return alive * chance, hit + jnp.exp(-growth * (step - 0.5)) * alive * (1 - chance)

    zeros = jnp.zeros(sums.shape[2])
    x, seen = walk(seed, sums, trade, steps, watch, (zeros + 1, zeros))
    return jnp.stack([x, *seen])


def blocks(simulate: Callable[..., Any], task: Task, trade: Trade, periods: int) -> np.ndarray:
    numbered = enumerate(period_sums(task, trade, periods), task.stream << 20)
    return np.concatenate([simulate(seed, sums, trade, task.steps) for seed, sums in numbered], 1)


def asian(task: Task, trade: Trade, periods: int) -> Estimate:
    weights = exotic_paths.average_weights(trade, task.steps)
    total, logs = blocks(averages, task, trade, periods)
    return Estimate(exotic_paths.asian_price(trade, weights, total, logs))


def barrier(task: Task, trade: Trade, periods: int) -> Estimate:
    return Estimate(exotic_paths.barrier_price(trade, *blocks(knock_out, task, trade, periods)))
