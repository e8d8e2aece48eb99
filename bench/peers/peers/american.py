"""Implied volatilities of American options under Black-Scholes, on one thread."""

import json
import math
import random
from collections.abc import Sequence

from .report import US, Row, Table
from .team import Team
from .work import AmericanQuote, BenchmarkError, Scheme

WORST_ERROR = 1e-6  # of volatility, beyond which pathwise's time is not reported

# QdFpLegendreScheme's points, rounds, nodes and points for the price: the fastest for their errors
# of some 300 that were tried.
ECONOMIES: tuple[Scheme, ...] = (
    (14, 4, 7, 64),
    (14, 5, 7, 64),
    (16, 4, 8, 48),
    (14, 6, 7, 64),
    (25, 9, 8, 80),
    (25, 9, 10, 80),
    (25, 9, 12, 80),
)
TOLERANCES = (3e-5, 1e-5)


def draw(count: int) -> list[AmericanQuote]:
    """Listed options, from 2 standard deviations out of the money to 1 in it."""
    rng, quotes = random.Random(1), []
    for i in range(count):
        days, vol = round(7 * 104 ** rng.random()), 0.1 * 8 ** rng.random()
        kind, side = ("call", 1) if i % 2 else ("put", -1)
        strike = 100 * math.exp(side * rng.uniform(-1, 2) * vol * math.sqrt(days / 365))
        rate, dividend = rng.uniform(0.005, 0.06), rng.uniform(0.005, 0.04)
        quotes.append(AmericanQuote(kind, 100, strike, days, rate, dividend, vol))
    return quotes


def row(
    peer: str, method: str, quotes: Sequence[AmericanQuote], vols: Sequence[float], seconds: float
) -> Row:
    error = max(abs(vol - q.vol) for vol, q in zip(vols, quotes, strict=True))
    note = f"worst error {error:.1e}"
    return Row(peer, method, "double", len(quotes) / seconds, {"worst_error": error}, note)


def fastest_within(error: float, rows: Sequence[Row]) -> Row:
    if not (good := [r for r in rows if r.details["worst_error"] <= error]):
        raise BenchmarkError(f"{rows[0].peer}: no method is within {error:.1e} of every volatility")
    return max(good, key=lambda r: r.value)


def compare(team: Team, quick: bool) -> Table:
    priced, _ = team.alone("quantlib_american.prices", draw(200))
    quotes = [q for q in priced if q.time_value >= 0.01]  # less determines no volatility
    file = team.folder / "american.json"
    file.write_text(json.dumps([vars(q) for q in quotes]))
    ours = row(US, "American.ImpliedVol", quotes, **team.program("implied", str(file)))

    def secant(scheme: Scheme, tolerance: float) -> Row:
        job = quotes, scheme, tolerance, 2 if quick else 5
        (vols, seconds), _ = team.alone("quantlib_american.by_secant", *job)
        method = f"QdFpAmericanEngine, {scheme}, secant to {tolerance:.0e}"
        return row("QuantLib", method, quotes, vols, seconds)

    presets = [secant(scheme, TOLERANCES[0]) for scheme in ("fastScheme", "accurateScheme")]
    economies = [secant(scheme, tolerance) for scheme in ECONOMIES for tolerance in TOLERANCES]
    (vols, seconds), _ = team.alone("quantlib_american.built_in", quotes)
    rows = [
        fastest_within(WORST_ERROR, [ours]),
        fastest_within(ours.details["worst_error"], [*economies, *presets]),
        fastest_within(WORST_ERROR, [*economies, *presets]),
        *presets,
        row("QuantLib", "impliedVolatility", quotes, vols, seconds),
    ]
    title = f"Implied volatilities of {len(quotes)} American options, one thread"
    return Table("american", title, "a second", rows)
