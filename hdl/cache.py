"""Verilog, simulators and bitstreams, kept in the user's cache under a hash of what made them."""

import gzip
import hashlib
import os
import shutil
import uuid
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from cabsig.models.errors import CabsigError


def cache_root() -> Path:
    return Path(os.environ.get("CABSIG_CACHE") or user_cache_path("cabsig")).resolve()


def cached_build(kind: str, inputs: Iterable[str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills for these inputs; it runs only if none is complete yet."""
    folder = _entry(kind, inputs)
    complete = folder / ".complete"
    if complete.exists():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.with_suffix(".lock")).acquire()
    except OSError as error:
        raise CabsigError(
            f"{folder.parent}: cannot keep builds here ({error.strerror}); "
            "set CABSIG_CACHE to a folder that you can write"
        ) from error
    with lock:
        if not complete.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            complete.touch()
    return folder


def cached_text(kind: str, inputs: Iterable[str], make: Callable[[], str]) -> str:
    """The text that `make` gives for these inputs. With no usable cache it is made each time."""
    file = _entry(kind, inputs).with_suffix(".gz")
    with suppress(OSError, EOFError, zlib.error):  # Missing, or damaged as its checksum shows.
        if packed := file.read_bytes():
            return gzip.decompress(packed).decode()
    text, unfinished = make(), file.with_suffix(f".{uuid.uuid4().hex}.tmp")
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            unfinished.write_bytes(gzip.compress(text.encode(), compresslevel=1))
            unfinished.replace(file)
        finally:
            unfinished.unlink(missing_ok=True)
    return text


def _entry(kind: str, inputs: Iterable[str]) -> Path:
    return cache_root() / kind / hashlib.sha256("\0".join(inputs).encode()).hexdigest()[:16]
