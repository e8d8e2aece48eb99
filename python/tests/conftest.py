"""Fixtures. The tests need only the installed package, and skip what needs more.

PATHWISE_REPOSITORY names a checkout, for the manual and the notebook, if the tests are not in one.
With PATHWISE_REQUIRE_TOOLS=1 a missing checkout or nats-server is a failure.
"""

import csv
import math
import os
from pathlib import Path

import pytest
from support import MATURITIES, STRIKES, missing

import pathwise as pw


@pytest.fixture(scope="session")
def repository() -> Path:
    root = Path(os.environ.get("PATHWISE_REPOSITORY") or Path(__file__).parent.parent.parent)
    if not (root / "docs" / "python.md").is_file():
        missing("a checkout, which PATHWISE_REPOSITORY may name")
    return root


@pytest.fixture(scope="session")
def columns() -> dict[str, list[float]]:
    """A small surface with a skew that fades."""
    grid = [(t, k) for t in MATURITIES for k in STRIKES]
    return {
        "maturity": [t for t, _ in grid],
        "strike": [k for _, k in grid],
        "implied_vol": [0.2 - 0.15 * math.log(k / 100) / math.sqrt(1 + t) for t, k in grid],
    }


@pytest.fixture(scope="session")
def chain(columns: dict[str, list[float]], tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("quotes") / "chain.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return path


@pytest.fixture(scope="session")
def fit(chain: Path) -> pw.Fit:
    return pw.calibrate(chain, "heston", spot=100, rate=0.02, date="2026-01-30", optimizer="lsq")
