"""What tests share: public data and outside tools."""

import os
import shutil
import sysconfig
from pathlib import Path

import pytest

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def public_file(name):
    """A file of other people's, kept beside the checkout and not in it."""
    path = PUBLIC_DATA / name
    if not path.exists():
        pytest.skip(f"the public test file {name} is not in ../shared/data")
    return path


def outside_tool(name):
    """The path of an independent tool. Without it a test skips, except in CI."""
    path = shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path
