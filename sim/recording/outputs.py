"""Keeps what is made from a recording from taking the place of its inputs."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.files import check_distinct
from cabsig.sim.recording import RecordingInput
from cabsig.sim.recording.reader import STANDARD_INPUT


def check_output(flag: str, output: Path, recording: RecordingInput, *others: Path | None) -> None:
    """Refuses to replace the recording, even one redirected to standard input, or `others`."""
    with suppress(OSError, ValueError, AttributeError):
        if not isinstance(recording, np.ndarray):
            piped = os.fspath(recording) == STANDARD_INPUT
            source = os.fstat(sys.stdin.fileno()) if piped else Path(recording).stat()
            if os.path.samestat(output.stat(), source):
                raise CabsigError(f"{output}: is the recording itself; give {flag} another name")
    check_distinct(output, others, f"is named twice; give {flag} another name")
