"""jax.grad of an Asian call under a local volatility, by the spot and by the surface's nodes.

The nodes give a table of volatilities for each step, once. Blocks of paths that fit the cache are
differentiated by that table, and the sum of their gradients goes back to the nodes once.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .surface import Smile, nodes_at
from .with_jax import REAL, quantile
from .work import SPOT, STRIKE

BLOCK = 2048
CELLS = 128
TYPICAL_VOL = 0.25


def spread(time: Any) -> Any:
    """A step's table is evenly spaced in x/(spread + |x|), so that no search is needed."""
    return 2 * TYPICAL_VOL * time**0.5


def interpolation(smiles: Sequence[Smile], steps: int) -> tuple[Any, Any]:
    """For each element of the table, the node to its left and the share of the next."""
    evenly = np.clip(np.arange(CELLS + 1), 0.5, CELLS - 0.5) / (CELLS / 2) - 1
    places = []
    for step in range(steps):
        middle = (step + 0.5) / steps
        before = smiles[: bisect_left(smiles, middle, key=lambda smile: smile.maturity)]
        first, nodes = sum(len(smile.x) for smile in before), nodes_at(smiles, middle)[0]
        xs = spread((step + 1) / steps) * evenly / (1 - abs(evenly))
        places.append(first + np.interp(xs, nodes, np.arange(len(nodes))))
    left = np.floor(places).astype(np.int32)
    return left, np.array(places) - left


def table_of(log_vols: Any, left: Any, share: Any) -> Any:
    """For each cell, the volatility at its left end and its rise, so that one gather gets both."""
    vols = jnp.exp((1 - share) * log_vols[left] + share * log_vols.at[left + 1].get(mode="clip"))
    return jnp.stack([vols[:, :-1], jnp.diff(vols)], axis=-1)


@partial(jax.jit, static_argnums=3)
@partial(jax.value_and_grad, argnums=(0, 1))
def block(spot: Any, table: Any, key: Any, fixings: int) -> Any:
    steps, real = len(table), table.dtype
    words = jax.random.bits(key, (steps, BLOCK // 2), jnp.uint64)
    words = jax.lax.bitcast_convert_type(words, jnp.uint32).reshape(steps, BLOCK)
    moves = quantile((words.astype(real) + 0.5) * 2.0**-32) / math.sqrt(steps)
    spreads = spread(jnp.arange(1, steps + 1, dtype=real) / steps)

    def step(x: Any, inputs: Any) -> Any:
        row, width, move = inputs
        place = jnp.minimum(CELLS / 2 * (1 + x / (width + abs(x))), CELLS - 0.01)
        cell = place.astype(jnp.int32)
        ends = row.at[cell].get(mode="promise_in_bounds", wrap_negative_indices=False)
        vol = ends[:, 0] + (place - cell) * ends[:, 1]
        return x + vol * (move - vol / (2 * steps)), None

    def period(x: Any, inputs: Any) -> Any:
        x, _ = jax.lax.scan(jax.checkpoint(step), x, inputs)
        return x, jnp.exp(x)

    periods = [a.reshape(fixings, -1, *a.shape[1:]) for a in (table, spreads, moves)]
    _, growths = jax.lax.scan(period, jnp.zeros(BLOCK, real), periods)
    return jnp.maximum(spot * growths.mean(axis=0) - STRIKE, 0).mean()


@jax.jit
def pull_back(log_vols: Any, left: Any, share: Any, by_table: Any) -> Any:
    return jax.vjp(lambda nodes: table_of(nodes, left, share), log_vols)[1](by_table)[0]


def asian(
    paths: int, smiles: Sequence[Smile], fixings: int, steps: int, precision: str
) -> tuple[float, float]:
    """The price, and the sum of its derivatives by the nodes. The steps divide into the fixings."""
    log_vols = jnp.concatenate([jnp.array(smile.log_vol) for smile in smiles])
    left, share = interpolation(smiles, steps)
    table = jax.jit(table_of)(log_vols, left, share).astype(REAL[precision])
    spot, key = jnp.array(SPOT, table.dtype), jax.random.key(1, impl="threefry2x32")
    keys = [jax.random.fold_in(key, i) for i in range(max(paths // BLOCK, 1))]
    blocks = [block(spot, table, key, fixings) for key in keys]
    by_table = np.mean([by_table for _, (_, by_table) in blocks], axis=0, dtype=np.float64)
    by_nodes = pull_back(log_vols, left, share, by_table)
    return float(np.mean([price for price, _ in blocks])), float(by_nodes.sum())
