"""Built simulators and bitstreams, kept in the user's cache under a hash of what made them."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from cabsig.models.errors import CabsigError


def cache_root() -> Path:
    return Path(os.environ.get("CABSIG_CACHE") or user_cache_path("cabsig")).resolve()


def cached_build(kind: str, inputs: Iterable[str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills for these inputs; it runs only if none is complete yet."""
    digest = hashlib.sha256("\0".join(inputs).encode()).hexdigest()[:16]
    folder = cache_root() / kind / digest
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
