"""A recording decoded through the API, from a file or through a pipe."""

from contextlib import nullcontext

import pytest

from cabsig.sim.decode import decode_recording
from tests.recordings import piped

file_or_pipe = pytest.mark.parametrize("route", [nullcontext, piped], ids=["file", "pipe"])


def decode(file, route=nullcontext, **options):
    notes = []
    with route(file) as path:
        events = list(decode_recording(path, notify=notes.append, **options))
    return [event.message for event in events], "\n".join(notes)
