"""Ctrl-C, threads, forks, and the life and death of the engine."""

import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import BS, CALL, HESTON, black_scholes

import pathwise as pw
from pathwise import _session


@pytest.fixture(autouse=True)
def interruptible() -> Iterator[None]:
    """A shell starts a background job with Ctrl-C ignored, and Python leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def exact(strike: float = 100) -> float:
    return pw.price(CALL, BS, strike=strike, spot=100, rate=0.05, method="exact").price


def endless(progress: Callable[..., object]) -> None:
    pw.price(CALL, HESTON, spot=100, paths=10**12, progress=progress)


def on_fit(fit: pw.Fit) -> pw.Price:
    return pw.price(CALL, fit, paths=4096)


def is_running(pid: int) -> bool:
    """A process that nobody has waited for yet has ended all the same."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except OSError:
        return False


def test_ctrl_c_cancels_and_the_same_engine_goes_on(monkeypatch: pytest.MonkeyPatch) -> None:
    engine, messages = _session.engine(), []
    receive, cancelled = engine._receive, threading.Event()

    def spy(line: bytes) -> None:
        if b'"cancelled"' in line:
            cancelled.set()
        receive(line)

    def interrupt(*step: object) -> None:
        if not messages:
            threading.Timer(0.01, _thread.interrupt_main).start()
        messages.append(step)

    monkeypatch.setattr(engine, "_receive", spy)
    with pytest.raises(KeyboardInterrupt):
        endless(interrupt)
    assert cancelled.wait(20)
    assert exact() == pytest.approx(black_scholes(100, 1))
    assert _session.engine() is engine


def test_threads_get_their_own_answers() -> None:
    pw.shutdown()
    strikes = range(50, 250)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(exact, strikes)) == pytest.approx(
            [black_scholes(k, 1) for k in strikes]
        )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_other_processes_have_their_own_engines(method: str, fit: pw.Fit) -> None:
    want, engine = on_fit(fit).price, _session.engine()
    with multiprocessing.get_context(method).Pool(2) as pool:
        results = pool.map_async(on_fit, [fit] * 4).get(60)
    assert [result.price for result in results] == [want] * 4
    assert on_fit(fit).price == want
    assert _session.engine() is engine


def test_an_engine_that_died_between_calls_is_replaced() -> None:
    want = exact()
    _session.engine().process.kill()
    assert exact() == want


def test_a_death_during_a_call_is_an_error() -> None:
    with pytest.raises(pw.EngineError, match="the engine ended"):
        endless(lambda *_: _session.engine().process.kill())
    assert exact() == pytest.approx(black_scholes(100, 1))


def test_shutdown_ends_the_engine_and_its_calls() -> None:
    process = _session.engine().process
    with pytest.raises(pw.EngineError, match="shut down"):
        endless(lambda *_: pw.shutdown())
    assert process.returncode == 0


def test_a_program_that_is_missing_or_no_engine(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    pw.shutdown()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATHWISE_MCBENCH", str(tmp_path / "absent"))
    with pytest.raises(pw.EngineError, match=r"cannot start .*absent"):
        exact()
    monkeypatch.setenv("PATHWISE_MCBENCH", sys.executable)  # which runs the file "serve"
    (tmp_path / "serve").write_text("""print('0 0 {"hello":{"protocol":999}}')""")
    with pytest.raises(pw.EngineError, match="protocol 999"):
        exact()
    (tmp_path / "serve").write_text("raise SystemExit('out of order')")
    with pytest.raises(pw.EngineError, match="out of order"):
        exact()


PARENT = """
import os, sys
import pathwise as pw

def report(*_):
    global reported
    if not reported:
        reported = True
        if sys.argv[1] == "fork" and os.fork() == 0:
            sys.stdin.read()
            os._exit(0)
        print(pw._session.engine().process.pid, flush=True)

reported = False
call, model = pw.European(strike=1, maturity=1), pw.BlackScholes(0)
try:
    pw.price(call, model, spot=3, paths=10**12, progress=report)
except KeyboardInterrupt:
    print(pw.price(call, model, spot=3, method="exact").price)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("end", ["interrupt", "kill", "fork"])
def test_no_process_is_left_behind(end: str) -> None:
    """With "fork", the killed parent has a child that lives on."""
    with subprocess.Popen(
        [sys.executable, "-c", PARENT, end],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        try:
            engine = int(parent.stdout.readline())
            assert is_running(engine)
            if end == "interrupt":
                os.killpg(parent.pid, signal.SIGINT)  # as a terminal does
                assert parent.stdout.readline() == b"2.0\n"
                assert parent.wait(20) == 0
        finally:
            parent.kill()
        deadline = time.monotonic() + 20
        while is_running(engine) and time.monotonic() < deadline:
            time.sleep(0.01)
        assert not is_running(engine)


def test_an_interrupt_at_any_moment_leaves_the_stream_whole() -> None:
    """The requests and the responses are larger than a pipe holds."""
    engine, prices = _session.engine(), np.full(300_000, black_scholes(100, 1))
    calls = (
        lambda: pw.simulate(BS, spot=100, maturity=1, steps=20, paths=100_000),
        lambda: pw.implied_vol(prices, 100, 1, spot=100, rate=0.05),
        exact,
    )
    for call, delay in zip(
        calls * 4, np.random.default_rng(1).uniform(0.005, 0.04, 12), strict=True
    ):
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(delay, _thread.interrupt_main).start()
            while True:
                call()
        assert exact() == pytest.approx(black_scholes(100, 1))
    assert _session.engine() is engine
