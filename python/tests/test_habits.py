"""Errors, warnings, printing, progress and signatures are as Python's users expect."""

import copy
import inspect
import io
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pytest
from support import BS, CALL, HESTON, SCRIPT, comparable

import pathwise as pw

WRONG = {
    "rho is -1.4": {"model": HESTON, "params": {"rho": -1.4}},
    "lambda_ is -1": {"model": pw.Merton(0.2, -1, 0, 0.1)},
    "model is a class": {"model": pw.Heston},
    "model is required": {"model": None},
    "element 1: .*NaN": {"strike": [100, np.nan], "method": "exact"},
    "element 1: .*None": {"strike": [100, None]},
    "spot is required": {"spot": None},
    'spot is "nan"': {"spot": float("nan")},
    "spot must be one value": {"spot": np.array([90, 100])},
    "paths is": {"paths": 1.5},
    "min_moneyness describes": {"min_moneyness": 0.5},
    "method is": {"method": "guess"},
    "give it with date": {"maturity": np.datetime64("2027-01-01")},
    r"strike \(2,\) and maturity \(3,\)": {"strike": [1, 2], "maturity": [1, 2, 3]},
    "strike must be an array": {"strike": [[1, 2], [3]]},
    "strike has 0 elements": {"strike": []},
    "strike is -5": {"strike": [100, -5]},
    "product comes first": {"product": BS, "model": CALL},
    "script.go.*Strik": {"product": pw.Script(SCRIPT.replace("c.Strike", "c.Strik"), maturity=1)},
    "asset B: .*spot is -1": {
        "model": [pw.Asset(BS, spot=1), pw.Asset(BS, name="B", spot=-1)],
        "spot": None,
        "correlation": 0,
        "terms": {"on": "sum"},
    },
    "quotes is of type int": {"model": "heston", "quotes": 5},
}


@pytest.mark.parametrize("message", WRONG)
def test_a_wrong_value_is_a_value_error(message: str) -> None:
    with pytest.raises(ValueError, match=message) as caught:
        pw.price(**{"product": CALL, "model": BS, "spot": 100} | WRONG[message])
    assert "--" not in str(caught.value)


def test_an_error_knows_its_argument_and_pickles() -> None:
    with pytest.raises(pw.InputError) as caught:
        pw.price(CALL, HESTON, spot=100, params={"rho": 2})
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.argument, error.item) == ("params", "rho")


def test_files_that_are_missing_or_wrong(tmp_path: Path, chain: Path) -> None:
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        pw.calibrate(tmp_path / "absent.csv", "heston")
    with pytest.raises(ValueError, match="not a saved fit"):
        pw.Fit.load(chain)


def test_a_relative_path_follows_the_working_folder(
    chain: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    pw.price(CALL, BS, spot=100, method="exact")
    monkeypatch.chdir(chain.parent)
    assert len(pw.read_quotes(chain.name, spot=100, rate=0)) == 20


def test_a_warning_points_at_the_caller(fit: pw.Fit) -> None:
    with pytest.warns(pw.PathwiseWarning) as caught:
        line = inspect.currentframe().f_lineno + 1
        result = pw.price(CALL, fit, maturity=30, method="exact")
    assert {(warning.filename, warning.lineno) for warning in caught} == {(__file__, line)}
    assert [str(warning.message) for warning in caught] == result.warnings


def test_results_print_well(fit: pw.Fit) -> None:
    result = pw.price(CALL, BS, spot=100, rate=0.05, greeks=True, paths=65536)
    assert repr(result).startswith(f"Price {result.price:.3f} ± {result.stderr:.3f}\n")
    for word in ("65,536 paths", "delta", "d/d sigma"):
        assert word in repr(result)
    assert repr(fit).startswith("Fit of heston on 2026-01-30 to 20 quotes\n")
    assert repr(CALL) == "European(maturity=1, strike=100)"
    book = pw.price_book([{"id": "<b>", "product": CALL}] * 99, BS, spot=100, method="exact")
    assert len(repr(book).splitlines()) == 13
    assert "<td>&lt;b&gt;</td>" in book._repr_html_()


def test_a_fit_draws_itself(fit: pw.Fit, tmp_path: Path) -> None:
    assert ElementTree.fromstring(fit.draw()).tag.endswith("svg")
    assert "<svg" in fit._repr_html_()
    fit.save(tmp_path / "fit.json")
    assert "kappa" in pw.Fit.load(tmp_path / "fit.json")._repr_html_()


def test_results_pickle_and_copy(fit: pw.Fit, chain: Path) -> None:
    exact: dict[str, Any] = {"spot": 100, "method": "exact", "greeks": True}
    quotes = pw.read_quotes(chain, spot=100, rate=0)
    for value in (
        fit,
        CALL,
        BS,
        pw.price(CALL, BS, **exact),
        pw.price_book([CALL], BS, **exact),
        quotes,
    ):
        assert pickle.loads(pickle.dumps(value)) == value == copy.deepcopy(value)


def test_what_the_engine_adds_is_reachable() -> None:
    result = pw.Price({"price": 1, "new": [{"x": {"value": 2, "stderr": 3}}], "lambda": 4})
    assert (float(result.new[0].x), result["new"]["x_stderr"][0], result.lambda_) == (2, 3, 4)
    assert "new" in dir(result)


def test_quotes_bring_their_arguments(fit: pw.Fit, chain: Path) -> None:
    quotes = pw.read_quotes(io.StringIO(chain.read_text()), spot=100, rate=0.02, date="2026-01-30")
    fits = pw.calibrate(quotes, ["black-scholes", pw.Heston], optimizer="lsq")
    assert fits["model"].tolist() == ["black-scholes", "heston"]
    assert comparable(fits[1]) == comparable(fit)
    assert (
        pw.price(CALL, "heston", quotes=quotes, optimizer="lsq", paths=4096).fit.params
        == fit.params
    )


def test_a_fit_starts_from_a_model_or_a_fit(fit: pw.Fit, chain: Path) -> None:
    held: dict[str, Any] = {"spot": 100, "rate": 0.02, "optimizer": "lsq", "penalty": 1e9}
    assert pw.calibrate(chain, HESTON, **held).params == pytest.approx(HESTON.params, rel=1e-3)
    assert pw.calibrate(chain, fit, **held).params == pytest.approx(fit.params, rel=1e-3)


def test_progress_goes_to_a_function_whose_exception_cancels() -> None:
    def stop(what: str, done: int, total: int) -> None:
        raise LookupError(what, 0 <= done <= total)

    with pytest.raises(LookupError, match="'pricing', True"):
        pw.price(CALL, HESTON, spot=100, paths=10**11, progress=stop)


def test_the_bar_is_drawn_and_wiped(monkeypatch: pytest.MonkeyPatch) -> None:
    class Terminal(io.StringIO):
        def isatty(self) -> bool:
            return True

        def flush(self) -> None:
            if self.getvalue().endswith(" s"):
                raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with pytest.raises(KeyboardInterrupt):
        pw.price(CALL, HESTON, spot=100, paths=10**11)
    _, bar, blank, rest = terminal.getvalue().split("\r")
    assert bar.startswith("pricing [")
    assert (blank, rest) == (" " * len(bar), "")


def test_editors_see_the_keywords() -> None:
    for function in (pw.price, pw.price_book, pw.calibrate, pw.simulate, pw.hedge):
        assert {"spot", "seed", "device", "nats_creds"} <= set(
            inspect.signature(function).parameters
        )
    assert "262144" in pw.price.__doc__
    with pytest.raises(TypeError, match="spto"):
        pw.price(CALL, BS, spto=100)
    assert (Path(pw.__file__).parent / "py.typed").is_file()


def test_pandas_is_optional() -> None:
    program = """
import sys
sys.modules["pandas"] = None
import pathwise as pw
book = pw.price_book({"strike": [1], "maturity": [1]}, pw.BlackScholes(0), spot=3, method="exact")
print(book["price"])
book.to_frame()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[2.]\n"
    assert "pip install pandas" in done.stderr
