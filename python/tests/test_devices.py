"""Every device gives the same bits."""

import contextlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from support import CALL, HESTON, missing

import pathwise as pw


def price(device: str) -> pw.Price:
    return pw.price(CALL, HESTON, spot=100, paths=4096, steps=4, device=device)


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_each_local_device() -> None:
    want = price("cpu").price
    for device in pw.devices():
        if "not a GPU" in device.description and not os.environ.get("PATHWISE_LONG_TESTS"):
            continue  # OpenCL on a CPU takes seconds to compile
        if device.available:
            result = price(device.name)
            assert (result.device, result.price) == (device.name, want)
        else:
            with pytest.raises((pw.EngineError, ValueError)):
                price(device.name)


def test_a_cluster(tmp_path: Path) -> None:
    program = shutil.which("nats-server") or shutil.which("/usr/sbin/nats-server")
    if not program:
        missing("nats-server")
    with running(
        program, "--addr", "127.0.0.1", "--port", "-1", "-js", "-sd", str(tmp_path)
    ) as server:
        listening = (re.search(r"client connections on (\S+)", line) for line in server.stdout)
        url = "nats://" + next(match[1] for match in listening if match)
        with running(pw.program(), "worker", "--server", url, "--device", "cpu") as worker:
            worker.stdout.readline()  # it is ready
            result = price(url)
        pw.shutdown()
    assert result.price == price("cpu").price
    assert result.device != price("cpu").device
