"""One `mcbench serve` process, and the messages to and from it (docs/serve.md).

A KeyboardInterrupt must never leave half a message in a pipe. It is raised in the main thread, so
other threads do all the reading, and all the writing that could be interrupted.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import json
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ._errors import EngineError

PROTOCOL = 1

Bytes = bytes | memoryview

# Windows does not interrupt a wait for Ctrl-C, so a caller wakes up this often, in seconds.
_WAKE = 0.1
_PIPE_BYTES = 1 << 20
_ATOMIC_BYTES = 512  # POSIX writes so many to a pipe whole or not at all
_LOG_BYTES = 2000


class EngineDiedError(EngineError):
    """The process ended before it had answered."""


@dataclass
class Response:
    """All that the engine has said about one request."""

    result: Any = None
    error: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    data: NDArray[np.uint8] | None = None
    events: SimpleQueue[dict[str, Any] | Exception] = field(default_factory=SimpleQueue)


class Engine:
    """A running engine, which any number of threads may ask at once."""

    def __init__(self, program: str) -> None:
        self.process = _start(program)
        pipes = self.process.stdin, self.process.stdout, self.process.stderr
        self._input, self._output, self._errors = (cast(io.FileIO, pipe) for pipe in pipes)
        _widen(self._output)
        self._reader = io.BufferedReader(self._output)
        self._ids = itertools.count(1)
        self._pending: dict[int, Response] = {}
        self._outbox: SimpleQueue[Sequence[Bytes] | None] = SimpleQueue()
        self._turn = threading.RLock()
        self._queued = 0  # messages that the writer has yet to finish
        self._log = b""
        self.ended: EngineError | None = None
        self._writing, self._logging = _thread(self._write), _thread(self._keep_log)
        self._reading = _thread(self._read)

    def ask(
        self, request: bytes, payload: Sequence[Bytes], progress: Callable[[str, int, int], object]
    ) -> Response:
        """Send a request and wait for its answer. Any exception on the way cancels it."""
        number, response = next(self._ids), Response()
        line = b"%d %d %s\n" % (number, sum(map(len, payload)), request)
        try:
            self._pending[number] = response
            self._post(line, payload)
            while "progress" in (message := self._next(response)):
                step = message["progress"]
                progress(step["what"], step["done"], step["total"])
        except BaseException:
            self._post(b'%d 0 {"command":"cancel"}\n' % number)
            raise
        finally:
            self._pending.pop(number, None)
        response.result, response.error = message.get("result"), message.get("error")
        return response

    def close(self) -> None:
        """End the process, and wait until it has gone."""
        self.ended = self.ended or EngineError("the engine was shut down")
        self._outbox.put(None)
        self._reap()
        self._reading.join(1)

    def disown(self) -> None:
        """Let go of the parent's engine after a fork, so that it still ends with the parent."""
        self.process.returncode = 0  # it is not this process's to wait for
        for pipe in (self._input, self._output, self._errors):
            pipe.close()

    def _next(self, response: Response) -> dict[str, Any]:
        while True:
            try:
                event = response.events.get(timeout=_WAKE)
            except Empty:
                if self.ended:
                    raise type(self.ended)(*self.ended.args) from None
                continue
            if isinstance(event, Exception):
                raise event
            return event

    def _post(self, line: bytes, payload: Sequence[Bytes] = ()) -> None:
        """Write a short message at once, which saves waking the writer."""
        with self._turn:
            if self._queued or payload or len(line) > _ATOMIC_BYTES:
                self._queued += 1
                self._outbox.put([line, *payload])
            elif not self._input.closed:
                with contextlib.suppress(OSError):  # the reader reports a death
                    self._input.write(line)

    def _write(self) -> None:
        with contextlib.suppress(OSError):
            while self._send(self._outbox.get()):
                with self._turn:
                    self._queued -= 1
        with self._turn:
            self._input.close()

    def _send(self, parts: Sequence[Bytes] | None) -> bool:
        for part in parts or ():
            rest = memoryview(part)
            while rest:
                rest = rest[self._input.write(rest) :]
        return parts is not None

    def _keep_log(self) -> None:
        """Keep the start of standard error, which has the cause of a crash."""
        with self._errors:
            while text := self._errors.read(_LOG_BYTES):
                self._log = (self._log + text)[:_LOG_BYTES]

    def _read(self) -> None:
        try:
            while (line := self._reader.readline()).endswith(b"\n"):
                self._receive(line)
        except EOFError:
            pass
        except Exception as error:
            self.ended = EngineError(f"cannot understand the engine: {error}")
        self._outbox.put(None)
        status = self._reap()
        self._reader.close()
        self._logging.join(1)
        log = self._log.decode(errors="replace")
        self.ended = self.ended or EngineDiedError(
            f"the engine ended with status {status}; the next call starts another\n{log}".strip()
        )

    def _receive(self, line: bytes) -> None:
        number, length, text = line.split(b" ", 2)
        message, unread = json.loads(text), int(length)
        response = self._pending.get(int(number))
        if "hello" in message and (theirs := message["hello"]["protocol"]) != PROTOCOL:
            raise EngineError(f"it speaks protocol {theirs}, and this package {PROTOCOL}")
        if response is None or message.get("error", {}).get("kind") == "cancelled":
            pass  # nobody waits, or the engine is ending and its end is the news
        elif "data" in message:
            try:
                self._fill(response, message["data"], unread)
                unread = 0
            except MemoryError as error:
                self._pending.pop(int(number), None)
                response.events.put(error)
        elif "warning" in message:
            response.warnings.append(message["warning"])
        elif message.keys() & {"progress", "result", "error"}:
            response.events.put(message)
        while unread and (skipped := self._reader.read(min(unread, _PIPE_BYTES))):
            unread -= len(skipped)

    def _fill(self, response: Response, place: dict[str, int], length: int) -> None:
        """Read bytes straight into the memory that the result's arrays will use."""
        if response.data is None:
            response.data = np.empty(place["size"], np.uint8)
        start = place["offset"]
        if self._reader.readinto(response.data.data[start : start + length]) != length:
            raise EOFError

    def _reap(self) -> int:
        try:
            return self.process.wait(1)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


def _start(program: str) -> subprocess.Popen[bytes]:
    """Start the engine out of reach of the terminal's Ctrl-C. It ends when its input does."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    try:
        return subprocess.Popen(
            [program, "serve"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=flags,
        )
    except OSError as error:
        raise EngineError(f"cannot start {program}: {error}") from error


def _widen(pipe: io.FileIO) -> None:
    """Let large arrays cross in fewer turns, where the system allows it."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _thread(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, name=f"pathwise{work.__name__}", daemon=True)
    thread.start()
    return thread
