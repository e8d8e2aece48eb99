"""NumPy's arrays go in and come out."""

import datetime as dt

import numpy as np
import pytest
from support import BS, CALL, HESTON, SCRIPT, black_scholes

import pathwise as pw

MARKET = {"spot": 100, "rate": 0.05}


def test_strikes_maturities_and_types_broadcast() -> None:
    random = np.random.default_rng(1)
    strikes, maturities = random.uniform(70, 130, 5), random.uniform(0.1, 3, (3, 1))
    types = np.array(["call", "put"]).reshape(2, 1, 1)
    options = pw.European(strike=strikes, maturity=maturities, type=types)
    result = pw.price(options, BS, method="exact", greeks=True, **MARKET)
    want = np.vectorize(black_scholes)(strikes, maturities, np.where(types == "call", 1, -1))
    np.testing.assert_allclose(result.price, want, rtol=0, atol=1e-11)
    calls, puts = result.greeks.delta.value
    np.testing.assert_allclose(calls - puts, np.ones((3, 5)), atol=1e-9)

    vols = pw.implied_vol(want, strikes, maturities, type=types, **MARKET)
    np.testing.assert_allclose(vols, np.full((2, 3, 5), 0.2), atol=1e-8)


def test_an_element_equals_its_own_simulation() -> None:
    def price(strike: object) -> pw.Price:
        return pw.price(
            pw.Asian(strike=strike, maturity=1, fixings=4), HESTON, spot=100, paths=4096
        )

    together = price(range(90, 111, 10))
    assert together.price.tolist() == [price(strike).price for strike in (90, 100, 110)]
    assert together.stderr.tolist() == [price(strike).stderr for strike in (90, 100, 110)]


@pytest.mark.parametrize(
    "maturities",
    [
        [dt.date(2027, 1, 30), dt.date(2028, 1, 30)],
        np.array(["2027-01-30", "2028-01-30"], "datetime64[ns]"),
        np.array([365, 730], "timedelta64[D]"),
        ["1Y", 2],
        np.arange(1, 5, dtype=">i2")[:2],
    ],
)
def test_maturities_in_any_form(maturities: object) -> None:
    result = pw.price(CALL, BS, maturity=maturities, date="2026-01-30", method="exact", **MARKET)
    assert result.price == pytest.approx([black_scholes(100, 1), black_scholes(100, 2)])


@pytest.mark.parametrize("shape", [(), (1,), (1, 1), (2, 3)])
def test_the_shape_is_kept(shape: tuple[int, ...]) -> None:
    result = pw.price(CALL, BS, strike=np.full(shape, 100), method="exact", **MARKET)
    assert np.shape(result.price) == shape
    assert np.shape(pw.implied_vol(result.price, 100, 1, **MARKET)) == shape
    assert isinstance(result.price, float) == (shape == ())


def test_a_script_takes_an_array_of_strikes() -> None:
    result = pw.price(pw.Script(SCRIPT, maturity=1), BS, strike=[90, 110], paths=16384, **MARKET)
    want = [black_scholes(90, 1), black_scholes(110, 1)]
    assert np.all(np.abs(result.price - want) < 4 * result.stderr)


def test_a_price_without_a_volatility_is_nan_with_a_warning() -> None:
    with pytest.warns(pw.PathwiseWarning):
        vols = pw.implied_vol([black_scholes(100, 1), 101], 100, 1, **MARKET)
    np.testing.assert_allclose(vols, [0.2, np.nan])


def test_many_paths_are_a_martingale_in_a_writable_array() -> None:
    paths = pw.simulate(BS, spot=100, maturity=1, paths=50_000, steps=10)
    assert paths.spot.shape == paths.variance.shape == (50_000, 11)
    assert np.all(np.abs(paths.spot.mean(axis=0) - 100) < 4 * 20.2 / np.sqrt(50_000))
    paths.spot[0, 0] = 1
    assert np.asarray(paths)[0, 0] == 1


def test_paths_of_a_basket() -> None:
    assets = [pw.Asset(BS, name="A", spot=50), pw.Asset(HESTON, name="B", spot=70)]
    paths = pw.simulate(assets, correlation=0.5, terms={"on": "sum"}, maturity=1, steps=4)
    np.testing.assert_allclose(paths.spot, paths.assets["A"].spot + paths.assets["B"].spot)
