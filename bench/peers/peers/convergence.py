"""Finds the time in which a method reaches an RMS error, bias included."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from .report import Row
from .team import Contender, Run
from .work import TRUE_PRICE, BenchmarkError, Estimate, check_price


@dataclass(frozen=True)
class Goal:
    """A true price, and the RMS error to reach."""

    price: float
    error: float
    fewest_paths: int = 1 << 13  # a thread: one block of the peers


CALL = Goal(TRUE_PRICE, 0.001)


def rms_error(runs: Sequence[Run], goal: Goal) -> float:
    return math.sqrt(fmean((r.estimate.price - goal.price) ** 2 for r in runs))


def over_seeds(runs: Sequence[Run]) -> Estimate:
    prices = [r.estimate.price for r in runs]
    return Estimate(fmean(prices), stdev(prices) / math.sqrt(len(prices)))


@dataclass(frozen=True)
class Rung:
    paths: int
    rms: float
    seconds: float


def bracket(c: Contender, steps: int, seeds: int, threads: int = 1, goal: Goal = CALL) -> Row:
    """Doubles or halves the paths until the RMS error over the seeds crosses the target.

    Sobol's points come in powers of two, so the time is interpolated between those two sizes.
    """
    fewest = goal.fewest_paths * threads

    def rung(paths: int) -> Rung:
        if paths > 16 * max(c.paths, fewest):
            raise BenchmarkError(f"{c.peer}: the error is above {goal.error} at {paths // 2} paths")
        runs = [c.run(paths, steps, seed) for seed in range(1, seeds + 1)]
        check_price(
            f"{c.peer} ({c.method}, {c.precision})", over_seeds(runs), goal.error, goal.price
        )
        return Rung(paths, rms_error(runs, goal), fmean(r.seconds for r in runs))

    # Each thread's share is a power of two.
    coarse = fine = rung(threads << ((max(c.paths, fewest) // threads).bit_length() - 1))
    while fine.rms > goal.error:
        coarse, fine = fine, rung(fine.paths * 2)
    while coarse.rms <= goal.error:
        if coarse.paths == fewest:
            note = f"{steps} steps; RMS {coarse.rms:.2g} at {coarse.paths} paths, its smallest run"
            smallest = {"steps": steps, "seeds": seeds, "fine": vars(coarse)}
            return Row(c.peer, c.method, c.precision, coarse.seconds, smallest, note)
        coarse, fine = rung(coarse.paths // 2), coarse
    share = math.log(coarse.rms / goal.error) / math.log(coarse.rms / fine.rms)
    seconds = coarse.seconds * (fine.seconds / coarse.seconds) ** share
    details = {"steps": steps, "seeds": seeds, "coarse": vars(coarse), "fine": vars(fine)}
    note = f"{steps} steps; RMS {coarse.rms:.2g} at {coarse.paths} paths, {fine.rms:.2g} at twice"
    return Row(c.peer, c.method, c.precision, seconds, details, note)


def fastest(tries: Sequence[Callable[[], Row]]) -> Row:
    """The best of some settings. Those that miss the error are left out, unless all do."""
    rows, errors = [], []
    for attempt in tries:
        try:
            rows.append(attempt())
        except BenchmarkError as error:
            errors.append(error)
    if not rows:
        raise errors[0]
    return min(rows, key=lambda row: row.value)


def paths_needed(noise: float, bias: float, order: float, goal: Goal = CALL) -> float:
    """Solves bias^2 + (noise / paths^order)^2 = error^2."""
    return math.pow(noise / math.sqrt(goal.error**2 - bias**2), 1 / order)


def extrapolate(
    c: Contender, steps: int, bias: float, runs: Sequence[Run], goal: Goal = CALL
) -> Row:
    """For independent paths, from runs of `c.paths` that report their standard errors."""
    noise = math.sqrt(c.paths * fmean((r.estimate.stderr or math.nan) ** 2 for r in runs))
    mean = Estimate(fmean(r.estimate.price for r in runs), noise / math.sqrt(c.paths * len(runs)))
    check_price(f"{c.peer} ({c.method})", mean, abs(bias), goal.price)
    paths = paths_needed(noise, bias, order=0.5, goal=goal)
    seconds = min(r.seconds for r in runs) * paths / c.paths
    details = {"steps": steps, "bias": bias, "paths": paths, "paths_run": c.paths, **vars(mean)}
    note = f"{steps} step{'s' * (steps > 1)}; {paths:.1e} paths, extrapolated as 1/sqrt(n)"
    return Row(c.peer, c.method, c.precision, seconds, details, note, rough=True)


def extrapolate_unscrambled(c: Contender, steps: int, bias: float) -> Row:
    """For points with no seed to vary. Errors at five sizes go on as 1/n, the best case."""
    runs = {c.paths >> k: c.run(c.paths >> k, steps, 1) for k in range(5)}
    # It must at least do as well as independent paths, whose deviation is 12.
    last = Estimate(runs[c.paths].estimate.price, 12 / math.sqrt(c.paths))
    check_price(f"{c.peer} ({c.method})", last, abs(bias))
    errors = {n: r.estimate.price - TRUE_PRICE for n, r in runs.items()}
    noise = math.sqrt(fmean((n * (error - bias)) ** 2 for n, error in errors.items()))
    paths = paths_needed(noise, bias, order=1)
    seconds = paths * min(r.seconds / n for n, r in runs.items())
    details = {"steps": steps, "bias": bias, "paths": paths, "errors": errors}
    note = f"{steps} steps; {paths:.1e} paths, extrapolated as 1/n, the best case"
    return Row(c.peer, c.method, c.precision, seconds, details, note, rough=True)
