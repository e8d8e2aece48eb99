"""The workloads on several assets in JAX. Normals are drawn in single precision, its faster way."""

from functools import partial
from itertools import count
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from . import best_of, worst_of
from .with_jax import quantile
from .work import Size, Terms, Values

qe_step = best_of.qe_step(jnp.sqrt, jnp.log)


def normals(key: Any, *shape: int) -> Any:
    pairs = jax.random.bits(key, (*shape[:-1], shape[-1] // 2), jnp.uint64)
    words = jax.lax.bitcast_convert_type(pairs, jnp.uint32).reshape(shape)
    return quantile((words.astype(jnp.float32) + 0.5) * 2.0**-32).astype(jnp.float64)


@jax.jit
def period(seed: int, x: Any, low: Any, sums: Any, market: Any) -> Any:
    deviations, growths, components, reach, shift = market
    steps, assets, nodes = deviations.shape
    density = (nodes - 1) / (2 * reach)

    def milstein(state: Any, today: Any) -> Any:
        (x, low, rest), (key, share, rows, growth) = state, today
        z = share * rest + jnp.sqrt(1 - share) * normals(key, *x.shape)
        z = jax.lax.optimization_barrier(z)
        w = sum(components[:, k, None] * z[k] for k in range(assets))
        place = jnp.clip((x + reach) * density, 0, nodes - 1.000001)
        cell = place.astype(jnp.int32)
        left, right = (
            jnp.take_along_axis(rows, at, 1, mode="promise_in_bounds") for at in (cell, cell + 1)
        )
        sd = left + (place - cell) * (right - left)
        x += sd * (w + ((right - left) * density * (w * w - 1) - sd) / 2)
        for a in range(assets):
            low = jnp.minimum(low, x[a] + growth[a] - shift * sd[a])
        return (x, low, rest - z), None

    keys, shares = jax.random.split(jax.random.key(seed), steps), 1 / np.arange(steps, 0, -1)
    (x, low, _), _ = jax.lax.scan(milstein, (x, low, sums), (keys, shares, deviations, growths))
    return x, low


def autocallable(terms: Terms, stride: int, seeds: range) -> tuple[list[float], float]:
    note = worst_of.Note(terms, stride)
    keys = count()
    markets = [
        jax.device_put((*tables, note.components, float(note.reach), note.shift))
        for tables in zip(note.deviations, note.growths, strict=True)
    ]

    def advance(number: int, *state: np.ndarray) -> Any:
        parts = (np.split(a, a.shape[-1] // worst_of.BLOCK, -1) for a in state)
        done = [period(next(keys), *block, markets[number]) for block in zip(*parts, strict=True)]
        return tuple(np.concatenate(column, -1) for column in zip(*done, strict=True))

    return worst_of.scrambles(note, advance, seeds)


@partial(jax.jit, static_argnums=(0,))
def simulate(sizes: Any, seed: int, given: Any, models: Any, correlation: Any, age: Any) -> Any:
    """ln(S/F) and the variance by date, asset and path."""
    (dates, days, dt), paths = sizes, given.shape[2]
    factor, assets, model = jnp.linalg.cholesky(correlation), len(models), models.T[..., None]

    def to_date(state: Any, inputs: Any) -> Any:
        key, step, motions = inputs
        constants = best_of.qe_constants(model, step, jnp.exp)

        @partial(jax.checkpoint, prevent_cse=False)
        def day(state: Any, z: Any) -> Any:
            return qe_step(*state, factor @ z[0], z[1], constants), None

        if len(given):
            z = jnp.stack([motions, normals(key, days, assets, paths)], 1)
        else:
            z = normals(key, days, 2, assets, paths)
        state, _ = jax.lax.scan(day, state, z)
        return state, state

    x, steps = jnp.zeros((assets, paths)), jnp.full(dates, dt).at[0].add(-age / days)
    keys = jax.random.split(jax.random.key(seed), dates)
    by_date = given.reshape(dates, len(given) // dates, assets, paths)
    return jax.lax.scan(to_date, (x, x + model[0]), (keys, steps, by_date))[1]


@jax.jit
def first_exercise(levels: Any, v: Any, weights: Any) -> Any:
    terms = best_of.regressors(levels[:-1].swapaxes(0, 1), v[:-1].swapaxes(0, 1))
    waiting = sum(weights[:, k, None] * term for k, term in enumerate(terms))
    dates = jnp.arange(len(weights))[:, None]
    return jnp.where(terms[1] > jnp.maximum(waiting, 0), dates, len(weights)).min(0)


def stop(levels: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(first_exercise(levels, v, weights))


def bermudan(terms: Terms, size: Size, seed: int) -> Values:
    option, seeds = best_of.Option(terms, size), count(seed << 20)
    sizes, inputs = (option.dates, option.days, option.dt), (option.models, option.correlation, 0.0)
    training = option.normals(size.training, 2 * seed)
    sample = [simulate(sizes, next(seeds), z, *inputs) for z in training]
    weights = option.train(*np.concatenate(sample, -1))
    results = []
    for z in option.normals(size.paths, 2 * seed + 1):
        paths, pull_back = jax.vjp(partial(simulate, sizes, next(seeds), z), *inputs)
        x, v = map(np.asarray, paths)
        values, slopes = option.exercise(x, v, weights, stop)
        by_model, by_entry, by_age = map(np.asarray, pull_back((slopes, np.zeros_like(v))))
        values["theta"] += float(by_age)
        by_pair = [by_entry[i, j] + by_entry[j, i] for i, j in option.pairs]
        results.append(values | option.named(by_model, by_pair))
    return best_of.summary(results)
