"""Recordings as people save them, read a chunk at a time."""

import os
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# A stretch of a recording: a row for each instant and a column for each channel.
Chunk = NDArray[np.float64]

# A file's path, or its samples in memory.
RecordingInput = str | os.PathLike[str] | np.ndarray

# Takes a remark that the user should see.
Notify = Callable[[str], None]


def noting(notify: Notify, notices: list[str]) -> Notify:
    """Passes each remark on, and keeps it in `notices` for a report."""

    def note(text: str) -> None:
        notices.append(text)
        notify(text)

    return note
