"""Expected beside actual as a VCD file, with a GTKWave save file that opens on the difference."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from vcd import VCDWriter
from vcd.gtkw import GTKWColor, GTKWSave

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.streams import ItemPairs, Stream, StreamDifference
from cabsig.sim.formats.files import whole_text_file, writing

_TOP = "compare"
_SIDES = ("expected", "actual")
_INDEX_BITS = 48
_ITEMS_IN_VIEW = 40


def save_file_of(vcd: Path) -> Path:
    return vcd.with_suffix(".gtkw")


def _identifier(name: str) -> str:
    return name.replace(".", "_")


def _bit_range(width: int) -> str:
    """What GTKWave appends to the name of a vector."""
    return f"[{width - 1}:0]" if width > 1 else ""


class SideBySide:
    """Each stream has `mismatch`, `index`, and its fields under `expected` and `actual`.

    An item that one side lacks is x there.
    """

    def __init__(self, file: TextIO, path: Path, streams: Sequence[Stream], origin: str) -> None:
        self._path, self._streams = path, streams
        self._writer = VCDWriter(file, timescale="1 ns", date="", version="cabsig", comment=origin)
        self._variables = {stream.name: list(self._register(stream)) for stream in streams}
        self._spacings: dict[str, float] = {}
        self._marked: StreamDifference | None = None
        self._end = 0

    def _register(self, stream: Stream) -> Iterator[Any]:
        scope, register = f"{_TOP}.{stream.name}", self._writer.register_var
        yield register(scope, "mismatch", "wire", size=1, init=0)
        yield register(scope, "index", "wire", size=_INDEX_BITS)
        for side in _SIDES:
            for name, field in zip(stream.field_names, stream.fields, strict=True):
                yield register(f"{scope}.{side}", _identifier(name), "wire", max(1, field.width))

    def write(self, stretches: Sequence[ItemPairs]) -> None:
        """Adds what several streams did in the next stretch of time."""
        changes: list[tuple[int, Any, int | str]] = []
        for pairs in stretches:
            if not len(pairs.times):
                continue
            everywhere = np.ones(len(pairs.times), bool)
            columns = [(pairs.mismatches().astype(int), everywhere), (pairs.indices, everywhere)]
            columns += [(column, pairs.is_expected) for column in pairs.expected.T]
            columns += [(column, pairs.is_given) for column in pairs.actual.T]
            variables = self._variables[pairs.stream.name]
            for variable, (column, known) in zip(variables, columns, strict=True):
                changed = np.r_[True, (column[1:] != column[:-1]) | (known[1:] != known[:-1])]
                values = np.where(known[changed], column[changed].astype(object), "x")
                changes += [
                    (time, variable, value)
                    for time, value in zip(pairs.times[changed].tolist(), values, strict=True)
                ]
            spacing = max(1.0, np.ptp(pairs.times) / len(pairs.times))
            self._spacings.setdefault(pairs.stream.name, spacing)
            self._end = max(self._end, int(pairs.times[-1] + spacing))
        with writing(self._path):
            for time, variable, value in sorted(changes, key=itemgetter(0)):
                self._writer.change(variable, time, value)

    def mark(self, difference: StreamDifference) -> None:
        self._marked = difference

    def finish(self, save_file: TextIO) -> None:
        with writing(self._path):
            self._writer.close(self._end)
        with writing(save_file_of(self._path)):
            self._save(GTKWSave(save_file))

    def _save(self, save: GTKWSave) -> None:
        marked = self._marked
        save.dumpfile(str(self._path))
        # With the save file's own place, GTKWave finds the pair after both have been moved.
        save.savefile(str(save_file_of(self._path)))
        span = _ITEMS_IN_VIEW * self._spacings[marked.stream] if marked else max(1, self._end)
        save.timestart(max(0, round(marked.time_ns - span / 2)) if marked else 0)
        # At zoom -z, about five times 2 ** z units of time are in view.
        save.zoom_markers(-max(0, math.log2(span / 5)), marked.time_ns if marked else -1)
        with save.group("mismatches"):
            for stream in self._streams:
                save.trace(f"{_TOP}.{stream.name}.mismatch", stream.name, GTKWColor.red, "bin")
        at_fault = marked.stream if marked else None
        for stream in sorted(self._streams, key=lambda stream: stream.name != at_fault):
            scope = f"{_TOP}.{stream.name}"
            with save.group(stream.name, closed=stream.name != at_fault):
                save.trace(f"{scope}.index{_bit_range(_INDEX_BITS)}", datafmt="dec")
                for name, field in zip(stream.field_names, stream.fields, strict=True):
                    for side in _SIDES:
                        save.trace(
                            f"{scope}.{side}.{_identifier(name)}{_bit_range(field.width)}",
                            f"{name} {side}",
                            datafmt="signed" if field.signed else "dec",
                        )


@contextmanager
def open_side_by_side(path: Path, streams: Sequence[Stream], origin: str) -> Iterator[SideBySide]:
    """Both files appear if the block succeeds. `origin` says what made them."""
    if path.suffix.lower() == ".gtkw":
        raise CabsigError(f"{path}: is the name that the save file gets; end it in .vcd")
    if path.exists() and not path.is_file():
        raise CabsigError(f"{path}: is not a file, so no save file can lie beside it")
    with whole_text_file(path) as file, whole_text_file(save_file_of(path)) as save_file:
        waves = SideBySide(file, path, streams, origin)
        yield waves
        waves.finish(save_file)
        with writing(path):
            file.flush()  # Before the save file appears.
