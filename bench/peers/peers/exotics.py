"""A daily Asian call and a continuous down-and-out call under the DAX fit, to 1 bp of the spot."""

from dataclasses import dataclass, replace
from functools import partial

from . import tolerance, trades
from .convergence import Goal, bracket, extrapolate, fastest
from .report import BY_HAND, Row, Table
from .team import Contender, Run, Team
from .work import BenchmarkError, Task

ERROR = 0.01
MODULES = {BY_HAND: "numba_exotics", "JAX": "jax_exotics"}


@dataclass(frozen=True)
class Tuned:
    """A peer's method. A grid is its steps, and the periods whose ends Sobol's points decide."""

    peer: str
    method: str
    paths: int
    seeds: int
    best: tuple[int, int]
    others: tuple[tuple[int, int], ...]  # which --tune tries too


FEW = (3, 3), (4, 4), (6, 6), (8, 8), (12, 6), (12, 12), (16, 8)
DAILY = (252, 4), (252, 6), (252, 12), (252, 21)
FINE = (256, 16), (256, 32), (320, 20), (320, 32), (384, 32), (512, 32)
TUNED = {
    "asian": (
        Tuned(BY_HAND, "fixings interpolated", 256, 400, (3, 3), FEW),
        Tuned(BY_HAND, "a step for each fixing", 512, 200, (252, 12), DAILY),
        Tuned("JAX", "fixings interpolated", 256, 200, (3, 3), FEW),
    ),
    "barrier": (
        Tuned(BY_HAND, "drops paths that are out", 1 << 15, 64, (256, 32), FINE),
        Tuned("JAX", "keeps all paths", 1 << 15, 16, (320, 32), FINE),
    ),
}

# FdHestonBarrierEngine's times, spots and variances. --tune also tries these shapes at other sizes.
FD_GRID = (20, 40, 20)
FD_SHAPES = (1, 2, 1), (1, 4, 1), (1, 4, 2), (1, 8, 2), (2, 4, 1), (1, 2, 2), (1, 8, 4)
FD_SIZES = (5, 7, 10, 14, 20, 28, 40, 56)


def simulated(team: Team, trade: trades.Trade, tuned: Tuned, quick: bool, tune: bool) -> Row:
    def row(steps: int, periods: int) -> Row:
        run = team.python(f"{MODULES[tuned.peer]}.{trade.product}", trade, periods, by_cpu=True)
        method = f"QE, Sobol in {periods} periods, {tuned.method}"
        c = Contender(tuned.peer, method, "double", tuned.paths, run)
        return bracket(c, steps, tuned.seeds // (4 if quick else 1), goal=goal_of(trade))

    grids = dict.fromkeys((tuned.best, *tuned.others) if tune else (tuned.best,))
    return fastest([partial(row, *grid) for grid in grids])


def goal_of(trade: trades.Trade) -> Goal:
    return Goal(trade.price, ERROR, fewest_paths=128)


def quantlib_asian(team: Team, trade: trades.Trade) -> list[Row]:
    """Its control's price is a fixed cost, which a run of two paths shows."""

    def run(control: bool, paths: int, steps: int, seed: int) -> Run:
        task = Task(paths, steps, seed)
        return Run(*team.cpu_timed("quantlib_exotics.asian", task, trade, control))

    rows, steps = [], int(trade.term("fixings"))
    for method, control in (("QE, antithetic", False), ("QE, geometric control", True)):
        c = Contender("QuantLib", method, "double", 4096, partial(run, control))
        fixed, runs = c.run(2, steps, 1).seconds, [c.run(c.paths, steps, s) for s in (1, 2)]
        runs = [replace(r, seconds=r.seconds - fixed) for r in runs]
        row = extrapolate(c, steps, 0, runs, goal_of(trade))
        rows.append(replace(row, value=row.value + fixed))
    return rows


def finite_differences(team: Team, trade: trades.Trade, tune: bool) -> Row:
    def row(grid: tuple[int, ...], rounds: int = 1) -> Row:
        runs = [team.cpu_timed("quantlib_exotics.barrier", trade, grid) for _ in range(rounds)]
        error = runs[0][0] - trade.price
        details, note = {"grid": grid, "error": error}, f"the grid {grid}; off by {error:.2g}"
        seconds = min(seconds for _, seconds in runs)
        return Row("QuantLib", "FdHestonBarrierEngine", "double", seconds, details, note)

    def sound(row: Row) -> bool:
        return bool(abs(row.details["error"]) <= ERROR)

    def coarsest(shape: tuple[int, ...]) -> Row:
        """The next finer grid must be good too, since an error may pass through zero by luck."""
        before = None
        for size in FD_SIZES:
            now = row(tuple(size * n for n in shape))
            if before and sound(before) and sound(now):
                return row(before.details["grid"], rounds=3)
            before = now
        raise BenchmarkError(f"QuantLib: no grid of the shape {shape} comes within {ERROR}")

    best = fastest([partial(coarsest, s) for s in FD_SHAPES]) if tune else row(FD_GRID, rounds=5)
    if not sound(best):
        raise BenchmarkError(f"QuantLib: {best.note}, must be within {ERROR}")
    return replace(best, specialised=True)


def compare(team: Team, product: str, quick: bool, tune: bool) -> Table:
    trade = trades.read(product)
    ours = tolerance.warm(team, product, goal_of(trade), "double", budget=3 if quick else 10)
    rows = [ours, tolerance.cold(team, trade.flags(), ours)]
    rows += [simulated(team, trade, tuned, quick, tune) for tuned in TUNED[product]]
    if product == "asian":
        name, rows = "A daily Asian call", rows + quantlib_asian(team, trade)
    else:
        name, rows = "A down-and-out call", [*rows, finite_differences(team, trade, tune)]
    return Table(product, f"{name} under the DAX fit to an RMS error of {ERROR}", "seconds", rows)
