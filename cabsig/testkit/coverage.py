"""Coverage of our own gateware: the points that the benches met, merged and counted by block."""

import json
import tomllib
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

KINDS = ("line", "toggle", "state", "functional")
VERSION = 1


class CoverItem(NamedTuple):
    """Something to meet. A line or a bit is covered when each `part` of it is: both arms, or ways.

    `block` is a file under hdl/. A functional point's `part` is its row of the test plan.
    """

    block: str
    kind: str
    name: str
    part: str


@dataclass
class CoverTally:
    """How many were covered, and the names of the rest. `total` leaves out the excluded."""

    covered: int = 0
    missed: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)

    @property
    def total(self) -> int:
        return self.covered + len(self.missed)

    def counts(self) -> dict[str, int]:
        return {"covered": self.covered, "total": self.total, "excluded": len(self.excluded)}

    def __str__(self) -> str:
        if not self.total:
            return "-"
        # Rounded down, so that 100.0 means all.
        return f"{self.covered}/{self.total} {1000 * self.covered // self.total / 10:5.1f} %"


def save_points(folder: Path, met: Mapping[CoverItem, bool]) -> None:
    """Leaves one simulation's points for `load_points`."""
    rows = [[*point, hit] for point, hit in met.items()]
    (folder / f"{uuid.uuid4().hex}.json").write_text(json.dumps(rows), encoding="utf-8")


def load_points(folder: Path) -> dict[CoverItem, bool]:
    """All that were saved. One is met if any instance met it, in any simulation."""
    met: dict[CoverItem, bool] = defaultdict(bool)
    for file in folder.glob("*.json"):
        for *point, hit in json.loads(file.read_text(encoding="utf-8")):
            met[CoverItem(*point)] |= hit
    return dict(met)


def load_exclusions(file: Path) -> set[tuple[str, str, str]]:
    """The block, kind and name of each point that cannot be met. A line is named by its text."""
    found = set()
    for entry in tomllib.loads(file.read_text(encoding="utf-8")).get("exclude", []):
        found |= {(entry["block"], "line", text) for text in entry.get("lines", [])}
        for signal, (first, last) in entry.get("bits", {}).items():
            found |= {(entry["block"], "toggle", f"{signal}[{n}]") for n in range(first, last + 1)}
    return found


class CoverageReport:
    """Tallies by block, by row of the test plan and in all. What was met is never excluded."""

    def __init__(
        self, met: Mapping[CoverItem, bool], exclusions: Iterable[tuple[str, str, str]] = ()
    ) -> None:
        self.totals = {kind: CoverTally() for kind in KINDS}
        self.blocks: dict[str, dict[str, CoverTally]] = {}
        self.requirements: dict[str, CoverTally] = defaultdict(CoverTally)
        excluded, parts = set(exclusions), defaultdict(list)
        for point in sorted(met):
            parts[point[:3]].append(point)
        for (block, kind, name), points in parts.items():
            tallies = [
                self.totals[kind],
                self.blocks.setdefault(block, {kind: CoverTally() for kind in KINDS})[kind],
                *([self.requirements[points[0].part]] if kind == "functional" else []),
            ]
            lacking = [point.part for point in points if not met[point]]
            some = kind != "functional" and lacking and all(lacking)
            title = f"{name} (no {', no '.join(lacking)})" if some else name
            text = name.partition(": ")[2] if kind == "line" else name
            for tally in tallies:
                if not lacking:
                    tally.covered += 1
                else:
                    (tally.excluded if (block, kind, text) in excluded else tally.missed).append(
                        title
                    )

    def record(self) -> dict[str, Any]:
        """For JSON, with the name of everything that was missed or excluded."""

        def named(tally: CoverTally) -> dict[str, Any]:
            return tally.counts() | {"missed": tally.missed, "excluded_names": tally.excluded}

        return {
            "version": VERSION,
            **{kind: tally.counts() for kind, tally in self.totals.items()},
            "blocks": {
                block: {kind: named(tally) for kind, tally in tallies.items()}
                for block, tallies in self.blocks.items()
            },
            "requirements": {row: named(tally) for row, tally in self.requirements.items()},
        }

    def __str__(self) -> str:
        if not self.blocks:
            return "No coverage: it comes only from simulations that pass, and not from proofs."
        table: list[tuple[str, ...]] = [("Block", "Lines", "Toggles", "States", "Cover points")]
        for block, tallies in (*self.blocks.items(), ("All that was built", self.totals)):
            table.append((block, *map(str, tallies.values())))
        table.append(("Excluded", *(str(len(t.excluded)) for t in self.totals.values())))
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in table
        ]
        lines += ["", "Cover points by row of the test plan:"] * bool(self.requirements)
        lines += [f"{tally!s:>15}  {row}" for row, tally in self.requirements.items()]
        missed = [
            f"  hdl/{block}.py {kind} {name}"
            for block, tallies in self.blocks.items()
            for kind, tally in tallies.items()
            for name in tally.missed
            if kind != "toggle"
        ]
        lines += ["", "Missed (--json names the toggles too):", *missed] * bool(missed)
        return "\n".join(lines)
