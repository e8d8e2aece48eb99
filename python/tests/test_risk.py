"""Vegas, ladders and totals."""

from pathlib import Path

import numpy as np
import pytest
from support import BS, BS_FLAGS, CALL, black_scholes, command, comparable

import pathwise as pw


def test_vegas_of_a_fit_and_of_its_file(fit: pw.Fit, tmp_path: Path) -> None:
    fit.save(path := tmp_path / "fit.json")
    (want,) = command("price --strike 100 --maturity 1 --method exact --vegas --fit", path)
    result = pw.price(CALL, fit, method="exact", vegas=True)
    assert comparable(result) == comparable(want)
    assert result.vegas["value"].sum() == pytest.approx(float(result.vega_sum))

    both = pw.price(CALL, fit, strike=[90, 100], method="exact", vegas=True)
    assert both.vegas["value"][:, 1].tolist() == result.vegas["value"].tolist()


def test_a_ladder_from_lists_or_text() -> None:
    flags = "--spot 100 --rate 0.05 --strike 100 --maturity 1 --method exact"
    (want,) = command(f"price {BS_FLAGS} {flags} --ladder spot=-20%:20%:3")
    for ladder in ({"spot": np.linspace(-0.2, 0.2, 3)}, "spot=-20%:20%:3"):
        result = pw.price(CALL, BS, spot=100, rate=0.05, method="exact", ladder=ladder)
        assert comparable(result) == comparable(want)
    scaled = [scale * black_scholes(100 / scale, 1) for scale in (0.8, 1, 1.2)]
    assert result.ladder["price"] == pytest.approx(scaled)


def test_a_total() -> None:
    columns = {"strike": [90, 110], "maturity": [1, 2], "quantity": [3, -2]}
    keywords = {"spot": 100, "rate": 0.05, "method": "exact", "greeks": True, "total": True}
    values = [3 * black_scholes(90, 1), -2 * black_scholes(110, 2)]
    book = pw.price_book(columns, BS, **keywords)
    assert book["value"] == pytest.approx(values)
    assert float(book.total) == pytest.approx(sum(values))
    assert book.total.greeks.delta.value == pytest.approx(book["delta"] @ book["quantity"])
    assert "\nTotal " in repr(book)

    frame = pw.price_book(pytest.importorskip("pandas").DataFrame(columns), BS, **keywords)
    assert frame.attrs["total"] == book.total
