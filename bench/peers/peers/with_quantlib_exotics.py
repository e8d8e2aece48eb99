"""QuantLib's engines for the Asian and the barrier option. None simulates a Heston barrier."""

from typing import Any

import QuantLib as ql

from .trades import Trade
from .with_quantlib import TODAY, flat
from .work import DAYS, Estimate, Task

EXPIRY = ql.EuropeanExercise(TODAY + DAYS)


def process(trade: Trade) -> Any:
    """Time runs faster, so that a year's fixings fall on 252 days in a row."""
    speed = 365 / DAYS
    *rates, rho = trade.model
    model, scheme = (
        (*(speed * x for x in rates), rho),
        ql.HestonProcess.QuadraticExponentialMartingale,
    )
    spot = ql.makeQuoteHandle(trade.spot)
    return ql.HestonProcess(flat(speed * trade.rate), flat(0), spot, *model, scheme)


def payoff(trade: Trade) -> Any:
    return ql.PlainVanillaPayoff(ql.Option.Call, trade.term("strike"))


def asian(task: Task, trade: Trade, control: bool) -> Estimate:
    dates = [TODAY + day for day in range(1, DAYS + 1)]
    average = ql.Average.Arithmetic
    option = ql.DiscreteAveragingAsianOption(average, 0.0, 0, dates, payoff(trade), EXPIRY)
    engine = ql.MCPRDiscreteArithmeticAPHestonEngine(
        process(trade),
        antitheticVariate=not control,
        requiredSamples=task.paths if control else max(2, task.paths // 2),
        seed=task.stream,
        controlVariate=control,
    )
    option.setPricingEngine(engine)
    return Estimate(option.NPV(), option.errorEstimate())


def barrier(trade: Trade, grid: tuple[int, ...]) -> float:
    option = ql.BarrierOption(ql.Barrier.DownOut, trade.term("barrier"), 0.0, payoff(trade), EXPIRY)
    option.setPricingEngine(ql.FdHestonBarrierEngine(ql.HestonModel(process(trade)), *grid))
    return float(option.NPV())
