"""Runs and times everyone on the same processors.

This process and its children are confined to as many processors as there are threads. The Python
peers run in one worker process a processor, each on its share of the paths, so that neither the
interpreter's lock nor a library's thread pool decides how they scale.
"""

import importlib
import json
import multiprocessing
import os
import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from . import work
from .work import BenchmarkError, Estimate, Fit, Task

ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "PJRT_NPROC",
)
XLA_FLAGS = (
    "--xla_cpu_multi_thread_eigen=false",
    "--xla_cpu_enable_fast_math=true",
    "--xla_cpu_prefer_vector_width=512",
)
STANDARD_CALL = (
    "--model=heston",
    f"--params=v0={work.V0},kappa={work.KAPPA},theta={work.THETA},xi={work.XI},rho={work.RHO}",
    f"--spot={work.SPOT}",
    f"--strike={work.STRIKE}",
    f"--rate={work.RATE}",
    "--maturity=1",
)


@dataclass(frozen=True)
class Run:
    estimate: Estimate
    seconds: float


Simulator = Callable[[int, int, int], Run]  # of paths, steps and a seed


@dataclass(frozen=True)
class Contender:
    """A way to price. `paths` is the size of run that suits its speed."""

    peer: str
    method: str
    precision: str
    paths: int
    run: Simulator


def confine(processors: Sequence[int]) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, processors)


def available_processors() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def timed(name: str, *arguments: object, by_cpu: bool = False) -> tuple[Any, float]:
    """Calls "module.function" in a worker, which alone imports the heavy libraries."""
    module, function_name = name.split(".")
    function = getattr(importlib.import_module(f".with_{module}", __package__), function_name)
    start, cpu_start = time.perf_counter(), time.process_time()
    result = function(*arguments)
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu_start
    if cpu > 1.2 * seconds + 0.02:
        raise BenchmarkError(f"{name}: kept {cpu / seconds:.1f} processors busy, must keep to one")
    return result, cpu if by_cpu else seconds


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def output(*command: str | Path) -> str:
    done = subprocess.run(command, cwd=work.ROOT, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise BenchmarkError(f"{' '.join(map(str, command))}: {done.stderr.strip()}")
    return done.stdout.strip()


class Team:
    """Builds the Go programs into `folder`, and starts the workers."""

    def __init__(self, threads: int, device: str, folder: Path) -> None:
        output("go", "build", "-o", f"{folder}{os.sep}", "./cmd/mcbench", "./bench/peers/...")
        self.threads, self.device, self.folder = threads, device, folder
        processors = available_processors()[-threads:]
        confine(processors)
        os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
        os.environ.update(GOMAXPROCS=str(threads), JAX_PLATFORMS="cpu")
        os.environ.update(XLA_FLAGS=" ".join(XLA_FLAGS))
        context = multiprocessing.get_context("spawn")
        self.workers = [ProcessPoolExecutor(1, context, confine, ([p],)) for p in processors]

    def on_one_thread(self) -> "Team":
        one = copy(self)
        one.threads, one.workers = 1, self.workers[:1]
        return one

    def close(self) -> None:
        for worker in self.workers:
            worker.shutdown(cancel_futures=True)

    def python(
        self, name: str, *arguments: object, warm_up: int = 8192, by_cpu: bool = False
    ) -> Simulator:
        """A Python peer. Each size of run first gets an untimed one, in which it compiles."""
        compiled: set[tuple[int, int]] = set()
        timer = partial(timed, by_cpu=by_cpu and self.threads == 1)

        def shared(each: int, steps: int, seed: int) -> Run:
            futures = [
                worker.submit(timer, name, Task(each, steps, seed, part), *arguments)
                for part, worker in enumerate(self.workers)
            ]
            estimates, seconds = zip(*(f.result() for f in futures), strict=True)
            return Run(work.pool(estimates), max(seconds))

        def run(paths: int, steps: int, seed: int) -> Run:
            each = paths // self.threads
            if warm_up and (small := (min(warm_up, each), steps)) not in compiled:
                shared(*small, seed)
                compiled.add(small)
            return shared(each, steps, seed)

        return run

    def alone(self, name: str, *arguments: object) -> tuple[Any, float]:
        return self.workers[0].submit(timed, name, *arguments).result()

    def cpu_timed(self, name: str, *arguments: object) -> tuple[Any, float]:
        return self.workers[0].submit(timed, name, *arguments, by_cpu=True).result()

    def program(self, name: str, *flags: str) -> Any:
        return json.loads(output(self.folder / name, *flags).splitlines()[-1])

    def price(self, *flags: str) -> Any:
        """The JSON of mcbench for the standard call.

        One thread prices a book's rows in turn, so a first row on another spot does the compiling.
        """
        where = self.where()
        if self.threads == 1:
            book = self.folder / "book.csv"
            book.write_text(f"spot\n{work.SPOT + 1}\n{work.SPOT}\n")
            where.append(f"--book={book}")
        return self.program("mcbench", "price", *STANDARD_CALL, *where, "--json", *flags)

    def where(self) -> list[str]:
        return [f"--device={self.device}", f"--threads={self.threads}"]

    def seeds(self, trade: str, *flags: str) -> list[Any]:
        """pathwise's results for the seeds from 1 on, in one warm process."""
        results = self.program("seeds", *self.where(), *flags, trade)
        return [r | {"seconds": r["cpu_seconds"]} if self.threads == 1 else r for r in results]

    def whole_process(self, *flags: str) -> float:
        """The seconds of `mcbench price`: of the processor on one thread, else of the clock."""
        start, cpu_start = time.perf_counter(), children_cpu()
        output(self.folder / "mcbench", "price", *self.where(), *flags)
        return children_cpu() - cpu_start if self.threads == 1 else time.perf_counter() - start

    def pathwise(self, *flags: str) -> Simulator:
        return lambda *size: run_of(self.price(*flags, *size_flags(*size)))

    def plain_go(self, scheme: str) -> Simulator:
        flags = f"--scheme={scheme}", f"--threads={self.threads}"
        return lambda *size: run_of(self.program("plain", *flags, *size_flags(*size)))

    def calibrate(self, *flags: str) -> tuple[Fit, float]:
        job = "calibrate", str(work.DAX), "--model=heston", f"--device={self.device}"
        fit = self.program("mcbench", *job, "--threads=1", "--json", *flags)
        sse = fit["quotes"] * (100 * fit["errors"]["rmse_vol"]) ** 2
        return Fit(sse, fit["params"]), fit["seconds"]


def size_flags(paths: int, steps: int, seed: int) -> tuple[str, ...]:
    return f"--paths={paths}", f"--steps={steps}", f"--seed={seed}"


def run_of(result: Any) -> Run:
    return Run(Estimate(result["price"], result["stderr"]), result["seconds"])
