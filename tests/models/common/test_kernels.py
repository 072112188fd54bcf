"""Compiled kernels are kept between runs, are never stale, and need no folder to be kept in."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from cabsig.models.common import compiler

ROOT = Path(__file__).resolve().parents[3]
IMPORT = "from cabsig.models.common.kernels import kernel\n"
# outer(x) is x * 3 + 20 + 100, with each number from a different distance.
SOURCES = {
    "__init__.py": "",
    "gain.json": "3",
    "constants.py": "from pathlib import Path\n"
    'GAIN = int(Path(__file__).with_name("gain.json").read_text())\nOFFSET = 20\n',
    "inner.py": f"{IMPORT}from toy.constants import GAIN, OFFSET\n"
    "@kernel(inline='always')\ndef inner(x):\n    return x * GAIN + OFFSET + 100\n",
    "outer.py": f"{IMPORT}from toy import (\n    inner,\n)\n"
    "@kernel\ndef outer(x):\n    return inner.inner(x)\n",
    "unrelated.py": "",
}
# A new process as far as the kernels can tell, without the wait for numba's import.
RESTART = """
import importlib, sys, time
from pathlib import Path
from cabsig.models.common import compiler

def start():
    for name in [name for name in sys.modules if name.startswith("toy")]:
        del sys.modules[name]
    compiler._read.cache_clear()
    compiler.IMPORTED_AT = time.time()
    time.sleep(0.02)  # A file's time is coarser than the clock's.
    return importlib.import_module("toy.outer").outer

def edit(file, old, new):
    path = Path("toy", file)
    path.write_text(path.read_text().replace(old, new))

def show(outer, x=1):
    print(outer(x), "kept" if outer._dispatcher.stats.cache_hits else "compiled")
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "toy" / name).write_text(text)
    return tmp_path


def launch(folder, script, **variables):
    variables = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": "", **variables}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", RESTART + script],
        cwd=folder,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def lines_of(process):
    return process.communicate()[0].splitlines()


def test_an_edit_to_what_is_built_in_compiles_again_and_no_other_does(toy):
    script = """
show(start()); show(start())
edit("unrelated.py", "", "A = 1"); show(start())
edit("inner.py", "100", "200"); show(start())
edit("constants.py", "20", "40"); show(start())
edit("gain.json", "3", "5"); show(start()); show(start())

# Edited after the import: the old code must not be kept as if it were the new.
outer = start(); edit("constants.py", "40", "60"); show(outer); show(start())

for file in Path("toy/__pycache__").glob("*.nbc"):
    file.write_bytes(file.read_bytes()[:100])
show(start()); show(start())
"""
    assert lines_of(launch(toy, script)) == [
        *("123 compiled", "123 kept", "123 kept"),
        *("223 compiled", "243 compiled", "245 compiled", "245 kept"),
        *("245 compiled", "265 compiled"),
        *("265 compiled", "265 kept"),
    ]


def test_processes_at_once_keep_each_its_own_signature(toy):
    both = [launch(toy, f"show(start(), {x})") for x in (1, 0.5)]
    assert [lines_of(process) for process in both] == [["123 compiled"], ["121.5 compiled"]]
    assert lines_of(launch(toy, "show(start(), 0.5); show(start())")) == ["121.5 kept", "123 kept"]
    assert [file.suffix for file in (toy / "toy/__pycache__").iterdir()] == [".nbc"] * 2


def test_no_folder_and_a_full_disk_only_cost_time(toy):
    # A file in a folder's place stops even root from writing.
    (toy / "toy/__pycache__").touch()
    home = str(toy / "toy/gain.json")
    script = """
show(start()); show(start())

import resource
Path("toy/__pycache__").unlink()
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
show(start())
print(list(Path("toy/__pycache__").iterdir()))
"""
    lines = lines_of(launch(toy, script, HOME=home, XDG_CACHE_HOME=home))
    assert lines == ["123 compiled"] * 3 + ["[]"]


def test_the_files_that_define_can_frames_count_as_sources():
    _, needed = compiler._read(str(ROOT / "models/protocol/can/database.py"), "cabsig")
    assert {"cabsig.dbc", "yard.dbc"} <= {Path(file).name for file in needed}


def test_no_source_uses_numbas_own_cache():
    files = [file for top in ("models", "sim") for file in (ROOT / top).rglob("*.py")]
    own = re.compile(r"^ *@.*cache=True", re.MULTILINE)
    assert [file for file in files if own.search(file.read_text(encoding="utf-8"))] == []
