"""Measures what the Python package costs: python python/benchmark.py

It needs the installed package, and QuantLib for the comparison with that.
"""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import pathwise as pw

HESTON = pw.Heston(v0=0.04, kappa=1.5, theta=0.04, xi=0.3, rho=-0.7)
SPOT, RATE = 100, 0.05
QUANTLIB_SAMPLE = 50  # QuantLib prices one in so many, and its time is scaled up


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def best(work: Callable[[], Any]) -> tuple[float, Any]:
    return min((timed(work) for _ in range(3)), key=lambda run: run[0])


def calls() -> None:
    """Time a price by Black's formula, which is all overhead."""
    call, model = pw.European(strike=100, maturity=1), pw.BlackScholes(sigma=0.2)

    def one() -> float:
        return timed(lambda: pw.price(call, model, spot=SPOT, method="exact"))[0]

    def first() -> float:
        pw.shutdown()
        return one()

    print(f"first call: {statistics.median(first() for _ in range(9)) * 1e3:.0f} ms (goal: 100)")
    print(f"later call: {statistics.median(one() for _ in range(2000)) * 1e3:.3f} ms (goal: 0.5)")


def quantlib(strikes: list[float], days: list[int]) -> list[float]:
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2026)
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        for rate in (RATE, 0)
    )
    process = ql.HestonProcess(*curves, ql.makeQuoteHandle(SPOT), *HESTON.params.values())
    engine = ql.AnalyticHestonEngine(ql.HestonModel(process))
    prices = []
    for strike, life in zip(strikes, days, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + life))
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return prices


def arrays(label: str, strikes: Any, days: Any) -> None:
    options = pw.European(strike=strikes, maturity=days / 365)
    ours, result = best(lambda: pw.price(options, HESTON, spot=SPOT, rate=RATE, method="exact"))
    print(f"{result.price.size:,} exact Heston prices, {label}: {ours * 1e3:.0f} ms")
    strikes, days, prices = (
        array.ravel()[::QUANTLIB_SAMPLE]
        for array in np.broadcast_arrays(strikes, days, result.price)
    )
    try:
        theirs, want = best(lambda: quantlib(strikes.tolist(), days.tolist()))
    except ImportError:
        print("  QuantLib is not installed")
        return
    print(
        f"  {theirs * QUANTLIB_SAMPLE / ours:.0f} times as fast as QuantLib (goal: 20); "
        f"they differ by at most {np.abs(prices - want).max():.1e}"
    )


def paths() -> None:
    """Compare the whole call with the time that the engine says it spent on making the paths."""
    whole, result = best(
        lambda: pw.simulate(HESTON, spot=SPOT, maturity=1, paths=40_000, steps=249)
    )
    print(
        f"{result.spot.size:,} spots and as many variances: {whole * 1e3:.0f} ms, "
        f"{whole / result.seconds:.2f} times the time of making them (goal: 2)"
    )


if __name__ == "__main__":
    calls()
    arrays(
        "1,000 strikes by 100 maturities",
        np.linspace(60, 160, 1000),
        np.arange(30, 1030, 10)[:, None],
    )
    random = np.random.default_rng(1)
    arrays("at random", random.uniform(60, 160, 100_000), random.integers(30, 1030, 100_000))
    paths()
