"""The numeric variables of NumPy and MATLAB files. Nothing is ever unpickled."""

import io
import math
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from cabsig.models.errors import CabsigError

_NUMPY, _ZIP, _HDF5 = b"\x93NUMPY", b"PK\x03\x04", b"\x89HDF\r\n\x1a\n"
_MOST_VARIABLES = 4096
_MOST_NESTING = 4
_REFUSED = 3


@dataclass(frozen=True)
class ArrayVariable:
    """An array of numbers. Its longer side is time: `read(start, stop)` has `width` columns."""

    name: str
    dtype: np.dtype
    length: int
    width: int
    read: Callable[[int, int], np.ndarray]
    cut_short: bool = False


def is_array(head: bytes) -> bool:
    """Whether a file's first 128 bytes or more are those of a NumPy or MATLAB file."""
    is_level_5 = head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")
    return head.startswith((_NUMPY, _ZIP, _HDF5)) or is_level_5 or _is_level_4(head)


def _is_level_4(head: bytes) -> bool:
    """MATLAB's first format, which PicoScope writes, has no signature."""
    for order, first in ("<", 0), (">", 1000):
        kind, _, _, imaginary, letters = struct.unpack_from(f"{order}5I", head.ljust(20))
        named = re.fullmatch(rb"[A-Za-z]\w*\0+", head[20 : 20 + letters])
        if first <= kind <= first + 52 and imaginary <= 1 and letters <= 64 and named:
            return True
    return False


def read_variables(name: str, file: BinaryIO, resources: ExitStack) -> list[ArrayVariable]:
    head = file.read(128)
    file.seek(0)
    if head.startswith((_HDF5, b"MATLAB 7.3")):
        raise CabsigError(
            f"{name}: is HDF5, as MATLAB's -v7.3 files are, which is not read; "
            "save it again with save(..., '-v7')"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            if head.startswith(_NUMPY):
                return [*_stored(name, "", file, 0, file.seek(0, io.SEEK_END))]
            if head.startswith(_ZIP):
                return [*_zipped(name, file, resources.enter_context(tempfile.TemporaryFile()))]
            if _is_level_4(head):
                return _matlab(name, file)
            return _matlab_apart(name, file, resources.enter_context(tempfile.TemporaryFile()))
    except CabsigError:
        raise
    except np.exceptions.ComplexWarning:
        raise _complex(name) from None
    except Exception as error:  # These libraries answer a damaged file with a dozen kinds.
        raise CabsigError(
            f"{name}: is damaged, or cut short, as a NumPy or MATLAB file: {str(error)!r:.100}"
        ) from None


def variables_in(name: str, array: np.ndarray) -> list[ArrayVariable]:
    return [*_loaded(name, "", array, 0)]


def _matlab(name: str, file: BinaryIO) -> list[ArrayVariable]:
    from scipy.io import loadmat

    return [*_loaded(name, "", loadmat(file, mat_dtype=True, simplify_cells=True), 0)]


def _matlab_apart(name: str, file: BinaryIO, copy: BinaryIO) -> list[ArrayVariable]:
    """In a process of its own, because one wrong type code crashes scipy's compiled reader."""
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as converted:
        shutil.copyfileobj(file, source)
        source.seek(0)
        command = [sys.executable, "-P", "-m", __name__]
        done = subprocess.run(command, stdin=source, stdout=converted, stderr=subprocess.PIPE)
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if done.returncode == _REFUSED:
            raise CabsigError(name + cause)
        if done.returncode:
            raise ValueError(cause or "scipy cannot read it")
        return [*_zipped(name, converted, copy)]


def _convert() -> None:
    """From a MATLAB file on standard input to a NumPy archive on standard output."""
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", np.exceptions.ComplexWarning)
    try:
        try:
            variables = _matlab("", sys.stdin.buffer)
        except np.exceptions.ComplexWarning:
            raise _complex("") from None
        if not variables:
            raise CabsigError(": holds no array of plain numbers")
    except CabsigError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED)
    with zipfile.ZipFile(sys.stdout.buffer, "w") as archive:
        for variable in variables:
            with archive.open(f"{variable.name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, variable.read(0, variable.length))


def _complex(name: str) -> CabsigError:
    return CabsigError(f"{name}: holds complex numbers; save the real signal alone")


def _zipped(name: str, file: BinaryIO, copy: BinaryIO) -> Iterator[ArrayVariable]:
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise CabsigError(
                f"{name}: is a zip archive with no NumPy array in it; unpack it, or export a "
                "workbook or a sigrok session as CSV"
            )
        if len(members) > _MOST_VARIABLES:
            raise CabsigError(f"{name}: holds over {_MOST_VARIABLES} arrays; save the signal alone")
        needed = sum(member.file_size for member in members)
        if needed > shutil.disk_usage(tempfile.gettempdir()).free:
            raise CabsigError(
                f"{name}: needs {needed >> 20} MiB to unpack; set TMPDIR to more room"
            )
        for member in members:
            start = copy.seek(0, io.SEEK_END)
            with archive.open(member) as packed:
                shutil.copyfileobj(packed, copy)
            yield from _stored(name, member.filename.removesuffix(".npy"), copy, start, copy.tell())


def _stored(name: str, label: str, file: BinaryIO, start: int, end: int) -> Iterator[ArrayVariable]:
    file.seek(start)
    is_first = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject and not label:
        raise CabsigError(
            f"{name}: holds pickled Python objects, which are never loaded; save plain numbers"
        )
    if dtype.hasobject or not dtype.itemsize or min(shape, default=1) < 1:
        return
    offset = file.tell()
    rows, columns = _sides(name, label, shape[::-1] if fortran else shape)
    length, width = max(rows, columns), min(rows, columns)
    interleaved = rows >= columns
    present = (end - offset) // dtype.itemsize
    # Where the channels follow one another, a cut takes the end of the last.
    found = min(length, present // width if interleaved else present - (width - 1) * length)
    if found < 1:
        raise CabsigError(f"{name}: is cut short, and holds no whole sample")

    def items(first: int, count: int) -> np.ndarray:
        file.seek(offset + first * dtype.itemsize)
        return np.frombuffer(file.read(count * dtype.itemsize), dtype)

    def read(field: str | None, first: int, stop: int) -> np.ndarray:
        count = min(stop, found) - first
        if interleaved:
            block = items(first * width, count * width).reshape(count, width)
        else:
            block = np.column_stack([items(c * length + first, count) for c in range(width)])
        return block[field] if field else block

    for field in dtype.names or (None,):
        kind = dtype[field] if field else dtype
        if kind.kind == "c":
            raise _complex(name)
        if kind.kind in "biufmM":
            yield ArrayVariable(
                field or label, kind, found, width, partial(read, field), found < length
            )


def _loaded(name: str, label: str, value: Any, depth: int) -> Iterator[ArrayVariable]:
    if isinstance(value, dict) and depth < _MOST_NESTING:
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _loaded(name, f"{label}.{key}".lstrip("."), inner, depth + 1)
    elif isinstance(value, np.ndarray | np.number | float | int | complex):
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise _complex(name)
        if array.dtype.kind in "biuf" and array.size:
            array = array.reshape(_sides(name, label, array.shape))
            array = array.T if len(array) < array.shape[1] else array
            yield ArrayVariable(
                label, array.dtype, *array.shape, lambda start, stop: array[start:stop]
            )


def _sides(name: str, label: str, shape: tuple[int, ...]) -> tuple[int, int]:
    sides = [side for side in shape if side != 1]
    if len(sides) > 2:
        raise CabsigError(
            f"{name}: {label or 'the array'!r:.40} has {len(sides)} dimensions; "
            "a recording has two at most, samples and channels"
        )
    return math.prod(sides[:1]), math.prod(sides[1:])


if __name__ == "__main__":
    _convert()
