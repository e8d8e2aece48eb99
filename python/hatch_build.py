"""Builds mcbench with Go, and adds it to the wheel as a script.

PATHWISE_PLATFORM names the wheel's platform, such as darwin-arm64. By default it is this Python's.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}

NO_GO = """
pathwise-mc: a build from source needs Go, and "go" is not on the PATH.
Install Go 1.26 or later from https://go.dev/dl/ and try again.
Or install a wheel of pathwise-mc, which needs neither Go nor a compiler."""

NO_ENGINE = """
pathwise-mc: the engine's source is not beside the folder python.
Build from a whole checkout of pathwise, or install a wheel."""


def own_platform() -> str:
    """Return the name that internal/dev/release has for this Python's platform."""
    system, machine = platform.system().lower(), platform.machine().lower()
    if system == "windows":  # an emulated Python sees the real machine
        machine = sysconfig.get_platform().removeprefix("win-")
    lacks_glibc = system == "linux" and platform.libc_ver()[0] != "glibc"
    return f"{system}-{ARCHITECTURES.get(machine, machine)}{'-static' if lacks_glibc else ''}"


class EngineHook(BuildHookInterface):  # type: ignore[type-arg]  # the parameters differ between versions
    """Hatchling finds the hook by its base class."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Build the engine, and say what the wheel holds and where it runs."""
        checkout = Path(self.root).parent
        if not (checkout / "cmd" / "mcbench").is_dir():
            sys.exit(NO_ENGINE)
        if not (go := shutil.which("go")):
            sys.exit(NO_GO)
        self.scratch = tempfile.TemporaryDirectory()
        out = Path(self.scratch.name)
        target = os.environ.get("PATHWISE_PLATFORM") or own_platform()
        flags = ["-wheel", "-only", target, "-version", self.metadata.version, "-out", str(out)]
        built = subprocess.run(
            [go, "run", "./internal/dev/release", *flags],
            cwd=checkout,
            env={**os.environ, "GOOS": "", "GOARCH": ""},
            stdout=subprocess.PIPE,
            text=True,
            check=False,
        )
        if built.returncode != 0:
            sys.exit(f"pathwise-mc: Go could not build mcbench for {target}; its message is above.")
        program = next(out.glob("mcbench*"))
        build_data["shared_scripts"][str(program)] = program.name
        for licence in (checkout / "LICENSE", out / "NOTICES"):
            build_data["extra_metadata"][str(licence)] = licence.name
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{built.stdout.strip()}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove what Go built."""
        self.scratch.cleanup()
