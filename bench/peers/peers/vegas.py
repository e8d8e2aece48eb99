"""The price, delta and vegas of an Asian call under the DAX's local volatility, on one thread."""

import json
from collections.abc import Sequence
from typing import Any

from . import work
from .report import US, Row, Table
from .surface import Smile
from .team import Team
from .work import BenchmarkError

FIXINGS = 12
SAVED = "local-vol.json"
# Euler's bias and the noise of both lie well within this share.
AGREEMENT = 0.03


def compare(team: Team, quick: bool) -> Table:
    saved, rounds = team.folder / SAVED, 1 if quick else 5
    team.program(
        "mcbench", "calibrate", str(work.DAX), "--model=local-vol", "--json", f"--out={saved}"
    )
    fit = json.loads(saved.read_text())
    smiles = [Smile(**smile) for smile in fit["surface"]]
    market = f"--fit={saved}", f"--spot={work.SPOT}", "--rate=0", "--dividend=0"
    trade = "--maturity=1", "--product=asian", f"--terms=strike={work.STRIKE},fixings={FIXINGS}"
    job = "price", *market, *trade, "--vegas", f"--device={team.device}", "--threads=1", "--json"
    level, rows = by_level_of(team, fit, market[1:] + trade), []
    for precision in ("double",) if quick else ("double", "single"):
        runs = [team.program("mcbench", *job, f"--precision={precision}") for _ in range(rounds)]
        ours = min(runs, key=lambda run: run["seconds"])
        method = f"{len(ours['vegas'])} vegas, {ours['paths']:,} paths of {ours['steps']} steps"
        rows.append(Row(US, method, precision, ours["seconds"]))

        task, times = (smiles, FIXINGS, ours["steps"], precision), []
        team.alone("jax_grad.asian", 1, *task)  # compiles
        for _ in range(rounds):
            (price, by_level), seconds = team.alone("jax_grad.asian", ours["paths"], *task)
            check("price", price, ours["price"])
            check("derivative by the level", by_level, level)
            times.append(seconds)
        nodes = sum(len(smile.x) for smile in smiles)
        rows.append(Row("JAX", f"jax.grad by {nodes} nodes", precision, min(times)))
    return Table("vegas", "An Asian's vegas under local volatility, one thread", "seconds", rows)


def by_level_of(team: Team, fit: Any, trade: Sequence[str]) -> float:
    """pathwise's derivative by the logarithm of the whole surface, by a bump on the same paths."""
    bump, scaled, slope = 0.02, team.folder / "scaled.json", 0.0
    for by in (bump, -bump):
        surface = [s | {"log_vol": [x + by for x in s["log_vol"]]} for s in fit["surface"]]
        scaled.write_text(json.dumps(fit | {"surface": surface}))
        result = team.program("mcbench", "price", f"--fit={scaled}", *trade, "--json")
        slope += result["price"] / (2 * by)
    return slope


def check(name: str, theirs: float, ours: float) -> None:
    if not abs(theirs - ours) < AGREEMENT * abs(ours):
        raise BenchmarkError(f"vegas: JAX's {name} is {theirs:.4g}, must be near {ours:.4g}")
