"""The engine of this process: it starts when it is needed, and ends with the interpreter."""

from __future__ import annotations

import atexit
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence

from ._engine import Bytes, Engine, EngineDiedError, Response
from ._program import program

# An engine that is found dead within this many seconds may have died before it was asked.
_JUST_ASKED = 1.0

_lock = threading.RLock()
_engine: Engine | None = None
_inherited: list[Engine] = []  # never collected: threads of the parent hold their locks


def engine() -> Engine:
    """Return a running engine."""
    global _engine
    with _lock:
        if _engine is None or _engine.ended:
            _engine = Engine(program())
        return _engine


def ask(
    request: bytes, payload: Sequence[Bytes], progress: Callable[[str, int, int], object]
) -> Response:
    """Ask the engine, or a new one if it has died since the last call."""
    began = time.monotonic()
    try:
        return engine().ask(request, payload, progress)
    except EngineDiedError:
        if time.monotonic() - began > _JUST_ASKED:
            raise
    return engine().ask(request, payload, progress)


def shutdown() -> None:
    """End the engine now, which frees its memory and its devices.

    Calls that are under way fail. The next call starts a new engine, with the environment
    variables of that moment.
    """
    global _engine
    with _lock:
        running, _engine = _engine, None
        if running:
            running.close()


def _after_fork_in_child() -> None:
    global _engine, _lock
    if _engine:
        _engine.disown()
        _inherited.append(_engine)
    _engine, _lock = None, threading.RLock()


atexit.register(shutdown)
if sys.platform != "win32":
    # A fork waits for an engine that is starting, or the child would keep its pipes open.
    os.register_at_fork(
        before=lambda: _lock.acquire(),
        after_in_parent=lambda: _lock.release(),
        after_in_child=_after_fork_in_child,
    )
