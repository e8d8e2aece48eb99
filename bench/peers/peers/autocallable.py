"""The worst-of autocallable to an RMS error of 1 bp, by CPU time on one thread."""

import math
from dataclasses import dataclass
from functools import partial
from statistics import fmean, stdev

from . import tolerance
from .baskets import PEERS
from .convergence import Goal, extrapolate, fastest, paths_needed
from .report import BY_HAND, Row, Table
from .team import Contender, Run, Team
from .work import BenchmarkError, Estimate, Terms, check_price

# The Numba peer's price, extrapolated to a step of zero. Its standard error is 0.00003.
GOAL = Goal(0.92922, 1e-4)
QUANTLIB_PATHS = 1000

Strides = tuple[int, ...]  # the days in a step, of one run or of two for Richardson's extrapolation
CANDIDATES = (1,), (3,), (9, 3), (21, 7)
TUNING_SCRAMBLES = 128


@dataclass(frozen=True)
class Tuned:
    """The peers' method, with the bias and the standard deviation of one scramble."""

    strides: Strides
    bias: float
    deviation: float


TUNED = Tuned((21, 7), 0.00006, 0.00045)


def extrapolated(strides: Strides, prices: tuple[float, ...]) -> float:
    """The bias of Milstein's scheme is in proportion to its step."""
    if len(strides) == 1:
        return prices[0]
    (long, short), (coarse, fine) = strides, prices
    return (long * fine - short * coarse) / (long - short)


def scrambles(
    team: Team, peer: str, terms: Terms, strides: Strides, count: int
) -> tuple[list[float], float]:
    """The price of each scramble, and the time of one."""
    name, seeds = f"{PEERS[peer]}.autocallable", range(1, count + 1)
    prices, seconds = zip(*(team.alone(name, terms, k, seeds)[0] for k in strides), strict=True)
    return [extrapolated(strides, each) for each in zip(*prices, strict=True)], sum(seconds)


def row(peer: str, tuned: Tuned, prices: list[float], seconds: float) -> Row:
    """The peer is credited with stopping exactly at the error, even within a scramble."""
    if abs(tuned.bias) >= GOAL.error:
        raise BenchmarkError(f"{peer}: steps of {tuned.strides} days are off by {tuned.bias:.2g}")
    estimate = Estimate(fmean(prices), tuned.deviation / math.sqrt(len(prices)))
    check_price(peer, estimate, GOAL.error, GOAL.price)
    needed = paths_needed(tuned.deviation, tuned.bias, 0.5, GOAL)
    method = f"Sobol, steps of {' and '.join(map(str, tuned.strides))} days"
    note = f"{needed:.1f} scrambles, each with the bias {tuned.bias:.2g} "
    note += f"and the deviation {tuned.deviation:.2g}"
    details = {"tuned": vars(tuned), "scrambles": needed, **vars(estimate)}
    return Row(peer, method, "double", seconds * needed, details, note)


def tune_anew(team: Team, terms: Terms) -> Tuned:
    def measured(strides: Strides) -> Row:
        prices, seconds = scrambles(team, BY_HAND, terms, strides, TUNING_SCRAMBLES)
        tuned = Tuned(strides, fmean(prices) - GOAL.price, stdev(prices))
        return row(BY_HAND, tuned, prices, seconds)

    return Tuned(**fastest([partial(measured, s) for s in CANDIDATES]).details["tuned"])


def compare(team: Team, quick: bool, tune: bool) -> Table:
    rows = [tolerance.warm(team, "worst-of", GOAL, "double", budget=5 if quick else 20)]
    terms = team.program("baskets", "worst-of")
    tuned = tune_anew(team, terms) if tune else TUNED
    for peer in PEERS:
        count = (16 if peer == BY_HAND else 8) // (4 if quick else 1)
        rows.append(row(peer, tuned, *scrambles(team, peer, terms, tuned.strides, count)))

    def quantlib(paths: int, *_: int) -> Run:
        return Run(*team.alone("quantlib_baskets.autocallable", terms, paths)[0])

    c = Contender("QuantLib", "plain paths alone", "double", QUANTLIB_PATHS, quantlib)
    days = len(terms["Product"]["Monitoring"])
    rows.append(extrapolate(c, days, 0, [c.run(c.paths, days, 1)], GOAL))
    return Table("worst-of", "A worst-of autocallable to 1 bp, one thread", "seconds", rows)
