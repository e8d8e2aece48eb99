"""A request to the engine: its keys, the files and arrays that go with it, and its answer."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _errors, _rows, _session
from ._engine import Bytes, Response
from ._errors import InputError
from ._progress import Bar
from ._types import Progress
from ._values import decoded, is_pandas, plain


class Request:
    """One call's request. It keeps what it needs to put the answer in the caller's terms."""

    def __init__(self, command: str) -> None:
        self.command = command
        self.keys: dict[str, Any] = {}
        self.shape: tuple[int, ...] | None = None  # of the arrays, if there are any
        self._files: dict[str, dict[str, int]] = {}
        self._names: dict[tuple[str, bytes], str] = {}
        self._arrays: dict[str, Any] = {}
        self._payload: list[Bytes] = []
        self._length = 0
        self.labels: dict[str, Sequence[Any]] = {}  # of the rows of each table

    def attach(self, name: str, content: bytes) -> str:
        """Send a file along, and return the name by which a key finds it."""
        if (name, content) not in self._names:
            unique = f"{name} {len(self._files) + 1}" if name in self._files else name
            self._names[name, content], self._files[unique] = unique, self._span(content)
        return self._names[name, content]

    def attach_table(self, argument: str, table: Any, columns: _rows.Columns | None = None) -> str:
        """Send a table, or name its file. The columns, if given, replace the table's own."""
        if isinstance(table, str | os.PathLike):
            return absolute(table)
        if isinstance(table, bytes):
            return self.attach(argument, table)
        if hasattr(table, "read"):
            return self.attach(argument, read_bytes(table))
        columns = _rows.columns_of(table, argument) if columns is None else columns
        name = self.attach(argument, _rows.to_csv(columns))
        count = len(columns[0][1]) if columns else 0
        self.labels[name] = table.index if is_pandas(table, "DataFrame") else range(count)
        return name

    def broadcast(self, values: Mapping[str, Any]) -> None:
        """Send values that NumPy can broadcast against each other as arrays of one length."""
        arrays = {name: _as_array(name, value) for name, value in values.items()}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise InputError(f"the shapes of {shapes} cannot be broadcast together") from None
        for name, array in arrays.items():
            whole = np.broadcast_to(array, self.shape)
            if array.dtype.kind in "fiu":
                numbers = np.ascontiguousarray(whole, "<f8").ravel()
                self._arrays[name] = self._span(numbers.view(np.uint8).data)
            else:
                items = plain(whole.ravel())
                self._arrays[name] = [v if type(v) in (int, float) else str(v) for v in items]

    def send(self, progress: Progress | None = False) -> Any:
        """Return the result. An error is raised, unless part of the work is done: then it warns."""
        request: dict[str, Any] = {"command": self.command, "keys": self.keys, "underscores": True}
        request |= {"files": self._files, "arrays": self._arrays, "progress": progress is not False}
        line = json.dumps(request, separators=(",", ":")).encode()
        bar = Bar(None if callable(progress) else progress)
        try:
            response = _session.ask(line, self._payload, progress if callable(progress) else bar)
        finally:
            bar.wipe()
        doubts = [self.reword(warning) for warning in response.warnings]
        if error := response.error:
            message = self.reword(error["message"])
            if response.result is None:
                raise _errors.exception(error, message)
            doubts.insert(0, message)
        if doubts:
            _errors.warn(doubts)
        return decoded(response.result, lambda place: self._array(place, response))

    def reword(self, message: str) -> str:
        """Name a table's rows by their labels, and not by lines of a file that nobody has seen."""
        for name, labels in self.labels.items():
            if name == "book" or f"{name}: " in message:
                return _with_labels(message, labels)
        return message

    def _span(self, content: Bytes) -> dict[str, int]:
        span = {"offset": self._length, "length": len(content)}
        self._payload.append(content)
        self._length += len(content)
        return span

    def _array(self, place: dict[str, Any], response: Response) -> np.ndarray[Any, Any]:
        shape = tuple(place["shape"])
        if self.shape is not None and shape == (math.prod(self.shape),):
            shape = self.shape
        return np.ndarray(shape, "<f8", response.data, place["offset"])


def absolute(path: Any) -> str:
    """Return a path that does not depend on the folder in which the engine was started."""
    return str(Path(path).expanduser().absolute())


def read_bytes(file: Any) -> bytes:
    content = file.read()
    return content.encode() if isinstance(content, str) else bytes(content)


def _with_labels(message: str, labels: Sequence[Any]) -> str:
    def row(match: re.Match[str]) -> str:
        position = int(match[1]) - _rows.FIRST_LINE
        return f"row {labels[position]}" if 0 <= position < len(labels) else match[0]

    message = re.sub(r"(?<!\.go: )\bline 1: | on line 1\b", "", message)  # the header
    return re.sub(r"(?<!\.go: )\bline (\d+)", row, message)


def _as_array(name: str, value: Any) -> np.ndarray[Any, Any]:
    try:
        return np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be an array, but its rows differ in length") from None
