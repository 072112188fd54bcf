"""Bitstreams, Verilog and DBC files, written where the user wants them."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from amaranth.build.run import BuildPlan

from cabsig.boards.board import Board
from cabsig.boards.build.flow import BOARDS, Build, Progress, build, plan_build, synthesise_blocks
from cabsig.boards.build.top import Top
from cabsig.hdl.cores import make_export
from cabsig.hdl.device import Device, Fittings
from cabsig.hdl.export.ports import Port
from cabsig.hdl.fold.folded import Folding
from cabsig.hdl.lane import NarrowChannels
from cabsig.hdl.yard.board import YardDevice, controller_lanes
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.database import ONBOARD_DBC, dbc_text
from cabsig.models.protocol.yard.interface import NODE_CIRCUITS
from cabsig.sim.formats.files import whole_file

# The module of a `Device` that holds the receiver's lanes.
RECEIVER_PART = "vital"


def write_dbc(path: Path, file: str = ONBOARD_DBC) -> None:
    """Writes a DBC file, for the user's own CAN tools."""
    with whole_file(path) as draft:
        draft.write_text(dbc_text(file), encoding="ascii")


def plan_device(board: Board, design: Design, table: AlsenTable, fittings: Fittings) -> BuildPlan:
    device = Device(board.fitted(design), table=table, clock_hz=board.clock_hz, fittings=fittings)
    return plan_build(board, Top(device, board.wires, board.family))


def write_bitstream(
    board: Board,
    design: Design,
    table: AlsenTable,
    fittings: Fittings,
    folder: Path,
    *,
    progress: Progress,
) -> Build:
    """Builds a receiver, and puts the bitstream in `folder`, which is made if need be."""
    plan = partial(plan_device, board, design, table, fittings)
    lanes = {RECEIVER_PART: design.architecture.lanes}
    return _write_build(board, plan, lanes, folder, f"cabsig-{board.name}", progress)


def program_words(design: Design) -> dict[str, int]:
    """The size of each block's part in a folded lane's program."""
    program = Folding(NarrowChannels(design)).program
    names = (".".join(block).removeprefix("stage.") for block in program.blocks)
    return dict(sorted(zip(names, program.assembly.sizes, strict=True)))


def write_yard_bitstream(board: Board, folder: Path, *, progress: Progress) -> Build:
    """Likewise for the node at a yard's crest, with as many points as the board has pins for."""
    if not board.yard_wires:
        able = " or ".join(name for name, other in BOARDS.items() if other.yard_wires)
        raise CabsigError(
            f"the {board.name} cannot hold the yard: it has too few pins for {NODE_CIRCUITS} "
            f"track circuits, and no converter for the wheel sensors; build for the {able}"
        )

    def plan() -> BuildPlan:
        device = YardDevice(points=board.yard_points, clock_hz=board.clock_hz)
        return plan_build(board, Top(device, board.yard_wires, board.family))

    lanes = controller_lanes(board.yard_points)
    return _write_build(board, plan, lanes, folder, f"cabsig-yard-{board.name}", progress)


def _write_build(
    board: Board,
    plan: Callable[[], BuildPlan],
    lanes: Mapping[str, int],
    folder: Path,
    stem: str,
    progress: Progress,
) -> Build:
    path = folder / f"{stem}{board.family.bitstream_suffix}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise CabsigError(f"{folder}: is a file; name a folder for the bitstream") from error
    # Opened first, so that a folder that cannot be written is found before minutes of work.
    with whole_file(path) as draft:
        result = build(board, planned := plan(), lanes=lanes, progress=progress)
        blocks = synthesise_blocks(board, planned)
        shutil.copyfile(result.bitstream, draft)
    return replace(result, bitstream=path, blocks=blocks)


def write_verilog(
    core_name: str, design: Design, path: Path, tuned_by: AlsenTable | None = None
) -> tuple[Port, ...]:
    """Writes a core's Verilog, and returns the ports of its top module."""
    export = make_export(core_name, design, tuned_by)
    with whole_file(path) as draft:
        draft.write_text(export.verilog, encoding="utf-8")
    return export.ports
