"""The progress bar."""

from __future__ import annotations

import sys
import time

_PATIENCE = 1.0  # seconds before a bar appears unasked
_CELLS = 24


class Bar:
    """One line on standard error, which is wiped when the work ends."""

    def __init__(self, wanted: bool | None) -> None:
        self._wanted = wanted
        self._began = time.monotonic()
        self._text, self._width = "", 0

    def __call__(self, what: str, done: int, total: int) -> None:
        elapsed = time.monotonic() - self._began
        if not (self._wanted or (self._wanted is None and elapsed >= _PATIENCE and _is_watched())):
            return
        share = min(done / total, 1) if total > 0 else 0
        text = f"{what} [{'#' * int(share * _CELLS):-<{_CELLS}}] {share:4.0%}  {elapsed:.0f} s"
        if text != self._text:  # a notebook keeps every write
            self._show(text)

    def wipe(self) -> None:
        if self._width:
            self._show("", end="\r")

    def _show(self, text: str, end: str = "") -> None:
        self._text, self._width = text, max(self._width, len(text))
        print("\r" + text.ljust(self._width), end=end, file=sys.stderr, flush=True)


def _is_watched() -> bool:
    """Report whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
