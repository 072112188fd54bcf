"""The cell counts of a synthesised netlist, and the check that its lanes survived."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from cabsig.boards.board import LANE_CELLS, Family
from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.models.errors import CabsigError

# The mapping of equal logic to LUTs depends a little on the order in which it is met.
_LUT_SPREAD = 0.15
_IN_LATER_LANE = re.compile(rf"\.({'|'.join(LANE_NAMES[1:])})\.")


@dataclass(frozen=True)
class Cells:
    """The number of cells of each kind in one module."""

    luts: int
    carries: int
    flip_flops: int
    block_rams: int
    multipliers: int


@dataclass(frozen=True)
class CellCounts:
    """The cells of a whole design, and of each lane that is still a module of its own.

    `groups` holds the lanes by the path of the module that votes on them, such as `top.a.b`.
    """

    total: Cells
    groups: Mapping[str, Mapping[str, Cells]]

    def lanes_in(self, part: str) -> Mapping[str, Cells]:
        """The lanes within the module of this name, if there are any."""
        return next((lanes for path, lanes in self.groups.items() if part in path.split(".")), {})


class _Netlist:
    """The JSON that Yosys wrote. A module counts once for each instance under the top."""

    def __init__(self, path: Path, family: Family) -> None:
        self._family = family
        self.modules = {
            name: module
            for name, module in json.loads(path.read_bytes())["modules"].items()
            if not {"blackbox", "whitebox"} & module["attributes"].keys()
        }
        self.top = next(name for name, each in self.modules.items() if "top" in each["attributes"])

    def instances(self, module: str) -> Iterator[str]:
        for cell in self.modules[module]["cells"].values():
            yield cell["type"]
            if cell["type"] in self.modules:
                yield from self.instances(cell["type"])

    def count(self, module: str) -> Cells:
        types = Counter(self.instances(module))
        return Cells(
            **{
                kind: sum(number for name, number in types.items() if name.startswith(prefix))
                for kind, prefix in self._family.cell_prefixes.items()
            }
        )


def count_blocks(netlist: Path, family: Family) -> dict[str, Cells]:
    """The cells of each module and of those within it, by its path from the top.

    Only the first of equal lanes is shown in its parts.
    """
    design = _Netlist(netlist, family)
    modules = sorted(set(design.instances(design.top)) & design.modules.keys())
    # Amaranth numbers a module that shares its name with a signal.
    paths = (re.sub(rf"^\w+\.|\$\d+|_{LANE_CELLS}$", "", name) for name in modules)
    shown = (
        pair for pair in zip(paths, modules, strict=True) if not _IN_LATER_LANE.search(pair[0])
    )
    return {path: design.count(module) for path, module in sorted(shown)}


def count_cells(netlist: Path, family: Family) -> CellCounts:
    design = _Netlist(netlist, family)
    groups: dict[str, dict[str, Cells]] = {}
    for name in sorted(design.instances(design.top)):
        path, _, lane = name.removesuffix(f"_{LANE_CELLS}").rpartition(".")
        if lane in LANE_NAMES:
            groups.setdefault(path, {})[lane] = design.count(name)
    return CellCounts(design.count(design.top), groups)


def check_lanes(census: CellCounts, expected: Mapping[str, int]) -> None:
    """Fails unless each named part has that many lanes with state, and every group's are alike."""
    for part, count in expected.items():
        lanes = census.lanes_in(part)
        missing = [
            name for name in LANE_NAMES[:count] if name not in lanes or not lanes[name].flip_flops
        ]
        if missing:
            raise CabsigError(
                f"synthesis merged or removed lanes in {part}: no flip-flops belong to "
                f"{', '.join(missing)} alone, of {census.total.flip_flops} in the design"
            )
    for path, lanes in census.groups.items():
        _check_alike(path, lanes)


def _check_alike(path: str, named: Mapping[str, Cells]) -> None:
    lanes = named.values()
    luts = [lane.luts for lane in lanes]
    same_state = len({replace(lane, luts=0, carries=0) for lane in lanes}) == 1
    if not same_state or min(luts) < (1 - _LUT_SPREAD) * max(luts):
        sizes = "; ".join(
            f"{name} has {lane.luts} LUTs, {lane.flip_flops} flip-flops, "
            f"{lane.block_rams} block RAMs, {lane.multipliers} multipliers"
            for name, lane in named.items()
        )
        raise CabsigError(f"the lanes of {path} are not alike after synthesis: {sizes}")
