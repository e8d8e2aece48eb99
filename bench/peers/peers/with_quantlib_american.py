"""American implied volatilities from QuantLib's engines."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import QuantLib as ql

from .with_quantlib import DAY_COUNT, TODAY, flat
from .work import AmericanQuote, Scheme


class Option:
    """A quote's option, whose volatility can be set."""

    def __init__(self, quote: AmericanQuote) -> None:
        self.quote, self.vol = quote, ql.SimpleQuote(quote.vol)
        self.kind = ql.Option.Call if quote.type == "call" else ql.Option.Put
        surface = ql.BlackConstantVol(TODAY, ql.NullCalendar(), ql.QuoteHandle(self.vol), DAY_COUNT)
        self.process = ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(quote.spot),
            flat(quote.dividend),
            flat(quote.rate),
            ql.BlackVolTermStructureHandle(surface),
        )
        self.option = ql.VanillaOption(
            ql.PlainVanillaPayoff(self.kind, quote.strike),
            ql.AmericanExercise(TODAY, TODAY + quote.days),
        )

    def using(self, scheme: Any) -> "Option":
        self.option.setPricingEngine(ql.QdFpAmericanEngine(self.process, scheme))
        return self

    def european(self) -> tuple[float, float]:
        """The volatility of the price if it were European, and Black's vega there."""
        q, years = self.quote, self.quote.days / 365
        forward = q.spot * math.exp((q.rate - q.dividend) * years)
        discount = math.exp(-q.rate * years)
        deviation = ql.blackFormulaImpliedStdDev(self.kind, q.strike, forward, q.price, discount)
        payoff = ql.PlainVanillaPayoff(self.kind, q.strike)
        vega = ql.BlackCalculator(payoff, forward, deviation, discount).vega(years)
        return deviation / math.sqrt(years), vega

    def implied(self, tolerance: float) -> tuple[float, float]:
        """The secant method from the European volatility, and the time inside the engine alone."""
        (vol, slope), seconds = self.european(), 0.0
        last: tuple[float, float] | None = None
        for _ in range(30):
            self.vol.setValue(vol)
            began = time.perf_counter()
            price = self.option.NPV()
            seconds += time.perf_counter() - began
            if last and price != last[1]:
                slope = (price - last[1]) / (vol - last[0])
            step, last = (self.quote.price - price) / slope, (vol, price)
            vol = max(vol + step, vol / 2)
            if abs(step) < tolerance:
                break
        return vol, seconds


def prices(quotes: Sequence[AmericanQuote]) -> list[AmericanQuote]:
    """The quotes with their prices, by the scheme of high precision."""
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    return [replace(q, price=Option(q).using(scheme).option.NPV()) for q in quotes]


def by_secant(
    quotes: Sequence[AmericanQuote], scheme: Scheme, tolerance: float, rounds: int
) -> tuple[list[float], float]:
    """The volatilities, and the sum over the quotes of the least time for each."""
    iteration = (
        getattr(ql.QdFpAmericanEngine, scheme)()
        if isinstance(scheme, str)
        else ql.QdFpLegendreScheme(*scheme)
    )
    options = [Option(q).using(iteration) for q in quotes]
    found = [
        min((o.implied(tolerance) for _ in range(rounds)), key=lambda r: r[1]) for o in options
    ]
    return [vol for vol, _ in found], sum(seconds for _, seconds in found)


def built_in(quotes: Sequence[AmericanQuote]) -> tuple[list[float], float]:
    """VanillaOption.impliedVolatility, which uses finite differences."""
    options = [Option(q) for q in quotes]
    began = time.perf_counter()
    vols = [o.option.impliedVolatility(o.quote.price, o.process, 1e-6) for o in options]
    return vols, time.perf_counter() - began
