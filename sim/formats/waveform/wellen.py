"""FST and GHW files, turned into VCD text by pywellen in a process of its own.

On a damaged file that library may panic, abort or never return. It is not used for VCD: there it
skips some changes in silence, and panics on forms that simulators write.
"""

import faulthandler
import gzip
import heapq
import io
import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path
from typing import IO, Any, TextIO

from cabsig.models.errors import CabsigError

# The type given to a variable whose values are missing from the file, or may be misread.
UNRELIABLE = "unreliable"

_FST_HEADER = b"\0" + (329).to_bytes(8, "big")  # A block's type, and its length.
_GHW = b"GHDLwave\n"
_PACKED_FST = re.compile(rb"\xfe.{16}\x1f\x8b", re.DOTALL)
_LINES_PER_WRITE = 1 << 14
_LEAST_TIMEOUT_S, _TIMEOUT_S_PER_BYTE = 10, 1e-6
_LEAST_MEMORY, _MEMORY_PER_BYTE = 4 << 30, 100


def binary_format(head: bytes) -> str | None:
    """From a file's first 19 bytes or more: "FST", "GHW" or None."""
    if head.startswith(_FST_HEADER) or _PACKED_FST.match(head):
        return "FST"
    return "GHW" if head.startswith(_GHW) else None


@contextmanager
def as_vcd(name: str, file: io.BufferedReader) -> Iterator[TextIO]:
    """The text is complete only if the block is left without an error."""
    kind = binary_format(file.peek())
    if not find_spec("pywellen"):
        raise CabsigError(f"{name}: is {kind}, which needs pywellen; install that, or dump as VCD")
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+b") as log:
        # On a copy, the library cannot complete an unfinished FST file from one lying beside it.
        with Path(folder, "dump").open("wb") as copy:
            packed = _PACKED_FST.match(file.peek()) and file.read(17)
            shutil.copyfileobj(gzip.open(file) if packed else file, copy)  # noqa: SIM115
        command = [sys.executable, "-P", "-m", __name__, copy.name]
        # Our package is looked for where this process found it.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"}
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, env=environment, encoding="utf-8"
        ) as child:
            try:
                assert isinstance(child.stdout, io.TextIOWrapper)
                with suppress(CabsigError):  # It would name a line of text that nobody can see.
                    yield child.stdout
                    if not child.wait() and b"WARN" not in _said(log):
                        return
            finally:
                child.kill()
        cause = _said(log).decode(errors="replace").strip().rpartition("\n")[2]
        raise CabsigError(
            f"{name}: is damaged, unfinished, or {kind} of a kind that pywellen cannot read"
            + (f" ({cause!r:.120})" if cause and "Timeout" not in str(_said(log)) else "")
        )


def _said(log: IO[bytes]) -> bytes:
    log.seek(0)
    return log.read()


def _convert(path: str, output: TextIO) -> None:
    import pywellen

    size = os.path.getsize(path)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_LEAST_MEMORY + _MEMORY_PER_BYTE * size,) * 2)
    lines: list[str] = []
    now = None

    def write() -> None:
        faulthandler.cancel_dump_traceback_later()  # Waiting for the reader is no hang.
        output.write("".join(lines))
        lines.clear()
        faulthandler.dump_traceback_later(_LEAST_TIMEOUT_S + _TIMEOUT_S_PER_BYTE * size, exit=True)

    def change(time: int, signal: object, value: int | float | str) -> None:
        nonlocal now
        if time != now:
            lines.append(f"#{(now := time)}\n")
        if not (known := signals.get(str(signal))):  # A bit of a vector that the library joined.
            return
        code, kind, literals = known
        if literals:
            value = literals[value]
        if isinstance(value, str) and (literals or kind == "string"):
            word = "s" + value.encode("unicode_escape").decode().replace(" ", r"\x20")
        elif isinstance(value, str):
            word = "b1" if kind == "event" else f"b{value}"
        else:
            word = f"b{value:b}" if isinstance(value, int) else f"r{value}"
        lines.append(f"{word} {code}\n")
        if len(lines) > _LINES_PER_WRITE:
            write()

    write()
    waves = pywellen.Waveform(path, multi_threaded=False)
    is_fst = waves.file_format == "FST"
    signals: dict[str, tuple[int, str, dict[Any, str]]] = {}
    variables = {}
    doubtful = set() if is_fst else _misread_ports(waves.all_vars(), write)
    lines.append(f"$timescale {waves.timescale or ''} $end\n")
    for variable in waves.all_vars():
        if (key := str(variable.signal_id)) not in signals:
            literals = {} if is_fst else _literals(variable)
            kind = UNRELIABLE if key in doubtful else _kind(variable, is_fst)
            signals[key], variables[key] = (len(signals), kind, literals), variable
        code, kind, _ = signals[key]
        name = re.sub(r"\s|(?<![^.])\\|\.(?=\[)", "", variable.full_name)
        lines.append(f"$var {kind} {variable.bitwidth or 1} {code} \\{name} $end\n")
    lines.append("$enddefinitions $end\n")
    if is_fst:
        waves.stream_changes(change, None)
        with open(path, "rb") as file:  # The library does not tell when the dump ends.
            lines.append(f"#{max(now or 0, *struct.unpack('>17xQ', file.read(25)))}\n")
    else:
        each = (_changes(key, variable.signal) for key, variable in variables.items())
        for time, key, value in heapq.merge(*each, key=itemgetter(0)):
            change(time, key, value)
    write()


def _kind(variable: Any, is_fst: bool) -> str:
    kind: str = variable.var_type.lower()
    # GHDL 2.0 stores one bit of an integer in FST.
    if is_fst and kind == "integer" and variable.bitwidth == 1:
        return UNRELIABLE
    return "string" if variable.is_string else kind


def _misread_ports(variables: list[Any], on_progress: Callable[[], None]) -> set[str]:
    """The ports in a GHW file that may have been given the wrong bits.

    For a port that is wired to part of a vector, pywellen 0.25 counts the bits from the wrong end.
    It does not tell which ports those are, so any that follows part of a vector is in doubt.
    """
    logic: dict[str, list[Any]] = defaultdict(list)
    for variable in variables:
        if variable.is_bit_vector and variable.var_type not in ("Integer", "Enum"):
            logic[str(variable.signal_id)].append(variable)
    doubtful = set()
    for key, (port, *_) in logic.items():
        if all(alias.direction != "Implicit" for alias in logic[key]):
            on_progress()
            wider = (vector for vector, *_ in logic.values() if vector.bitwidth > port.bitwidth)
            if any(_follows_uneven_part(port, vector) for vector in wider):
                doubtful.add(key)
    return doubtful


def _follows_uneven_part(port: Any, vector: Any) -> bool:
    """Whether it always equals a part of the vector, but not the one as far from the other end."""
    width, spare = port.bitwidth, vector.bitwidth - port.bitwidth
    starts, uneven = set(range(spare + 1)), set()
    for time, _, _ in _changes("", vector.signal):
        part, whole = (
            f"{value:0{each.bitwidth}b}" if isinstance(value := each[time], int) else value
            for each in (port, vector)
        )
        if not (starts := {at for at in starts if whole[at : at + width] == part}):
            return False
        uneven |= {at for at in starts if whole[spare - at : spare - at + width] != part}
    return bool(starts & uneven)


def _literals(variable: Any) -> dict[Any, str]:
    """A VHDL enumeration's names, which GHDL's FST has too. A boolean is a bit there."""
    literals = {int(bits, 2): word for bits, word in (variable.enum_type or ("", []))[1]}
    distinct = len(set(literals.values())) == len(literals)
    return literals if distinct and literals != {0: "false", 1: "true"} else {}


def _changes(key: str, signal: Any) -> Iterator[tuple[int, str, Any]]:
    for start in range(0, len(signal), 256):
        yield from ((time, key, value) for time, value in signal[start : start + 256])


if __name__ == "__main__":
    with open(os.dup(1), "w", encoding="utf-8") as text:
        os.dup2(2, 1)  # The library prints its remarks.
        _convert(sys.argv[1], text)
