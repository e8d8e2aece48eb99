"""pathwise with nothing but a tolerance: its time, its true error and its intervals."""

import math
from statistics import fmean, median
from typing import Any

from .convergence import Goal, over_seeds, rms_error
from .report import US, Row
from .team import Team, run_of
from .work import BenchmarkError, check_price

# A tolerance bounds noise and bias apart, so it may have to be cut for their RMS to reach it.
CUTS = (1, 0.85, 0.7, 0.5)
INTERVAL = 1.96  # standard errors on each side, for 95%


def summary(results: list[Any], goal: Goal, method: str, precision: str) -> Row:
    runs = [run_of(result) for result in results]
    check_price(f"{US} ({method})", over_seeds(runs), goal.error, goal.price)
    rms = rms_error(runs, goal)
    covered = fmean(abs(r["price"] - goal.price) <= INTERVAL * r["stderr"] for r in results)
    steps, paths = (round(median(r[key] for r in results)) for key in ("steps", "paths"))
    details = {"steps": steps, "paths": paths, "seeds": len(runs), "rms": rms, "covered": covered}
    details["bias"] = over_seeds(runs).price - goal.price
    note = f"{steps} steps; RMS {rms:.2g} at {paths} paths; "
    note += f"{covered:.0%} of {len(runs)} intervals cover"
    return Row(US, method, precision, fmean(r.seconds for r in runs), details, note)


def warm(team: Team, trade: str, goal: Goal, precision: str, budget: float) -> Row:
    """The mean over 400 seeds, or as many as `budget` seconds allow.

    The RMS error may exceed the goal by its own standard error.
    """
    for cut in CUTS:
        flag = f"--tolerance={cut * goal.error:g}"
        flags = flag, f"--precision={precision}", "--seeds=400", f"--budget={budget}s"
        row = summary(team.seeds(trade, *flags), goal, flag, precision)
        rms, noise = row.details["rms"], 1 / math.sqrt(2 * row.details["seeds"])
        if rms <= goal.error * (1 + noise):
            return row
    raise BenchmarkError(f"{US} ({flag}): the RMS error is {rms:.2g}, must be at most {goal.error}")


def cold(team: Team, trade_flags: list[str], like: Row) -> Row:
    """The same as a whole process, which starts, compiles and prints."""
    seeds = max(2, min(16, int(1 / like.value)))
    flags = *trade_flags, like.method
    seconds = fmean(team.whole_process(*flags, f"--seed={s}") for s in range(1, seeds + 1))
    return Row(US, "the same, as a whole process", "double", seconds, {"seeds": seeds})
