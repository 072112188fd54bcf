"""Sound files that any player can play, written in chunks."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import whole_file

_FORMATS = {".wav": "WAV", ".flac": "FLAC"}
_FULL_SCALE = 1 << 15
_MOST_WAV_SAMPLES = (1 << 31) - 1024  # WAV counts its bytes in 32 bits; RF64 takes over.


@contextmanager
def sound_writer(
    path: Path, rate: int, samples: int
) -> Iterator[Callable[[NDArray[np.float64]], None]]:
    """Yields `write(values)` for a 16-bit mono file. Values beyond ±1 are clipped."""
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise CabsigError(f"{path}: the name must end in {' or '.join(_FORMATS)}")
    if kind == "WAV" and samples > _MOST_WAV_SAMPLES:
        kind = "RF64"

    def write(values: NDArray[np.float64]) -> None:
        steps = np.clip(np.rint(values * _FULL_SCALE), -_FULL_SCALE, _FULL_SCALE - 1)
        sound.write(steps.astype(np.int16))

    try:
        with (
            whole_file(path) as partial,
            soundfile.SoundFile(os.fsencode(partial), "w", rate, 1, "PCM_16", format=kind) as sound,
        ):
            yield write
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        if cause == "System error":
            cause = "the system refused; the disk may be full"
        raise CabsigError(f"{path}: cannot be written: {cause}") from None
