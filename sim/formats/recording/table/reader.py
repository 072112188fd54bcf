"""Opens a text table as a source of samples."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import BinaryIO

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording import Chunk
from cabsig.sim.formats.recording.source import CHUNK_VALUES, SampleSource, settle_rate
from cabsig.sim.formats.recording.table.clock import Rows
from cabsig.sim.formats.recording.table.layout import HEAD_LINES, find_layout
from cabsig.sim.formats.recording.table.lines import Lines, read_lines
from cabsig.sim.formats.recording.table.rows import RowParser
from cabsig.sim.formats.recording.table.source import RowSource

_HEAD_CHARACTERS = 1 << 20


def open_table(name: str, file: BinaryIO, *, rate: float | None) -> SampleSource:
    """Parses a file once, into a temporary one. A pipe flows if its rate is known beforehand."""
    return _TableSource(name, file, rate)


class _TableSource(RowSource):
    def __init__(self, name: str, file: BinaryIO, given: float | None) -> None:
        blocks = read_lines(name, file)
        head = _head(blocks)
        whole = Lines(
            [text for lines in head for text in lines.texts],
            [number for lines in head for number in lines.numbers],
        )
        layout = find_layout(name, whole)
        super().__init__(name, self._rows, len(layout.channels), "line")
        self.channel_names = layout.names if all(layout.names) else ()
        self._parser = RowParser(name, layout)
        self._parsed = self._parser.parse(chain(head, blocks))
        self._copy: BinaryIO | None = None

        timed = layout.time is not None and not layout.counter
        if layout.counter and not (layout.rate or given):
            raise CabsigError(
                f"{name}: line {layout.first_line}: the first column counts rows and is not a "
                "time, and the file states no sample rate; give it with --rate HZ"
            )
        if not timed:
            self.rate = settle_rate(name, layout.rate, given)
        if not file.seekable() and (given or not timed):
            self.rate = given or self.rate
            return
        with ExitStack() as stack:
            self._copy = stack.enter_context(tempfile.TemporaryFile())
            self.frames = 0
            for rows in self._parsed:
                self._copy.write(rows.tobytes())
                self.frames += len(rows)
            if not self.frames:
                raise CabsigError(f"{name}: holds no samples")
            if layout.time is not None:
                tick = layout.tick or (1 / self.rate if layout.counter else None)
                self.follow_times(tick=tick, stated=layout.rate, given=given)
            self.resources = stack.pop_all()

    def chunks(self) -> Iterator[Chunk]:
        yield from super().chunks()
        self.cut_short = self._parser.cut_short

    def _rows(self) -> Iterator[Rows]:
        if self._copy is None:
            yield from self._parsed
            return
        width = self.channels + 2
        position = 0
        while True:
            rows = np.empty((CHUNK_VALUES // width, width))
            self._copy.seek(position)
            size = self._copy.readinto(rows)  # type: ignore[attr-defined]
            if not size:
                return
            position += size
            yield rows[: size // (width * rows.itemsize)]


def _head(blocks: Iterator[Lines]) -> list[Lines]:
    head: list[Lines] = []
    count = characters = 0
    for lines in blocks:
        head.append(lines)
        count += len(lines.texts)
        characters += sum(map(len, lines.texts))
        if count >= HEAD_LINES or characters >= _HEAD_CHARACTERS:
            break
    return head
