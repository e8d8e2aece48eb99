"""DataFrames go in and come out."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
from support import BS, CALL, SCRIPT, black_scholes, comparable

import pathwise as pw

pd = pytest.importorskip("pandas")


def test_a_frame_is_fitted_like_its_file(fit: pw.Fit, columns: dict[str, list[float]]) -> None:
    frame = pd.DataFrame(columns)
    market = {"spot": 100, "rate": 0.02, "date": pd.Timestamp("2026-01-30")}
    for quotes in (frame, frame.set_index(["maturity", "strike"]), frame.to_records(index=False)):
        again = pw.calibrate(quotes, pw.Heston, optimizer="lsq", **market)
        assert comparable(again) == comparable(fit)
    assert fit.residuals.to_frame()["vol"].tolist() == columns["implied_vol"]


def test_a_chain_with_timestamps_and_gaps() -> None:
    strikes = [80, 90, 100, 110, 120]
    prices = pd.array([*(black_scholes(k, 1) for k in strikes[:-1]), None], "Float64")
    expiry = pd.Timestamp("2027-01-30", tz="America/New_York")
    chain = pd.DataFrame({"expiration": expiry, "type": "call", "strike": strikes, "price": prices})
    quotes = pw.read_quotes(chain, spot=100, rate=0.05, dividend=0, date=dt.date(2026, 1, 30))
    assert quotes.to_frame()["vol"].tolist() == pytest.approx([0.2] * 4)


def test_a_book_keeps_its_index_and_names_its_rows() -> None:
    book = pd.DataFrame(
        {"strike": [90, -1, 110], "maturity": 1.0, "type": ["put", "call", None]},
        index=["low", "bad", "high"],
    )
    with pytest.warns(pw.PathwiseWarning, match="row bad: .*strike"):
        prices = pw.price_book(book, BS, spot=100, rate=0.05, method="exact", greeks=True)
    assert prices.index.equals(book.index)
    np.testing.assert_allclose(
        prices["price"], [black_scholes(90, 1, -1), np.nan, black_scholes(110, 1)]
    )
    assert prices.loc["low", "delta"] < 0 < prices.loc["high", "delta"]
    assert prices.loc["bad", "error"].startswith("row bad: ")


@pytest.mark.filterwarnings("error")
def test_every_row_has_its_result() -> None:
    book = pd.DataFrame({"strike": [90, None, 110]}, index=pd.Index([7, 7, 9], name="trade"))
    with pytest.warns(pw.PathwiseWarning, match="row 7: is empty"):
        prices = pw.price_book(book, BS, spot=100, rate=0.05, maturity=1, method="exact")
    assert prices.index.equals(book.index)
    np.testing.assert_allclose(
        prices["price"], [black_scholes(90, 1), np.nan, black_scholes(110, 1)]
    )


def test_a_timestamp_in_a_book_is_its_day() -> None:
    book = pd.DataFrame({"strike": [100], "maturity": [pd.Timestamp("2027-01-30 16:00")]})
    prices = pw.price_book(book, BS, spot=100, rate=0.05, date="2026-01-30", method="exact")
    assert prices["price"].tolist() == pytest.approx([black_scholes(100, 1)])


def test_past_fixings_may_be_a_series_or_empty() -> None:
    def price(past: object) -> float:
        asian = pw.Asian(strike=100, maturity=1, fixings=2, past=past)
        return pw.price(asian, BS, spot=100, paths=4096).price

    assert price(pd.Series([101.0, 92.0])) == price("101/92") != price([]) == price(None)


def test_cells_may_hold_objects() -> None:
    trades = [
        {"product": CALL, "model": BS, "rate": {0.5: 0.01, 2: 0.03}, "dividends": [(0.5, 1)]},
        {"product": pw.Script(SCRIPT, maturity=2, strike=90), "model": pw.BlackScholes(0.3)},
        {"product": "asian", "model": BS, "maturity": 1, "terms": {"strike": 9, "dates": [0.5, 1]}},
    ]
    prices = pw.price_book(pd.DataFrame(trades), spot=100, paths=4096)
    assert prices["price"].tolist() == [pw.price(**t, spot=100, paths=4096).price for t in trades]


def test_series_and_frames_as_market_data(tmp_path: Path) -> None:
    def price(**market: object) -> float:
        return pw.price(CALL, BS, spot=100, date="2026-01-30", method="exact", **market).price

    dates = pd.to_datetime(["2026-03-16", "2026-09-14"])
    frame = pd.DataFrame({"Dividends": [1.5, 0.9]}, index=dates.rename("Date"))
    frame.to_csv(tmp_path / "dividends.csv")
    want = price(dividends="2026-03-16:1.5/2026-09-14:0.9", rate="0.5:0.04/2:0.035")
    for dividends in (frame, frame["Dividends"], tmp_path / "dividends.csv"):
        assert price(dividends=dividends, rate=pd.Series({0.5: 0.04, 2: 0.035})) == want


def test_correlations_are_matched_by_name() -> None:
    assets = [
        pw.Asset(BS, name=name, spot=spot) for name, spot in zip("ABC", (5, 7, 9), strict=True)
    ]
    rows = [[1, 0.9, 0.1], [0.9, 1, 0.2], [0.1, 0.2, 1]]
    shuffled = pd.DataFrame(rows, list("ABC"), list("ABC")).loc[list("CAB"), list("BCA")]
    option = pw.European(strike=21, maturity=1, on="sum")
    first, second = (pw.price(option, assets, correlation=c, paths=4096) for c in (rows, shuffled))
    assert first.price == second.price


def test_prices_and_paths_come_out_as_frames() -> None:
    result = pw.price(CALL, BS, strike=pd.Series([90, 110]), spot=100, method="exact", greeks=True)
    assert result.to_frame()["gamma"].tolist() == result.greeks.gamma.value.tolist()
    paths = pw.simulate(BS, spot=100, maturity=1, steps=2, paths=4)
    assert paths.to_frame().loc[1.0].tolist() == paths.spot[:, -1].tolist()
