"""One class name means one thing in the source."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def test_no_two_classes_share_a_name():
    folders = [ROOT / name for name in ("cabsig", "models", "hdl", "boards", "sim")]
    files = {file.resolve() for folder in folders for file in folder.rglob("*.py")}
    names = Counter(
        node.name
        for file in files
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert names["Voter"] == 1
    assert [name for name, count in names.items() if count > 1] == []
