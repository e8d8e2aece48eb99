"""Results equal those of the command, bit for bit."""

import dataclasses
import datetime as dt
import json
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from support import BS, BS_FLAGS, CALL, HESTON, HESTON_FLAGS, SCRIPT, command, comparable

import pathwise as pw

pytestmark = pytest.mark.filterwarnings("ignore::pathwise.PathwiseWarning")

PRICES = {
    "asian": (
        pw.Asian(strike=100, maturity=1, fixings=12),
        HESTON,
        {"rate": 0.05, "seed": 2**64 - 1, "greeks": True},
        f"{HESTON_FLAGS} --product asian --terms strike=100,fixings=12 --maturity 1 --rate 0.05 "
        "--seed 18446744073709551615 --greeks",
    ),
    "every digit": (
        pw.European(strike=100 / 3, maturity=np.float64(0.1) + 0.2, type="put"),
        pw.Merton(sigma=0.7, lambda_=np.int64(1), mu_j=-0.1, sigma_j=np.float32(0.5)),
        {"method": "exact"},
        "--model merton --params sigma=0.7,lambda=1,mu_j=-0.1,sigma_j=0.5 --method exact "
        "--strike 33.333333333333336 --maturity 0.30000000000000004 --type put",
    ),
    "pieces": (
        CALL,
        pw.TDHeston(0.04, 1, theta=[0.04, 0.05], xi=np.array([0.3, 0.4]), rho=-0.5, times=[0.5]),
        {"sampler": "sobol", "control": True, "precision": "single"},
        "--model td-heston --params v0=0.04,kappa=1,theta=0.04/0.05,xi=0.3/0.4,rho=-0.5,times=0.5 "
        "--strike 100 --maturity 1 --sampler sobol --control --precision single",
    ),
    "a percentage": (
        CALL,
        HESTON,
        {"tolerance": "5%"},
        f"{HESTON_FLAGS} --strike 100 --maturity 1 --tolerance 5%",
    ),
    "dates": (
        pw.Autocallable(
            maturity=dt.date(2027, 3, 2),
            dates=[dt.date(2026, 9, 2), np.datetime64("2027-03-02", "ns")],
            calendar=["nyse", dt.date(2026, 9, 2)],
            trigger=(105, 100),
            coupon=0.02,
            memory=True,
            barrier=0,
            unpaid={dt.date(2026, 3, 4): 0.02},
        ),
        BS,
        {
            "date": dt.datetime(2026, 3, 2, 16),
            "rate": {"6M": 0.04, 2: 0.035},
            "dividend": [(dt.timedelta(days=30), 0.01), (1, 0.02)],
            "dividends": {0.25: 1.5, dt.date(2026, 9, 14): 0.9, 1.5: "2%"},
            "schedule": True,
        },
        f"{BS_FLAGS} --product autocallable --maturity 2027-03-02 --date 2026-03-02 --schedule "
        "--terms dates=2026-09-02/2027-03-02,calendar=nyse/2026-09-02,trigger=105/100,coupon=0.02,"
        "memory=true,barrier=0,unpaid=2026-03-04:0.02 --rate 6M:0.04/2:0.035 "
        "--dividend 30D:0.01/1:0.02 --dividends 0.25:1.5/2026-09-14:0.9/1.5:2%",
    ),
    "names and overrides": (
        "digital",
        HESTON,
        {"strike": 90, "maturity": "18M", "params": {"rho": 0}},
        HESTON_FLAGS.replace("-0.7", "0") + " --product digital --strike 90 --maturity 18M",
    ),
    "keywords over terms": (CALL, BS, {"strike": 9e1}, f"{BS_FLAGS} --strike 90 --maturity 1"),
}


@pytest.mark.parametrize("case", PRICES)
def test_price(case: str) -> None:
    product, model, keywords, flags = PRICES[case]
    result = pw.price(product, model, spot=100, paths=4096, **keywords)
    assert [comparable(result)] == comparable(command(f"price --spot 100 --paths 4096 {flags}"))


def test_script_as_text_and_as_file(tmp_path: Path) -> None:
    path = tmp_path / "call.go"
    path.write_text(SCRIPT)
    flags = f"price {BS_FLAGS} --spot 100 --maturity 1 --paths 4096 --terms strike=95 --script"
    for source in (SCRIPT, path, str(path)):
        result = pw.price(pw.Script(source, maturity=1, strike=95), BS, spot=100, paths=4096)
        assert [comparable(result)] == comparable(command(flags, path))


def test_basket(fit: pw.Fit, chain: Path, tmp_path: Path) -> None:
    fit.save(tmp_path / "fit.json")
    quoted = {"name": "C", "quotes": str(chain), "spot": 100, "rate": 0.02}
    trade = {
        "assets": [
            {"name": "A", "fit": "fit.json"},
            {"name": "B", "spot": 95, "model": "black-scholes", "params": "sigma=0.2"},
            {"model": "black-scholes", **quoted},
        ],
        "correlation": [[1, 0.6, 0.5], [0.6, 1, 0.4], [0.5, 0.4, 1]],
        "terms": "on=worst,strike=1,type=put",
        "maturity": 1,
    }
    (tmp_path / "trade.json").write_text(json.dumps(trade))
    (want,) = comparable(command("price --paths 2048 --greeks --trade", tmp_path / "trade.json"))
    result = pw.price(
        pw.European(strike=1, maturity=1, type="put", on="worst"),
        [pw.Asset(fit, name="A"), pw.Asset(BS, name="B", spot=95), pw.Asset(BS.name, **quoted)],
        correlation=np.array(trade["correlation"]),
        paths=2048,
        greeks=True,
    )
    assert comparable(result) == want
    assert result.assets["B"].delta.value == want["assets"]["B"]["delta"]["value"]
    assert result.fits["C"].params == want["fits"]["C"]["params"]
    assert comparable(pw.price(trade=tmp_path / "trade.json", paths=2048, greeks=True)) == want


def test_fit_and_its_file(fit: pw.Fit, chain: Path, tmp_path: Path) -> None:
    theirs, ours = tmp_path / "theirs.json", tmp_path / "ours.json"
    flags = "calibrate --model heston --spot 100 --rate 0.02 --date 2026-01-30 --optimizer lsq"
    (want,) = comparable(command(flags, chain, "--out", theirs))
    del want["file"]
    assert comparable(fit) == want

    fit.save(ours)
    loaded = pw.Fit.load(theirs)
    assert (loaded.model, loaded.params, loaded.stderrs) == (fit.model, fit.params, fit.stderrs)
    (price,) = comparable(command("price --strike 100 --maturity 1 --paths 4096 --fit", ours))
    for model in (fit, loaded, theirs):
        assert comparable(pw.price(CALL, model, paths=4096)) == price


def test_quotes(chain: Path) -> None:
    quotes = pw.read_quotes(chain, spot=100, rate=0, min_moneyness=0.85)
    flags = "quotes --spot 100 --rate 0 --min-moneyness 0.85"
    assert comparable(quotes) == command(flags, chain, "--list")
    assert comparable(quotes.days) == command(flags, chain)


def test_book(tmp_path: Path) -> None:
    path = tmp_path / "book.csv"
    path.write_text("id,product,terms,strike,maturity\na,,,95,1\nb,asian,fixings=4,100,6M\n")
    want = comparable(command(f"price {HESTON_FLAGS} --spot 100 --paths 4096 --book", path))
    rows = [
        {"id": "a", "strike": 95, "maturity": 1},
        {"id": "b", "product": pw.Asian(strike=100, maturity="6M", fixings=4)},
    ]
    for book in (path, rows):
        assert comparable(pw.price_book(book, HESTON, spot=100, paths=4096)) == want


def test_paths() -> None:
    paths = pw.simulate(HESTON, spot=100, dates=[0.25, "6M"], paths=7, seed=3)
    want = command(f"simulate {HESTON_FLAGS} --spot 100 --dates 0.25,6M --paths 7 --seed 3")
    assert paths.time.tolist() == [0, 0.25, 0.5]
    assert paths.spot.tolist() == [path["spot"] for path in want]
    assert paths.variance.tolist() == [path["variance"] for path in want]


def test_hedge() -> None:
    keywords: dict[str, Any] = {"spot": 100, "paths": 256, "rebalance": [4, "monthly"]}
    hedges = pw.hedge(CALL, BS, hedge_model=dataclasses.replace(BS, sigma=0.25), **keywords)
    assert comparable(hedges) == comparable(
        command(
            f"hedge {BS_FLAGS} --spot 100 --strike 100 --maturity 1 --paths 256 "
            "--rebalance 4,monthly --hedge-params sigma=0.25"
        )
    )
    assert [row.profits.mean() for row in hedges] == pytest.approx(hedges["mean"])


def test_devices() -> None:
    assert comparable(pw.devices()) == command("devices")


def test_every_model_and_product_has_its_class() -> None:
    for listing, base, members in (
        ("models", pw.Model, "parameters"),
        ("products", pw.Product, "terms"),
    ):
        classes = {kind.name: kind for kind in base.__subclasses__()}
        for entry in command(listing):
            kind = classes[entry["name"]]
            assert getattr(pw, kind.__name__) is kind
            fields = {field.name.rstrip("_") for field in dataclasses.fields(kind)}
            assert fields >= {member["name"] for member in entry[members]}
