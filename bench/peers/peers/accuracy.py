"""The standard call by simulation, to an RMS error of 0.001."""

from dataclasses import replace
from functools import cache, partial

from . import tolerance
from .convergence import CALL, bracket, extrapolate, extrapolate_unscrambled, fastest, over_seeds
from .report import BY_HAND, US, Row, Table
from .team import STANDARD_CALL, Contender, Run, Team, run_of
from .work import TRUE_PRICE, Task, check_price

SOBOL = "QE, Sobol, bridge, control"
STEPS = 24  # the peers' best
OTHER_STEPS = (20, 24, 28, 32, 40)  # which pathwise always tries by hand, and the peers with --tune


def by_hand(team: Team, precision: str, seeds: int) -> Row:
    @cache
    def runs(paths: int, steps: int) -> list[Run]:
        flags = f"--paths={paths}", f"--steps={steps}", f"--precision={precision}"
        return [run_of(r) for r in team.seeds("european", *flags, f"--seeds={seeds}")]

    def run(paths: int, steps: int, seed: int) -> Run:
        return runs(paths, steps)[seed - 1]

    c = Contender(US, "hand-picked --paths and --steps", precision, 1 << 16, run)
    return fastest([partial(bracket, c, steps, seeds, team.threads) for steps in OTHER_STEPS])


def scrambled(team: Team, precision: str, seeds: int, tune: bool) -> list[Row]:
    """The fastest peer decides the comparison, so it gets more seeds."""
    peers = (
        (BY_HAND, ("numba.sobol_qe", "vector"), 4 * seeds),
        ("Numba", ("numba.sobol_qe", "library"), seeds),
        ("JAX", ("jax.sobol_qe",), seeds),
    )
    rows, grids = [], OTHER_STEPS if tune else (STEPS,)
    for peer, function, count in peers:
        run = team.python(*function, precision, by_cpu=True)
        c = Contender(peer, SOBOL, precision, 1 << 16, run)
        rows.append(fastest([partial(bracket, c, steps, count, team.threads) for steps in grids]))
    return rows


def qe_bias(team: Team, steps: int, seeds: int) -> float:
    """Everyone's QE is the same scheme, and its bias is too small for the slow ones to measure."""
    run = team.python("numba.sobol_qe", "vector", "double")
    runs = [run(team.threads << 19, steps, 1000 + seed) for seed in range(seeds)]
    return over_seeds(runs).price - TRUE_PRICE


def slow_rows(team: Team, steps: int, bias: float, quick: bool) -> list[Row]:
    """Those whose full runs, over many seeds, would take from minutes to hours."""

    def row(c: Contender, steps: int = steps, bias: float = bias) -> Row:
        c = replace(c, paths=c.paths * team.threads)
        runs = [c.run(c.paths, steps, seed) for seed in range(1, 3 if quick else 6)]
        return extrapolate(c, steps, bias, runs)

    def quantlib_sobol(paths: int, steps: int, seed: int) -> Run:
        # Its sequence cannot be shared out, so it is credited with perfect scaling.
        estimate, seconds = team.alone("quantlib.sobol_qe", Task(paths, steps, seed))
        return Run(estimate, seconds / team.threads)

    def conditional(method: str, name: str) -> Contender:
        run = team.python("pyfeng.conditional", name)
        return Contender("PyFENG", f"conditional, {method}", "double", 1 << 18, run)

    pairs = team.python("quantlib.simulate", "QuadraticExponentialMartingale", True, warm_up=0)
    sobol = Contender("QuantLib", "QE, Sobol", "double", 1 << (16 if quick else 18), quantlib_sobol)
    whole_paths = team.python("pyfeng.whole_paths")
    general = [
        extrapolate_unscrambled(sobol, steps, bias),
        row(Contender("QuantLib", "QE, antithetic", "double", 1 << 14, pairs)),
        row(Contender("PyFENG", "QE, control", "double", 1 << 18, whole_paths)),
        row(
            Contender("plain Go", "QE, antithetic, control", "double", 1 << 18, team.plain_go("qe"))
        ),
    ]
    special = [
        row(conditional("QE", "HestonMcAndersen2008")),
        row(conditional("Choi-Kwok", "HestonMcChoiKwok2023PoisGe"), 1, 0),
    ]
    return general + [replace(r, specialised=True) for r in special]


def fourier_rows(team: Team) -> list[Row]:
    nothing = Task(0, 0, 0)
    tries = {
        US: [run_of(team.price("--method=exact")) for _ in range(5)],
        "QuantLib": [Run(*team.alone("quantlib.fourier", nothing)) for _ in range(20)],
        "PyFENG": [Run(*team.alone("pyfeng.fourier", nothing)) for _ in range(20)],
    }
    rows = []
    for peer, runs in tries.items():
        best = min(runs, key=lambda run: run.seconds)
        check_price(f"{peer} (Fourier)", best.estimate, bias=1e-6)
        details, note = vars(best.estimate), f"{best.estimate.price:.6f}"
        rows.append(Row(peer, "Fourier", "double", best.seconds, details, note, specialised=True))
    return rows


def compare(team: Team, quick: bool, tune: bool) -> Table:
    seeds, rows = 4 if quick else 24, []
    for precision in ("double",) if quick else ("double", "single"):
        rows.append(tolerance.warm(team, "european", CALL, precision, budget=1 if quick else 4))
        if precision == "double":
            rows.append(tolerance.cold(team, list(STANDARD_CALL), rows[0]))
        rows += [by_hand(team, precision, 2 * seeds), *scrambled(team, precision, seeds, tune)]
    rows += slow_rows(team, STEPS, qe_bias(team, STEPS, seeds=4 if quick else 16), quick)
    rows += fourier_rows(team)
    rows.sort(key=lambda row: (row.specialised, row.precision))
    return Table("accuracy", f"The standard call to an RMS error of {CALL.error}", "seconds", rows)
