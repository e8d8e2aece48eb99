"""Sets pathwise beside QuantLib, Numba, JAX, PyFENG and a plain Go loop."""

import argparse
import json
import os
import platform
import re
import sys
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import (
    accuracy,
    american,
    autocallable,
    baskets,
    calibration,
    chart,
    exotics,
    leverage,
    throughput,
    vegas,
)
from .report import Table
from .team import Team, available_processors, output
from .work import BenchmarkError

COMPARISONS = (
    "throughput",
    "accuracy",
    "asian",
    "barrier",
    "calibration",
    "leverage",
    "american",
    "vegas",
    "worst-of",
    "best-of",
    "best-of-tolerance",
)
LIBRARIES = ("QuantLib", "numba", "jax", "pyfeng", "numpy", "scipy")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/peers/run", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=COMPARISONS, default=COMPARISONS, help="comparisons to run")
    add("--threads", type=int, default=1, metavar="N", help="for everyone (default 1)")
    add("--device", default="cpu", metavar="NAME", help="pathwise's back end, such as cpu:avx2")
    add("--tune", action="store_true", help="search for the peers' best settings anew")
    add("--quick", action="store_true", help="double precision and few seeds: rough figures")
    add("--json", type=Path, metavar="FILE", help="also write the results there")
    add("--chart", type=Path, metavar="FILE", help="also draw them there, as SVG")
    options = parser.parse_args()
    if not 1 <= options.threads <= (most := len(available_processors())):
        parser.error(f"--threads is {options.threads}, must be in [1, {most}]")
    if options.device.split(":")[0] != "cpu":
        parser.error(f"--device is {options.device}, must be cpu or one of its back ends")
    for path in (options.json, options.chart):
        if path and (path.is_dir() or not os.access(path.parent, os.W_OK)):
            parser.error(f"{path} must be a file in a folder that can be written")
    return options


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


def revision() -> str:
    try:
        return output("git", "describe", "--always", "--dirty")
    except (BenchmarkError, OSError):
        return "(no checkout)"


def describe(team: Team, quick: bool) -> dict[str, Any]:
    versions = {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}
    return {
        "load_average": os.getloadavg()[0],
        "processor": processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": team.threads,
        "device": team.price("--paths=4096")["device"],
        "quick": quick,
        "versions": {"pathwise": revision(), "go": output("go", "env", "GOVERSION")} | versions,
    }


def write_whole(path: Path, text: str) -> None:
    partial = path.with_name(path.name + ".partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def run(team: Team, options: argparse.Namespace) -> None:
    setting = describe(team, options.quick)
    threads = "one thread" if team.threads == 1 else f"{team.threads} threads"
    caption = (
        f"{setting['processor']}, {setting['system']}, {threads}; pathwise on {setting['device']}"
    )
    caption += "; a quick, rough run" if options.quick else ""
    if (load := setting["load_average"]) > 0.75 * (os.cpu_count() or 1):
        print(f"peers: the load average is {load:.1f}; other work spoils timings", file=sys.stderr)
    print(caption)
    print(", ".join(f"{name} {number}" for name, number in setting["versions"].items()), flush=True)
    alone = team.on_one_thread()
    comparisons: dict[str, Callable[[], Table]] = {
        "throughput": lambda: throughput.compare(team, options.quick),
        "accuracy": lambda: accuracy.compare(team, options.quick, options.tune),
        "asian": lambda: exotics.compare(alone, "asian", options.quick, options.tune),
        "barrier": lambda: exotics.compare(alone, "barrier", options.quick, options.tune),
        "calibration": lambda: calibration.compare(team, options.quick),
        "leverage": lambda: leverage.compare(team, options.quick),
        "american": lambda: american.compare(team, options.quick),
        "vegas": lambda: vegas.compare(team, options.quick),
        "worst-of": lambda: autocallable.compare(alone, options.quick, options.tune),
        "best-of": lambda: baskets.compare_best_of(team, options.quick),
        "best-of-tolerance": lambda: baskets.compare_to_tolerance(
            alone, options.quick, options.tune
        ),
    }
    tables = []
    for name, compare in comparisons.items():
        if name in options.only:
            tables.append(compare())
            print(f"\n{tables[-1].text()}", flush=True)
    if options.json:
        results = setting | {"comparisons": [table.json() for table in tables]}
        write_whole(options.json, json.dumps(results, indent=1) + "\n")
    if options.chart:
        write_whole(options.chart, chart.draw(tables, caption))


def main() -> None:
    options = parse()
    try:
        with (
            TemporaryDirectory() as folder,
            closing(Team(options.threads, options.device, Path(folder))) as team,
        ):
            run(team, options)
    except (BenchmarkError, OSError) as error:
        sys.exit(f"peers: {error}")
    except KeyboardInterrupt:
        sys.exit("peers: interrupted")


if __name__ == "__main__":
    main()
