"""The Bermudan best-of on several assets, by CPU time on one thread."""

import math
import statistics
from dataclasses import replace
from itertools import combinations, product
from typing import Any

from .report import BY_HAND, US, Row, Table
from .team import Team
from .work import BenchmarkError, Estimate, Size, Terms, Values

PEERS = {BY_HAND: "numba_baskets", "JAX": "jax_baskets"}

# What two results may differ by beyond their noise, as shares of pathwise's.
POLICY_LOSS = 0.005
GREEK_BIAS = 0.05  # from holding the dates of policies that differ

TOLERANCE = 0.05
TRUE_PRICE = 14.97  # see README.md
TUNED = Size(steps=96, training=32768, paths=16384, sobol=True)


def values_of(result: Any) -> Values:
    """From the JSON of a pricer.Result."""
    named = {"price": {"Value": result["Price"], "StdErr": result["StdErr"]}}
    if greeks := result["Greeks"]:
        named |= {"theta": greeks["Theta"], "rate": greeks["Rate"]}
        for i, asset in enumerate(greeks["Assets"], 1):
            own = {"delta": asset["Delta"], "gamma": asset["Gamma"]} | asset["Parameters"]
            named |= {f"{name} {i}": estimate for name, estimate in own.items()}
        for i, j in combinations(range(len(greeks["Assets"])), 2):
            named[f"correlation {i + 1} {j + 1}"] = greeks["Correlation"][i][j]
    return {name: Estimate(e["Value"], e["StdErr"]) for name, e in named.items()}


def check(peer: str, theirs: Values, ours: Values, price_share: float) -> float:
    """Fails unless all agree within four standard errors and a share. Returns the most errors."""
    if theirs.keys() != ours.keys():
        raise BenchmarkError(f"{peer}: only one side has {sorted(theirs.keys() ^ ours.keys())}")
    most = 0.0
    for name, our in ours.items():
        their, share = theirs[name], price_share if name == "price" else GREEK_BIAS
        gap, noise = abs(their.price - our.price), math.hypot(their.stderr or 0, our.stderr or 0)
        if not gap <= (allowed := 4 * noise + share * abs(our.price)) < math.inf:
            raise BenchmarkError(
                f"{peer}: {name} is {their.price:.6g}, must be within {allowed:.2g} of "
                f"pathwise's {our.price:.6g}"
            )
        most = max(most, gap / noise)
    return most


def row(peer: str, method: str, values: Values, seconds: float, apart: float = 0) -> Row:
    note = f"{values['price'].price:.5f} ± {values['price'].stderr:.5f}"
    if apart:
        note += f", at most {apart:.1f} standard errors from pathwise"
    details = {name: vars(estimate) for name, estimate in values.items()}
    return Row(peer, method, "double", seconds, details, note)


Runs = list[tuple[Values, float]]  # by seed, with the seconds


def pathwise(team: Team, seeds: int, tolerance: float = 0) -> Runs:
    flags = f"--device={team.device}", f"--seeds={seeds}", f"--tolerance={tolerance}"
    return [(values_of(r), r["Seconds"]) for r in team.program("baskets", *flags, "best-of")]


def peer_runs(team: Team, module: str, terms: Terms, size: Size, seeds: int) -> Runs:
    name, small = f"{module}.bermudan", 2 * size.block
    team.alone(name, terms, replace(size, training=small, paths=small), 0)  # compiles
    return [team.cpu_timed(name, terms, size, seed) for seed in range(1, seeds + 1)]


def compare_best_of(team: Team, quick: bool) -> Table:
    seeds, terms = 1 if quick else 3, team.program("baskets", "best-of")
    ours, seconds = min(pathwise(team, seeds), key=lambda run: run[1])
    rows = [row(US, "adjoint, hedged", ours, seconds)]
    size = Size(terms["Steps"], terms["Paths"], terms["Paths"], sobol=False)
    for (peer, module), method in zip(PEERS.items(), ("one-sided bumps", "vjp"), strict=True):
        values, seconds = min(peer_runs(team, module, terms, size, seeds), key=lambda run: run[1])
        rows.append(row(peer, method, values, seconds, check(peer, values, ours, POLICY_LOSS)))
    title = f"A Bermudan best-of with {len(ours) - 1} Greeks, one thread"
    return Table("best-of", title, "seconds", rows)


def price_error(runs: Runs) -> float:
    return math.sqrt(statistics.fmean((v["price"].price - TRUE_PRICE) ** 2 for v, _ in runs))


def mean_seconds(runs: Runs) -> float:
    return statistics.fmean(seconds for _, seconds in runs)


def over_seeds(runs: Runs) -> Values:
    """The mean of each number, with the standard deviation of one run."""
    columns = {name: [values[name].price for values, _ in runs] for name in runs[0][0]}
    return {n: Estimate(statistics.fmean(c), statistics.stdev(c)) for n, c in columns.items()}


def tolerance_row(peer: str, method: str, runs: Runs) -> Row:
    values, note = over_seeds(runs), f"RMS error {price_error(runs):.3f}; scatter of"
    for kind in ("delta", "gamma", "v0", "correlation", "rate"):
        squares = [(e.stderr or 0) ** 2 for name, e in values.items() if name.split()[0] == kind]
        note += f" {kind} {math.sqrt(statistics.fmean(squares)):.2g}"
    details = {name: vars(estimate) for name, estimate in values.items()}
    return Row(peer, method, "double", mean_seconds(runs), details, note)


def tuned(team: Team, terms: Terms, seeds: int) -> Size:
    """The fastest size with which the Numba peer reaches the tolerance."""
    reached = {}
    for steps, training in product((48, 96), (32768, 65536)):
        for paths in (16384, 32768):
            size = Size(steps, training, paths, sobol=True)
            runs = peer_runs(team, PEERS[BY_HAND], terms, size, seeds)
            if price_error(runs) <= TOLERANCE:
                reached[size] = mean_seconds(runs)
                break
    return min(reached, key=reached.__getitem__)


def compare_to_tolerance(team: Team, quick: bool, tune: bool) -> Table:
    seeds, terms = 8 if quick else 32, team.program("baskets", "best-of")
    size, ours = tuned(team, terms, seeds) if tune else TUNED, pathwise(team, seeds, TOLERANCE)
    rows = [tolerance_row(US, "only --tolerance", ours)]
    for peer, module in PEERS.items():
        runs = peer_runs(team, module, terms, size, seeds)
        check(peer, over_seeds(runs), over_seeds(ours), POLICY_LOSS)
        method = f"Sobol, {size.training} + {size.paths} paths of {size.steps} steps"
        rows.append(tolerance_row(peer, method, runs))
    title = f"That best-of to an RMS error of {TOLERANCE} in its price, one thread"
    return Table("best-of-tolerance", title, "seconds", rows)
