"""The Bermudan best-of on several assets, by CPU time on one thread."""

import math
from itertools import combinations
from typing import Any

from .report import BY_HAND, US, Row, Table
from .team import Team
from .work import BenchmarkError, Estimate, Terms, Values

PEERS = {BY_HAND: "numba_baskets", "JAX": "jax_baskets"}

# What two results may differ by beyond their noise, as shares of pathwise's.
POLICY_LOSS = 0.005
GREEK_BIAS = 0.05  # from wide bumps on one side, and from holding the exercise on the other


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


def pathwise(team: Team, workload: str, runs: int) -> tuple[Terms, Values, float]:
    result = team.program("baskets", f"--device={team.device}", f"--runs={runs}", workload)
    return team.program("baskets", workload), values_of(result), result["Seconds"]


def fastest(team: Team, name: str, terms: Terms, runs: int) -> tuple[Values, float]:
    team.alone(name, terms, True)  # compiles
    return min((team.cpu_timed(name, terms, False) for _ in range(runs)), key=lambda run: run[1])


def compare_best_of(team: Team, quick: bool) -> Table:
    runs = 1 if quick else 3
    terms, ours, seconds = pathwise(team, "best-of", runs)
    rows = [row(US, "central bumps, hedged", ours, seconds)]
    for (peer, module), method in zip(PEERS.items(), ("one-sided bumps", "vjp"), strict=True):
        values, seconds = fastest(team, f"{module}.bermudan", terms, runs)
        rows.append(row(peer, method, values, seconds, check(peer, values, ours, POLICY_LOSS)))
    title = f"A Bermudan best-of with {len(ours) - 1} Greeks, one thread"
    return Table("best-of", title, "seconds", rows)
