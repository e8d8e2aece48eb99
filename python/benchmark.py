"""Measures what the Python package costs: python python/benchmark.py

It needs the installed package. It compares with QuantLib if that is installed, and with Go's own
time for the paths if Go is. On Linux it also gives the processor time of Python and the engine
together, which other work on the machine disturbs less.
"""

import functools
import os
import re
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pathwise as pw
from pathwise import _session

HESTON = pw.Heston(v0=0.04, kappa=1.5, theta=0.04, xi=0.3, rho=-0.7)
SPOT, RATE = 100, 0.05
QUANTLIB_SAMPLE = 50  # QuantLib prices one in so many, and its time is scaled up


class Run(NamedTuple):
    seconds: float
    processor: float
    result: Any

    def __str__(self) -> str:
        return f"{self.seconds * 1e3:.0f} ms ({self.processor * 1e3:.0f} ms of processor time)"


def processor_time() -> float:
    stat = Path(f"/proc/{_session.engine().process.pid}/stat")
    if not stat.exists():
        return float("nan")
    user, system = stat.read_text().rsplit(")", 1)[1].split()[11:13]
    return time.process_time() + (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def timed(work: Callable[[], Any]) -> Run:
    used, began = processor_time(), time.perf_counter()
    result = work()
    return Run(time.perf_counter() - began, processor_time() - used, result)


def best(work: Callable[[], Any]) -> Run:
    return min((timed(work) for _ in range(3)), key=lambda run: run.seconds)


def calls() -> None:
    """Time a price by Black's formula, which is nearly all overhead."""
    call, model = pw.European(strike=100, maturity=1), pw.BlackScholes(sigma=0.2)

    def one() -> float:
        began = time.perf_counter()
        pw.price(call, model, spot=SPOT, method="exact")
        return time.perf_counter() - began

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
    ours = best(lambda: pw.price(options, HESTON, spot=SPOT, rate=RATE, method="exact").price)
    print(f"{ours.result.size:,} exact Heston prices, {label}: {ours}")
    strikes, days, prices = (
        array.ravel()[::QUANTLIB_SAMPLE]
        for array in np.broadcast_arrays(strikes, days, ours.result)
    )
    try:
        theirs = best(lambda: quantlib(strikes.tolist(), days.tolist()))
    except ImportError:
        return
    print(
        f"  {theirs.seconds * QUANTLIB_SAMPLE / ours.seconds:.0f} times as fast as QuantLib "
        f"({theirs.processor * QUANTLIB_SAMPLE / ours.processor:.0f} by processor time; goal: 20), "
        f"and within {np.abs(prices - theirs.result).max():.1e} of it"
    )


def making_paths() -> float | None:
    """Return the seconds in which Go makes the same paths and throws them away."""
    if not shutil.which("go"):
        return None
    command = "go test ./cmd/internal/serve -run ^$ -bench PathsUnsent -benchtime 1x -count 3"
    printed = subprocess.check_output(command.split(), cwd=Path(__file__).parent.parent, text=True)
    return min(map(float, re.findall(r"(\d+) ns/op", printed))) / 1e9


def paths() -> None:
    making = making_paths()
    simulate = functools.partial(
        pw.simulate, HESTON, spot=SPOT, maturity=1, paths=100_000, steps=99
    )
    for variance, label in ((False, "spots"), (True, "spots and as many variances")):
        run = best(functools.partial(simulate, variance=variance))
        print(f"{run.result.spot.size:,} {label}: {run}")
        if making:
            print(f"  {run.seconds / making:.1f} times as long as making them (goal: 2)")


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
