"""The workloads on several assets in Numba, vectorised by hand."""

import math
from typing import Any

import numpy as np

from . import best_of, worst_of
from .numba_math import inline, kernel
from .numba_random import box_muller, log, xoshiro
from .work import Size, Terms, Values

qe_step, regressors = inline(best_of.qe_step(math.sqrt, log)), inline(best_of.regressors)

BUMP = 1e-6


def generators(lanes: int, seed: int = 1) -> np.ndarray:
    return np.random.default_rng(seed).integers(0, 2**64, (4, lanes), np.uint64)


@kernel
def draw(s: np.ndarray, out: np.ndarray) -> None:
    """Fills rows with normals. Each is twice as long as there are generators."""
    n = s.shape[1]
    bits = np.empty(n, np.uint64)
    words = bits.view(np.uint32)
    for row in out:
        xoshiro(s[0], s[1], s[2], s[3], bits)
        box_muller(words[:n], words[n:], row[:n], row[n:])


@kernel
def combine(weights: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    weight, normals = weights[0], z[0]
    for i in range(out.size):
        out[i] = weight * normals[i]
    for k in range(1, weights.size):
        weight, normals = weights[k], z[k]
        for i in range(out.size if weight else 0):
            out[i] += weight * normals[i]


@kernel
def look_up(row: np.ndarray, x: np.ndarray, reach: float, scratch: Any) -> None:
    """The loads have a loop to themselves, since LLVM leaves a loop with them scalar."""
    cells, shares, lefts, rights = scratch
    density, last = (row.size - 1) / (2 * reach), row.size - 1.000001
    for i in range(x.size):
        place = min(max((x[i] + reach) * density, 0.0), last)
        cells[i], shares[i] = np.uint32(place), place - np.uint32(place)
    for i in range(x.size):
        lefts[i], rights[i] = row[cells[i]], row[cells[i] + np.uint32(1)]


@kernel
def milstein(x: np.ndarray, low: np.ndarray, w: np.ndarray, scratch: Any, c: Any) -> None:
    (_, shares, lefts, rights), (density, growth, shift) = scratch, c
    for i in range(x.size):
        rise = rights[i] - lefts[i]
        sd = lefts[i] + shares[i] * rise
        x[i] += sd * (w[i] + 0.5 * (rise * density * (w[i] * w[i] - 1) - sd))
        w[i] = x[i] + growth - shift * sd
    for i in range(x.size):
        low[i] = min(low[i], w[i])


@kernel
def period(x: np.ndarray, low: np.ndarray, sums: np.ndarray, market: Any, s: np.ndarray) -> None:
    deviations, growths, components, reach, shift = market
    steps, assets = growths.shape
    z, w = np.empty((assets, worst_of.BLOCK)), np.empty(worst_of.BLOCK)
    scratch = np.empty(w.size, np.uint32), np.empty(w.size), np.empty(w.size), np.empty(w.size)
    density = (deviations.shape[2] - 1) / (2 * reach)
    for first in range(0, low.size, w.size):
        last = first + w.size
        for step in range(steps):
            draw(s, z)
            share = 1 / (steps - step)
            spread = math.sqrt(1 - share)
            for k in range(assets):
                normals, rest = z[k], sums[k, first:last]
                for i in range(w.size):
                    normals[i] = share * rest[i] + spread * normals[i]
                    rest[i] -= normals[i]
            for a in range(assets):
                combine(components[a], z, w)
                look_up(deviations[step, a], x[a, first:last], reach, scratch)
                constants = density, growths[step, a], shift
                milstein(x[a, first:last], low[first:last], w, scratch, constants)


def autocallable(terms: Terms, stride: int, seeds: range) -> tuple[list[float], float]:
    note = worst_of.Note(terms, stride)
    source = generators(worst_of.BLOCK // 2)

    def advance(number: int, x: np.ndarray, low: np.ndarray, sums: np.ndarray) -> Any:
        tables = note.deviations[number], note.growths[number], note.components
        period(x, low, sums, (*tables, float(note.reach), note.shift), source)
        return x, low

    return worst_of.scrambles(note, advance, seeds)


@kernel
def qe(x: np.ndarray, v: np.ndarray, motion: np.ndarray, free: np.ndarray, c: np.ndarray) -> None:
    constants = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
    for i in range(x.size):
        x[i], v[i] = qe_step(x[i], v[i], motion[i], free[i], constants)


@kernel
def simulate(
    tracks: Any, dates: int, days: int, given: np.ndarray, s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ln(S/F) and the variance by date, track and path, all on one block's normals."""
    asset_of, motion_of, v0, constants, factor = tracks
    assets, paths = factor.shape[1], given.shape[2]
    x, v = np.zeros((dates, v0.size, paths)), np.empty((dates, v0.size, paths))
    z, motions = np.empty((2 * assets, paths)), np.empty((len(factor), paths))
    v[0] = v0.reshape(-1, 1)
    for date in range(dates):
        if date:
            x[date], v[date] = x[date - 1], v[date - 1]
        for day in range(days):
            draw(s, z[assets:] if len(given) else z)
            independent = given[date * days + day] if len(given) else z
            for m in range(len(factor)):
                combine(factor[m], independent, motions[m])
            for t in range(v0.size):
                motion, free = motions[motion_of[t]], z[assets + asset_of[t]]
                qe(x[date, t], v[date, t], motion, free, constants[t, min(date, 1)])
    return x, v


@kernel
def stop(levels: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
    dates = np.full(levels.shape[2], len(weights))
    for i in range(dates.size):
        for date in range(len(weights)):
            terms, waiting = regressors(levels[date, :, i], v[date, :, i]), 0.0
            for k in range(len(terms)):
                waiting += weights[date, k] * terms[k]
            if terms[1] > max(waiting, 0):
                dates[i] = date
                break
    return dates


def bumped_motion(option: best_of.Option, factor: np.ndarray, i: int, j: int) -> np.ndarray:
    """The row of asset j with its correlation with i bumped, if the other rows stay."""
    others = np.arange(option.assets) != j
    among, old = option.correlation[others][:, others], option.correlation[j]
    new = (old + BUMP * (np.arange(option.assets) == i))[others]
    before, after = np.linalg.solve(among, old[others]), np.linalg.solve(among, new)
    scale = math.sqrt((1 - after @ new) / (1 - before @ old[others]))
    return after @ factor[others] + scale * (factor[j] - before @ factor[others])


def tracks_of(option: best_of.Option, greeks: bool) -> tuple[np.ndarray, ...]:
    """The assets; and then one more path of one asset for each parameter, pair and theta."""
    factor = np.linalg.cholesky(option.correlation)
    rows = [(i, i, model, 0.0) for i, model in enumerate(option.models)]
    if greeks:
        bumps = BUMP * np.eye(len(best_of.PARAMETERS))
        aged = [(i, i, model, BUMP) for i, _, model, _ in rows]
        rows += [(i, i, model + bump, 0.0) for i, _, model, _ in rows for bump in bumps]
        rows += [(j, len(factor) + k, option.models[j], 0) for k, (_, j) in enumerate(option.pairs)]
        rows += aged
        factor = np.vstack([factor, *(bumped_motion(option, factor, *p) for p in option.pairs)])
    assets, motions, models, ages = map(np.array, zip(*rows, strict=True))
    steps = option.dt - np.outer(ages, [1 / option.days, 0])  # before the first date, and after it
    constants = np.broadcast_arrays(*best_of.qe_constants(models.T[..., None], steps, np.exp))
    return assets, motions, models[:, 0].copy(), np.stack(constants, -1), factor


def bermudan(terms: Terms, size: Size, seed: int) -> Values:
    option, source = best_of.Option(terms, size), generators(size.block // 2, seed)
    n, grid = option.assets, (option.dates, option.days)
    plain, tracks = tracks_of(option, greeks=False), tracks_of(option, greeks=True)
    sample = [simulate(plain, *grid, z, source) for z in option.normals(size.training, 2 * seed)]
    weights = option.train(*np.concatenate(sample, -1))
    results = []
    for z in option.normals(size.paths, 2 * seed + 1):
        x, v = simulate(tracks, *grid, z, source)
        values, slopes = option.exercise(x[:, :n], v[:, :n].copy(), weights, stop)
        date, asset, path = slopes.nonzero()
        moved = (x[date, :, path].T - x[date, asset, path]) * (tracks[0][:, None] == asset)
        changes = (moved @ slopes[date, asset, path] / BUMP)[n:]
        by_model, by_pair, by_age = np.split(changes, [option.models.size, -n])
        values["theta"] += by_age.sum()
        results.append(values | option.named(by_model.reshape(n, -1), by_pair))
    return best_of.summary(results)
