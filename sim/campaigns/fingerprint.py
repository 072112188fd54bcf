"""Tells apart installations whose results could differ."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import cabsig.hdl
import cabsig.models
import cabsig.sim

_SOURCES = (".py", ".cpp", ".dbc", ".toml", ".json")


@cache
def fingerprint() -> str:
    """A hash of our sources, and of the versions that draw the noise and design the filters."""
    digest = hashlib.sha256(f"{version('numpy')} {version('scipy')}".encode())
    for package in cabsig.models, cabsig.hdl, cabsig.sim:
        for file in sorted(Path(package.__path__[0]).rglob("[!.]*")):
            if file.suffix in _SOURCES:
                digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()
