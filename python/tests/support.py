"""What several test files share."""

import json
import math
import os
import subprocess
from statistics import NormalDist
from typing import Any, NoReturn

import pytest

import pathwise as pw

MATURITIES = (0.25, 0.5, 1.0, 2.0)
STRIKES = (80.0, 90.0, 100.0, 110.0, 120.0)

HESTON = pw.Heston(v0=0.04, kappa=1.5, theta=0.04, xi=0.3, rho=-0.7)
HESTON_FLAGS = "--model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7"
BS = pw.BlackScholes(sigma=0.2)
BS_FLAGS = "--model black-scholes --params sigma=0.2"
CALL = pw.European(strike=100, maturity=1)

SCRIPT = """//pathwise:script 1

package payoffs

import "github.com/pathwise/pathwise/pricer/payoff"

type Call struct{ Strike float64 }

func (c *Call) Value(end payoff.Point) float64 { return max(end.Spot-c.Strike, 0) }
"""


def missing(what: str) -> NoReturn:
    (pytest.fail if os.environ.get("PATHWISE_REQUIRE_TOOLS") else pytest.skip)(f"needs {what}")


def command(words: str, *more: object) -> list[Any]:
    """Return the lines that the command prints with --json."""
    arguments = [pw.program(), *words.split(), *map(str, more), "--json"]
    done = subprocess.run(arguments, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def comparable(value: Any) -> Any:
    """Return a result without its timings, and without what only Python gets."""
    apart = {"seconds", "path_steps_per_second", "saved", "evidence", "residuals", "profits"}
    if isinstance(value, pw.Record):
        value = value.to_dict()
    if isinstance(value, dict):
        return {name: comparable(item) for name, item in value.items() if name not in apart}
    return [comparable(item) for item in value] if isinstance(value, list | pw.Table) else value


def black_scholes(strike: float, maturity: float, sign: int = 1, rate: float = 0.05) -> float:
    """Return the price at a spot of 100 and a volatility of 0.2."""
    deviation, paid = 0.2 * math.sqrt(maturity), strike * math.exp(-rate * maturity)
    d1, cdf = math.log(100 / paid) / deviation + deviation / 2, NormalDist().cdf
    return sign * (100 * cdf(sign * d1) - paid * cdf(sign * (d1 - deviation)))
