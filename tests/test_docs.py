"""The manual is short, and names only tests, pages, files and Python names that exist."""

import ast
import os
import pkgutil
import re
from collections import Counter
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.manual import PAGES, ROOT

SOURCES = ["models", "hdl", "boards", "sim", "cabsig"]
FOLDERS = [*SOURCES, "tests", "cocotb_tests", "benchmarks", "scripts", "examples", "docs", ".ci"]

FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
INDENTED = re.compile(r"(?<=\n\n)(?: {4}.*\n)+")
SPAN = re.compile(r"`([^`]+)`")


def prose_of(page):
    return INDENTED.sub("", FENCED.sub("", page.read_text(encoding="utf-8")))


def spans_of(page):
    return SPAN.findall(prose_of(page))


def code_of(page):
    text = page.read_text(encoding="utf-8")
    blocks = FENCED.findall(text) + INDENTED.findall(FENCED.sub("", text))
    return "\n".join(spans_of(page) + blocks)


@cache
def paths_in(root):
    """Every file and folder, as a path from the root."""
    paths = {path.name for path in root.iterdir()}
    for top in FOLDERS:
        for folder, folders, files in os.walk(root / top):
            # A folder that was removed can leave its caches behind.
            folders[:] = [name for name in folders if name != "__pycache__"]
            place = Path(folder).relative_to(root)
            if files or folders:
                paths |= {place.as_posix(), *((place / name).as_posix() for name in files)}
    return paths


@cache
def defined_in(file):
    """The file's pytest functions and cocotb cases."""
    return {
        node.name
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        and (node.name.startswith("test_") or "@cocotb.test(" in ast.unparse(node))
    }


def anchors_of(page):
    """As GitHub makes them, which numbers the headings that are repeated."""
    seen, anchors = Counter(), set()
    for heading in re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE):
        anchor = re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
        anchors.add(f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return anchors


def missing_tests(root, page):
    """Each `path::name` that is not in that file, and each bare `test_name` that is in none."""
    files = {path for path in paths_in(root) if fnmatch(Path(path).name, "test_*.py")}
    missing = [
        f"{path}::{name}"
        for path, name in re.findall(r"([\w./-]+\.py)::(\w+)", code_of(page))
        if path not in files or name not in defined_in(root / path)
    ]
    return missing + [
        name
        for name in spans_of(page)
        if re.fullmatch(r"test_\w+", name)
        and not any(name in defined_in(root / path) for path in files)
    ]


def broken_links(root, page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)", SPAN.sub("", prose_of(page))):
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = (page.parent / path).resolve() if path else page
        there = target.exists() and target.is_relative_to(root)
        if not there or (anchor and target.suffix == ".md" and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


def missing_paths(root, page):
    """A path from the root may have wildcards. A Python file may be named by its path's end."""
    words = [word.rstrip("./") for word in re.findall(r"[\w.*/-]+", code_of(page))]
    short = {word for span in spans_of(page) for word in span.split() if word.endswith(".py")}
    made_by_the_page = re.findall(r'title="(.+)"', code_of(page))
    missing = []
    for word in dict.fromkeys(word for word in words if word not in made_by_the_page):
        if "/" in word and word.split("/")[0] in FOLDERS:
            patterns = [word]
        elif word in short:
            patterns = [word, f"*/{word}"]
        else:
            continue
        if not any(fnmatch(path, pattern) for pattern in patterns for path in paths_in(root)):
            missing.append(word)
    return missing


def missing_names(root, page):
    """Each dotted name under one of the package's folders that cannot be imported."""
    missing = []
    for name in re.findall(r"\bcabsig\.(?:models|hdl|boards|sim)(?:\.\w+)+", code_of(page)):
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            missing.append(name)
    return missing


def untested_commands(root, page):
    """Commands in an indented block, where `test_manual.py` does not look."""
    blocks = "".join(INDENTED.findall(FENCED.sub("", page.read_text(encoding="utf-8"))))
    return re.findall(r"^ +(?:\$ )?(cabsig .*)", blocks, re.MULTILINE)


CHECKS = [missing_tests, broken_links, missing_paths, missing_names, untested_commands]


@pytest.mark.parametrize("check", CHECKS)
def test_the_manual_names_only_what_exists(check):
    assert {str(page): found for page in PAGES if (found := check(ROOT, page))} == {}


@pytest.mark.parametrize(
    ("parts", "most"),
    [
        (["README.md", "docs/**/*.md"], 40_000),
        (["docs/tutorials/*.md", "docs/how-to/*.md"], 10_000),
    ],
)
def test_the_manual_is_short_enough_to_read(parts, most):
    pages = [page for part in parts for page in ROOT.glob(part)]
    assert 0 < sum(len(page.read_text(encoding="utf-8").split()) for page in pages) <= most


SOUND = """# The `top`, at 0.5 A

`tests/test_a.py::test_one[3]`, `tests/test_a.py::case`, `test_one`, `test_a.py`, `tests/*_a.py`.
[Here](#the-top-at-05-a), [there](other.md#limits-1), [a file](../tests/test_a.py),
[away](https://example.org/none.md), `[no link](none.md)`, `mine.toml`, `build/out.xml`,
`cabsig.models.errors.CabsigError`.

    python tests/test_a.py

```python
# Not a heading
def test_an_example(): ...
```
"""
TESTS = """
def test_one(): ...
def helper(): ...
# def test_gone(): ...
@cocotb.test()
async def case(dut): ...
"""


@pytest.mark.parametrize(
    ("check", "text", "found"),
    [
        (missing_tests, "`tests/test_a.py::test_gone`", "tests/test_a.py::test_gone"),
        (missing_tests, "`tests/test_a.py::helper`", "tests/test_a.py::helper"),
        (missing_tests, "`tests/test_b.py::test_one`", "tests/test_b.py::test_one"),
        (missing_tests, "    pytest tests/test_a.py::test_on", "tests/test_a.py::test_on"),
        (missing_tests, "`test_gone`", "test_gone"),
        (broken_links, "[a\npage](none.md)", "none.md"),
        (broken_links, "![a picture](images/none.png)", "images/none.png"),
        (broken_links, "[`a`](other.md#limits-2)", "other.md#limits-2"),
        (broken_links, "[a](#not-a-heading)", "#not-a-heading"),
        (broken_links, "[beside the checkout](../..)", "../.."),
        (missing_paths, "`hdl/none.py`", "hdl/none.py"),
        (missing_paths, "`tests/none/`", "tests/none"),
        (missing_paths, "`tests/*/test_a.py`", "tests/*/test_a.py"),
        (missing_paths, "`st_a.py`", "st_a.py"),
        (missing_paths, "    python benchmarks/none.py", "benchmarks/none.py"),
        (missing_names, "`cabsig.models.errors.Mistake`", "cabsig.models.errors.Mistake"),
        (missing_names, "`cabsig.sim.none.run(x)`", "cabsig.sim.none.run"),
        (untested_commands, "    cabsig decode a.wav", "cabsig decode a.wav"),
    ],
)
def test_each_check_finds_a_mistake_and_nothing_else(tmp_path, check, text, found):
    files = {
        "tests/test_a.py": TESTS,
        "docs/other.md": "## Limits\n\n### Limits\n",
        "docs/page.md": f"{SOUND}\n{text}\n",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    assert check(tmp_path, tmp_path / "docs/page.md") == [found]
