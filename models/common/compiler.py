"""Compiles a kernel with numba, and keeps the result between runs.

A compiled kernel has the constants and kernels of other modules built in, but numba's own cache
looks only at the kernel's file. It also writes its index before the code, so that a second process
can load old code or another signature's, and it raises where no folder can be written.
"""

import hashlib
import os
import pickle
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numba import __version__ as numba_version
from numba import njit
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from cabsig.models import IMPORTED_AT

# Parsing the sources would slow every start. ruff refuses the relative imports that this misses.
_IMPORT = re.compile(r"^ *(?:from|import) ([\w.]+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_DATA_FILE = re.compile(r'"([\w-]+\.(?:csv|dbc|json|toml))"')


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.njit(cache=True)`. With no folder to keep the code in, each process compiles."""
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError, OSError, ValueError):  # How numba says that it found no folder.
        dispatcher._cache = _KernelCache(function)
    return dispatcher


class _KernelCache(FunctionCache):
    """numba chooses the folder and serialises the code; only the files are ours."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base), function)

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full disk costs the next run time, and this one nothing.
            super().save_overload(signature, compiled)


class _Files:
    """A file for each signature, which says what it was made from and is replaced in one step."""

    def __init__(self, stem: Path, function: Callable[..., Any]) -> None:
        self._stem = stem
        self._source = function.__code__.co_filename
        self._package = function.__module__.partition(".")[0]

    def load(self, key: tuple[object, ...]) -> object:
        with suppress(Exception):  # A file that is missing or damaged is made again.
            stamp, content = self._stamp(), self._path(key).read_bytes()
            if stamp and content.startswith(stamp):
                stored_key, code = pickle.loads(content[len(stamp) :])
                return code if stored_key == key else None
        return None

    def save(self, key: tuple[object, ...], code: object) -> None:
        if stamp := self._stamp():
            unfinished = Path(f"{self._stem}.{uuid.uuid4().hex}.tmp")
            try:
                unfinished.write_bytes(stamp + dumps((key, code)))
                unfinished.replace(self._path(key))
            finally:
                unfinished.unlink(missing_ok=True)

    def flush(self) -> None:
        for file in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            file.unlink(missing_ok=True)

    def _path(self, key: tuple[object, ...]) -> Path:
        signature_and_processor = repr(key[:2]).encode()
        return Path(f"{self._stem}.{hashlib.sha256(signature_and_processor).hexdigest()[:16]}.nbc")

    def _stamp(self) -> bytes | None:
        """A hash of the kernel's file, and of all our files that it imports, however indirectly.

        None if one has changed under this process, which may then hold either version of it.
        """
        digest = hashlib.sha256(f"{numba_version} {np.__version__} {scipy.__version__}".encode())
        files = [self._source]
        for file in files:
            status = os.stat(file)
            if any(IMPORTED_AT < t <= time.time() for t in (status.st_mtime, status.st_ctime)):
                return None
            content, needed = _read(file, self._package)
            digest.update(content)
            files += [each for each in needed if each not in files]
        return digest.digest()


@cache
def _read(file: str, package: str) -> tuple[bytes, list[str]]:
    """A file's hash; the modules of cabsig or `package` that it imports, and the data it names."""
    content = Path(file).read_bytes()
    text = content.decode(errors="replace")
    needed = [str(Path(file).with_name(name)) for name in _DATA_FILE.findall(text)]
    for module, names in _IMPORT.findall(text):
        if module.partition(".")[0] in ("cabsig", package) and (spec := find_spec(module)):
            inside = re.findall(r"\w+", names) if spec.submodule_search_locations else []
            specs = [spec, *(find_spec(f"{module}.{name}") for name in inside)]
            needed += [each.origin for each in specs if each and each.origin]
    return hashlib.sha256(content).digest(), list(dict.fromkeys(filter(os.path.isfile, needed)))
