"""From a design to a bitstream: synthesis, the lane check, place and route, the timing check."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from amaranth.build.run import BuildPlan
from amaranth.hdl import Elaboratable

from cabsig.boards.board import Board
from cabsig.boards.build.netlist import CellCounts, Cells, check_lanes, count_blocks, count_cells
from cabsig.boards.build.tools import ToolError, run_tool, tool_versions
from cabsig.boards.icebreaker import ICEBREAKER
from cabsig.boards.ulx3s import ULX3S
from cabsig.hdl.cache import cached_build
from cabsig.hdl.vital.lane_names import YOSYS_KEEP_LANES
from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError

BOARDS = {board.name: board for board in (ULX3S, ICEBREAKER)}

_TOP = "top"
_DESIGN = f"{_TOP}.il"
_BLOCK = re.compile(rf"^(?=module \\{_TOP}\.device\b)", re.MULTILINE)
_REPORT = "placed.json"
# Timing is judged here, from the report, so that a miss can be given in figures.
_NEXTPNR_OPTIONS = f"--timing-allow-fail --report {_REPORT}"
# Another placement moves the clock rate by several percent, so a near miss is tried again.
_SEEDS, _NEAR_MISS = range(1, 5), 0.9
# Yosys heeds a memory's `no_rw_check` attribute only when it infers the read port itself. Without
# this it spends some 60 cells on each memory to order a read and a write that never meet.
_HEED_NO_RW_CHECK = (
    "proc; memory_collect; setparam -set RD_COLLISION_X_MASK 1'b1 "
    "a:no_rw_check r:RD_PORTS=1 %i r:WR_PORTS=1 %i r:RD_TRANSPARENCY_MASK=1'b0 %i"
)
# Logic cells share control signals in groups, so the last few cannot always be used.
_PLACEABLE = 0.9
_UTILISATION = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%$", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class Build:
    """A bitstream that fits, meets timing and has all its lanes. See `synthesise_blocks`."""

    bitstream: Path
    census: CellCounts
    logic_cells: int
    logic_cells_available: int
    fmax_mhz: float
    clock_mhz: float
    blocks: Mapping[str, Cells] = field(default_factory=dict)


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise CabsigError(f"no board named {name!r}; choose {' or '.join(BOARDS)}")
    return BOARDS[name]


def plan_build(board: Board, top: Elaboratable, *, keep_lanes: bool = True) -> BuildPlan:
    """The tools' input files and command lines. They hold no paths, and so hash alike anywhere."""
    passes = _HEED_NO_RW_CHECK, YOSYS_KEEP_LANES if keep_lanes else "", board.family.first_passes
    return board.platform().prepare(
        top,
        _TOP,
        emit_src=False,
        script_after_read="; ".join(filter(None, passes)),
        synth_opts=board.family.synthesis_options,
        nextpnr_opts=_NEXTPNR_OPTIONS,
    )


def synthesise(board: Board, plan: BuildPlan, folder: Path) -> CellCounts:
    """The first step alone, which is enough to measure area."""
    _synthesise(plan, folder, {})
    return _count(board, folder)


def synthesise_blocks(board: Board, plan: BuildPlan) -> dict[str, Cells]:
    """The cells of each block, from a synthesis that keeps them all apart.

    Nothing is merged across their borders, so they come to a few percent more than the whole.
    """
    files = {_DESIGN: _BLOCK.sub("attribute \\\\keep_hierarchy 1\n", str(plan.files[_DESIGN]))}
    inputs = [plan.digest().hex(), *tool_versions(board.family.packages)]
    folder = cached_build("blocks", inputs, lambda folder: _synthesise(plan, folder, files))
    return count_blocks(folder / f"{_TOP}.json", board.family)


def _synthesise(plan: BuildPlan, folder: Path, instead: Mapping[str, str]) -> None:
    for name, content in {**plan.files, **instead}.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    run_tool(_commands(plan)[0], folder)


def build(
    board: Board,
    plan: BuildPlan,
    *,
    lanes: Mapping[str, int],
    progress: Progress = no_progress,
) -> Build:
    """Runs the plan, unless the cache already holds its result from the same tools.

    `lanes` says how many lanes to find in each redundant part, by the name of its module.
    """
    _, place_and_route, pack = commands = _commands(plan)

    def run(folder: Path) -> None:
        check_lanes(synthesise(board, plan, folder), lanes)
        progress(1, len(commands))
        for seed in _SEEDS:
            try:
                run_tool([*place_and_route, "--seed", str(seed)], folder)
            except ToolError:
                _check_fit(board, folder)
                raise
            if not _NEAR_MISS <= _fmax_mhz(folder) * 1e6 / board.clock_hz < 1:
                break
        progress(2, len(commands))
        run_tool(pack, folder)

    inputs = [plan.digest().hex(), *tool_versions(board.family.packages)]
    return _inspect(board, cached_build("bitstream", inputs, run), lanes)


def _commands(plan: BuildPlan) -> list[list[str]]:
    return json.loads(plan.files[f"{plan.script}.json"])["commands"]


def _count(board: Board, folder: Path) -> CellCounts:
    return count_cells(folder / f"{_TOP}.json", board.family)


def _check_fit(board: Board, folder: Path) -> None:
    """Explains a failure to place or route, if the chip was too full."""
    log = folder / f"{_TOP}.tim"
    excess = [
        f"{used} {resource} where the chip has {available}"
        for resource, used, available in _UTILISATION.findall(
            log.read_text(errors="replace") if log.exists() else ""
        )
        if int(used) > int(available) * (_PLACEABLE if resource == board.family.logic_cell else 1)
    ]
    if excess:
        raise CabsigError(
            f"the design does not fit the {board.name}: it needs {', '.join(excess)}. "
            f"What fits: {board.what_fits}"
        )


def _report(folder: Path) -> dict[str, Any]:
    return json.loads((folder / _REPORT).read_bytes())


def _fmax_mhz(folder: Path) -> float:
    return min(clock["achieved"] for clock in _report(folder)["fmax"].values())


def _inspect(board: Board, folder: Path, lanes: Mapping[str, int]) -> Build:
    """Checks a finished build, whether fresh or from the cache."""
    counts = _count(board, folder)
    check_lanes(counts, lanes)
    fmax_mhz = _fmax_mhz(folder)
    clock_mhz = board.clock_hz / 1e6
    if fmax_mhz < clock_mhz:
        raise CabsigError(
            f"timing is not met on the {board.name}: the design reaches {fmax_mhz:.2f} MHz and "
            f"the clock is {clock_mhz:g} MHz (the longest path is in {folder / _TOP}.tim)"
        )
    logic = _report(folder)["utilization"][board.family.logic_cell]
    return Build(
        bitstream=folder / f"{_TOP}{board.family.bitstream_suffix}",
        census=counts,
        logic_cells=logic["used"],
        logic_cells_available=logic["available"],
        fmax_mhz=fmax_mhz,
        clock_mhz=clock_mhz,
    )
