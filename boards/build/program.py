"""Loading a bitstream into a board, with openFPGALoader."""

import shutil
import subprocess
from pathlib import Path

from cabsig.models.errors import CabsigError

_LOADER = "openFPGALoader"
# The loader's names. It writes the iCEBreaker's flash, and the ULX3S's configuration memory.
_LOADER_BOARDS = {"icebreaker": "ice40_generic", "ulx3s": "ulx3s"}


def find_loader() -> str:
    path = shutil.which(_LOADER)
    if path is None:
        raise CabsigError(
            f"programming a board needs {_LOADER}, which is not on PATH; install it "
            "(Debian or Ubuntu: apt install openfpgaloader), or leave out --program"
        )
    return path


def program(board_name: str, bitstream: Path) -> None:
    # An absolute path cannot be taken for an option.
    command = [find_loader(), "-b", _LOADER_BOARDS[board_name], str(bitstream.absolute())]
    kept = f"the bitstream is in {bitstream}"
    try:
        result = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
    except OSError as error:
        raise CabsigError(f"{command[0]}: cannot be run: {error.strerror} ({kept})") from error
    if result.returncode:
        lines = [line.strip() for line in result.stdout.splitlines() if line.strip()]
        raise CabsigError(
            f"{_LOADER} could not program the {board_name}: "
            f"{'; '.join(lines[-3:]) or f'exit status {result.returncode}'} "
            f"(is the board plugged in, and may you use its USB device? {kept})"
        )
