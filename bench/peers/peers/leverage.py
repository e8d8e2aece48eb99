"""The leverage of Heston's stochastic-local volatility on the DAX surface, on one thread.

QuantLib is given the local volatility and the Heston parameters that pathwise has fitted.
"""

import csv
import json

from . import work
from .report import US, Row, Table
from .surface import Market, Quote, Smile
from .team import Team

LEAST_DELTA = 0.01
SAVED = "slv.json"

# Steps a year and paths, for HestonSLVMCModel.
SETTINGS = ((365, 1 << 15, "its default"), (182, 1 << 15, "fewer steps"))


def row(peer: str, method: str, seconds: float, gap: float) -> Row:
    note = f"misses the surface by {1e4 * gap:.1f} bp"
    return Row(peer, method, "double", seconds, {"leverage_gap": gap}, note)


def fit(team: Team) -> tuple[Row, Market]:
    saved, residuals = team.folder / SAVED, team.folder / "slv.csv"
    job = "calibrate", str(work.DAX), "--model=slv", f"--device={team.device}", "--threads=1"
    result = team.program("mcbench", *job, "--json", f"--out={saved}", f"--residuals={residuals}")
    with residuals.open(newline="") as file:
        quotes = [
            Quote(
                float(q["maturity"]),
                float(q["strike"]) / float(q["forward"]),
                float(q["model_vol"]),
            )
            for q in csv.DictReader(file)
        ]
    market = Market(
        [Smile(**smile) for smile in json.loads(saved.read_text())["surface"]],
        [result["params"][name] for name in work.DAX_START],
        [q for q in quotes if LEAST_DELTA <= q.delta <= 1 - LEAST_DELTA],
    )
    return row(US, "the whole calibration", result["seconds"], result["leverage_gap"]), market


def one_leverage(team: Team, market: Market) -> Row:
    """A price calibrates the leverage of its own time grid, and with few paths does little else."""
    trade = f"--fit={team.folder / SAVED}", f"--maturity={market.smiles[-1].maturity}"
    where = f"--device={team.device}", "--threads=1"
    price = team.program(
        "mcbench", "price", *trade, "--strike=4500", "--paths=1024", *where, "--json"
    )
    return Row(
        US, f"one leverage to the last expiry, {price['steps']} steps", "double", price["seconds"]
    )


def compare(team: Team, quick: bool) -> Table:
    rounds = 1 if quick else 3
    fits = [fit(team) for _ in range(rounds)]
    rows, market = [min((r for r, _ in fits), key=lambda r: r.value)], fits[0][1]
    rows.append(min((one_leverage(team, market) for _ in range(rounds)), key=lambda r: r.value))
    for steps, paths, why in SETTINGS:
        (seconds, gap), _ = team.alone("quantlib_slv.calibrate", market, steps, paths, rounds)
        method = f"HestonSLVMCModel, {steps} steps a year, {paths:,} paths, {why}"
        rows.append(row("QuantLib", method, seconds, gap))
    return Table("leverage", "A leverage function on the DAX surface, one thread", "seconds", rows)
