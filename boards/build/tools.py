"""The YoWASP builds of Yosys, nextpnr and the bitstream packers."""

import subprocess
import sys
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from filelock import FileLock

from cabsig.hdl.cache import cache_root
from cabsig.models.errors import CabsigError

# Starts a tool by its entry point, because its script need not be on PATH.
_LAUNCHER = (
    "import sys; from importlib.metadata import entry_points; sys.argv.pop(0); "
    "sys.exit(entry_points(group='console_scripts')[sys.argv[0]].load()())"
)


class ToolError(CabsigError):
    """A tool ended in failure."""

    def __init__(self, tool: str, folder: Path, output: str) -> None:
        lines = output.strip().splitlines() or ["it printed nothing"]
        cause = next((line for line in lines if "ERROR" in line), lines[-1])
        super().__init__(f"{tool} failed: {cause.strip()} (its logs are in {folder})")


def tool_versions(packages: Iterable[str]) -> list[str]:
    try:
        return [f"{package} {metadata.version(package)}" for package in packages]
    except metadata.PackageNotFoundError as error:
        raise CabsigError(
            f"building a bitstream needs {error.name}, which is not installed; "
            "install cabsig with its fpga extra: pip install 'cabsig[fpga]'"
        ) from error


def run_tool(command: Sequence[str], folder: Path) -> None:
    """Runs `command` in `folder`. Name files relative to it: the tools cannot see into /tmp."""
    tool, *arguments = command
    # A tool's first run compiles it into a file that a second process could read half written.
    cache_root().mkdir(parents=True, exist_ok=True)
    with FileLock(cache_root() / f"{tool}.lock"):
        _launch(tool, ["--version"], folder)
    result = _launch(tool, arguments, folder)
    if result.returncode:
        raise ToolError(tool, folder, result.stdout)


def _launch(tool: str, arguments: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-c", _LAUNCHER, f"yowasp-{tool}", *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        check=False,
    )
