"""Where the engine's program is."""

from __future__ import annotations

import os
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from ._errors import EngineError

_NAME = "mcbench.exe" if sys.platform == "win32" else "mcbench"


def program() -> str:
    """Return the path of the `mcbench` that the package runs.

    That is `$PATHWISE_MCBENCH` if it is set, or else the one that was installed with the
    package, or else the one on the PATH.
    """
    if chosen := os.environ.get("PATHWISE_MCBENCH"):
        return chosen
    for path in _candidates():
        if path.is_file():
            return str(path)
    raise EngineError(
        f"cannot find {_NAME}; install pathwise-mc again, or set PATHWISE_MCBENCH to its path"
    )


def _candidates() -> Iterator[Path]:
    """Yield the places to look. The usual one comes first, since the others are slow to find."""
    site = Path(__file__).parent.parent
    paths = sysconfig.get_paths()
    if str(site) in (paths["purelib"], paths["platlib"]):
        yield Path(paths["scripts"], _NAME)
    yield site / "bin" / _NAME  # after pip install --target

    from importlib import metadata

    for distribution in metadata.distributions(name="pathwise-mc"):
        yield from (Path(file.locate()) for file in distribution.files or () if file.name == _NAME)
    yield from (Path(folder, _NAME) for folder in os.get_exec_path())
