"""An engine's run as a VCD file, on the time axis of the recording."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, TextIO

from vcd import VCDWriter

from cabsig.models.common.layout import Layout, Records
from cabsig.models.interface import WORD
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_BITS, SAMPLE_RATE, Samples
from cabsig.sim.formats.files import whole_text_file, writing

SAMPLE_NS = 10**9 // SAMPLE_RATE

# Nanoseconds, the index of a wire, and its new value.
Change = tuple[int, int, int]


class VcdWire(NamedTuple):
    path: tuple[str, ...]
    width: int
    signed: bool = False


class Waveform:
    """Writes samples and words, which every engine has, and any `inner` wires of its own."""

    def __init__(self, file: TextIO, path: Path, origin: str, inner: Sequence[VcdWire]) -> None:
        self._path = path
        self._writer = VCDWriter(file, timescale="1 ns", date="", version="cabsig", comment=origin)
        self._word_wires = list(_wires(WORD, ("word",)))
        self._sample_index = len(inner)
        self._variables = [
            self._writer.register_var(
                ("cabsig", *wire.path[:-1]),
                wire.path[-1],
                "integer" if wire.signed else "wire",
                size=wire.width,
                init=0,
            )
            for wire in [*inner, VcdWire(("sample",), SAMPLE_BITS, signed=True), *self._word_wires]
        ]
        self._samples = self._words = 0

    def write(self, samples: Samples, words: Records, inner: Iterable[Change] = ()) -> None:
        """Adds the next samples, the words that they completed, and the inner changes meanwhile."""
        changes = [
            (number * SAMPLE_NS, self._sample_index, value)
            for number, value in enumerate(samples.tolist(), self._samples)
        ]
        for index, wire in enumerate(self._word_wires, self._sample_index + 1):
            column = words
            for name in wire.path[1:]:
                column = column[name]
            changes += [
                (number * REPORT_SAMPLES * SAMPLE_NS, index, value)
                for number, value in enumerate(column.tolist(), self._words + 1)
            ]
        changes += inner
        self._samples += len(samples)
        self._words += len(words)
        with writing(self._path):
            for time, index, value in sorted(changes, key=itemgetter(0)):
                self._writer.change(self._variables[index], time, value)

    def finish(self) -> None:
        self._writer.close(self._samples * SAMPLE_NS)


@contextmanager
def open_waveform(path: Path, origin: str, inner: Sequence[VcdWire] = ()) -> Iterator[Waveform]:
    """A waveform that appears at `path` if the block succeeds. `origin` says what made it."""
    with whole_text_file(path) as file:
        waveform = Waveform(file, path, origin, inner)
        yield waveform
        with writing(path):
            waveform.finish()


def _wires(layout: Layout, path: tuple[str, ...]) -> Iterator[VcdWire]:
    for name, field in layout.fields.items():
        if isinstance(field, Layout):
            yield from _wires(field, (*path, name))
        else:
            yield VcdWire((*path, name), field)
