"""The package's exceptions, and how the engine's errors and warnings become Python's."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from types import FrameType
from typing import Any

_MOST_WARNINGS = 20


class PathwiseWarning(UserWarning):
    """A doubt about a result or its input. The result lists its own in `warnings` too."""


class EngineError(RuntimeError):
    """The engine or a device has failed, or the engine could not be started."""


class InputError(ValueError):
    """A wrong argument, or a wrong file.

    Attributes:
        argument: The keyword at fault, if one is.
        item: The parameter, the term or the element at fault, if one is.
        asset: The name of the asset at fault, if one is.
    """

    argument: str | None = None
    item: str | None = None
    asset: str | None = None


def exception(error: Mapping[str, Any], message: str) -> Exception:
    """Return the exception for an error of the protocol."""
    if error.get("missing"):
        return FileNotFoundError(message)
    if error["kind"] not in ("value", "file"):
        return EngineError(message)
    if error.get("item") == "lambda":
        message = re.sub(r"\blambda\b", "lambda_", message)
    wrong = InputError(message)
    wrong.argument = error.get("key", "").replace("-", "_") or None
    wrong.item, wrong.asset = error.get("item"), error.get("asset")
    return wrong


def warn(messages: Sequence[str]) -> None:
    """Issue warnings at the line that called the package."""
    if len(messages) > _MOST_WARNINGS:
        rest = f"there are {len(messages) - _MOST_WARNINGS:,} more warnings; the result has them"
        messages = [*messages[:_MOST_WARNINGS], rest]
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, PathwiseWarning, stacklevel=level)
