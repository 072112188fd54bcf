"""cabsig build: a bitstream for a board."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from cabsig.cli.options import (
    AlsenDeciderOption,
    AlsenSwapOption,
    ChannelsOption,
    RedundancyOption,
    TableOption,
    TrainClassOption,
    TuningOption,
    refuse_receiver_options,
)
from cabsig.cli.output import JsonOption, print_result, progress
from cabsig.models.common.text_table import aligned
from cabsig.models.errors import CabsigError
from cabsig.sim.choices import choose_design

if TYPE_CHECKING:
    from cabsig.boards.board import Board
    from cabsig.boards.build.flow import Build
    from cabsig.boards.build.netlist import Cells
    from cabsig.hdl.device import Fittings
    from cabsig.models.interface import Design
    from cabsig.models.meaning import AlsenTable

_DESIGNS = ("receiver", "yard")
_FOR_EVERY_DESIGN = ("board", "out", "design", "load", "as_json")


class _Made(NamedTuple):
    """A build, with the JSON keys, the lines and the rows of lanes that are its design's own."""

    result: "Build"
    record: Mapping[str, Any]
    lines: list[str]
    rows: Mapping[str, "Cells"]


def build(
    context: typer.Context,
    board: Annotated[str, typer.Argument(metavar="BOARD", help="ulx3s or icebreaker.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the bitstream.")],
    design: Annotated[
        str,
        typer.Option(
            metavar="receiver|yard",
            help="The cab-signal receiver, or the node at a hump yard's crest. "
            "The options from --channels to --fold are the receiver's.",
        ),
    ] = "receiver",
    channels: ChannelsOption = None,
    redundancy: RedundancyOption = None,
    alsen_decider: AlsenDeciderOption = "evidence",
    table: TableOption = None,
    train_class: TrainClassOption = "freight",
    tuning: TuningOption = None,
    sensor: Annotated[
        str, typer.Option(metavar="current|coil", help="What drives line in.")
    ] = "current",
    alsn_carrier: Annotated[
        str, typer.Option(metavar="25|50|50e|75", help="The ALSN carrier at power-up.")
    ] = "25",
    alsen_swap: AlsenSwapOption = False,
    transmitters: Annotated[
        bool | None, typer.Option(help="Include the bench transmitters. By default, if they fit.")
    ] = None,
    fold: Annotated[
        bool | None,
        typer.Option(help="Run ALS-EN and ALSN on a small processor. By default, on an iCE40."),
    ] = None,
    load: Annotated[
        bool, typer.Option("--program", help="Then load it into the board, with openFPGALoader.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Make a bitstream for a board, and check its lanes and its timing."""
    from cabsig.boards.build.flow import find_board
    from cabsig.boards.build.program import find_loader, program
    from cabsig.hdl.device import Fittings
    from cabsig.models.interface import Settings
    from cabsig.models.twins.vital.tuner import check_tuning
    from cabsig.sim.formats.alsen_table import load_table

    target, design = find_board(board), design.lower()
    if design not in _DESIGNS:
        raise CabsigError(f"no design named {design!r}; choose {' or '.join(_DESIGNS)}")
    if design == "yard":
        refuse_receiver_options(context, _FOR_EVERY_DESIGN, "--design yard")
        make = partial(_yard, target, out)
    else:
        alsen_table = load_table(table)
        chosen = choose_design(target.default_design, channels, redundancy, alsen_decider)
        if tuning is not None:
            check_tuning(chosen, alsen_table, tuning)
        if transmitters is None:
            transmitters = chosen.architecture.lanes <= target.most_lanes_with_transmitters
        fittings = Fittings(
            train_class=train_class.lower(),
            sensor=sensor.lower(),
            transmitters=transmitters,
            tuning=tuning,
            settings=Settings(alsen_swap=alsen_swap, alsn_carrier=alsn_carrier.lower()),
        )
        make = partial(_receiver, replace(target, folded=fold), chosen, alsen_table, fittings, out)
    if load:
        find_loader()  # Missed now, and not after minutes of work.
    made = make()
    if load:
        program(target.name, made.result.bitstream)
    _print(made, {"board": board, "design": design, "programmed": load}, as_json)


def _receiver(
    board: "Board", design: "Design", table: "AlsenTable", fittings: "Fittings", out: Path
) -> _Made:
    from cabsig.sim.products import RECEIVER_PART, program_words, write_bitstream

    with progress(f"Building for {board.name}") as update:
        result = write_bitstream(board, design, table, fittings, out, progress=update)
    lanes, folded = result.census.lanes_in(RECEIVER_PART), board.fitted(design).folded
    words = program_words(design) if folded else {}
    record = {
        "lanes": len(lanes),
        "channels": list(design.channels),
        "redundancy": design.redundancy,
        "folded": folded,
        "transmitters": fittings.transmitters,
        "tuning": fittings.tuning,
        "example_table": table.example,
        "lane_cells": [asdict(cells) for cells in lanes.values()],
        "program_words": words,
    }
    tuned = "" if fittings.tuning is None else f", tuned from SG {fittings.tuning}"
    lines = [
        f"Channels     {', '.join(design.channels)}, in {len(lanes)} {'folded ' * folded}lanes "
        f"as {design.redundancy}",
        f"ALS-EN table {table.name}{tuned}",
        f"Transmitters {'in hot standby' if fittings.transmitters else 'left out'}",
    ]
    if folded:
        rows = [*words.items(), ("total", sum(words.values()))]
        lines += ["", *aligned([("The folded program", "words"), *((a, str(b)) for a, b in rows)])]
    return _Made(result, record, lines, lanes)


def _yard(board: "Board", out: Path) -> _Made:
    from cabsig.hdl.yard.board import controller_lanes
    from cabsig.models.protocol.yard.interface import BUSES, NODE_CIRCUITS
    from cabsig.sim.products import write_yard_bitstream

    with progress(f"Building the yard for {board.name}") as update:
        result = write_yard_bitstream(board, out, progress=update)
    found = {name: result.census.lanes_in(name) for name in controller_lanes(board.yard_points)}
    cells = {name: [asdict(lane) for lane in lanes.values()] for name, lanes in found.items()}
    record = {
        "lanes": len(found["counter"]),
        "channels": list(found),
        "circuits": NODE_CIRCUITS,
        "points": board.yard_points,
        "lane_cells": cells["counter"],
        "controllers": {
            name: {"lanes": len(lanes), "lane_cells": lanes} for name, lanes in cells.items()
        },
    }
    lines = [
        f"Yard node 0  the crest counter, {NODE_CIRCUITS} track circuits and "
        f"{board.yard_points} points, on CAN buses {' and '.join(BUSES)}"
    ]
    rows = {f"{name} {lane}": found[name][lane] for name in found for lane in found[name]}
    return _Made(result, record, lines, rows)


def _print(made: _Made, asked: Mapping[str, Any], as_json: bool) -> None:
    result, total = made.result, made.result.census.total
    record = {
        "bitstream": result.bitstream,
        **asked,
        **made.record,
        **asdict(total),
        "blocks": {_block_name(path): asdict(cells) for path, cells in result.blocks.items()},
        "logic_cells": result.logic_cells,
        "logic_cells_available": result.logic_cells_available,
        "fmax_mhz": round(result.fmax_mhz, 2),
        "clock_mhz": result.clock_mhz,
    }
    names = (_block_name(path).split(".") for path in result.blocks)
    blocks = zip(
        ("  " * len(name[1:]) + name[-1] for name in names), result.blocks.values(), strict=True
    )
    lines = [
        f"Bitstream    {result.bitstream}{', loaded into the board' * asked['programmed']}",
        f"Timing       {result.fmax_mhz:.2f} MHz reached, {result.clock_mhz:g} MHz needed",
        f"Logic cells  {result.logic_cells} of {result.logic_cells_available}",
        *made.lines,
        "",
        *_table("Each block on its own", blocks),
        "",
        *_table("As built", {**made.rows, "total": total}.items()),
    ]
    print_result(as_json, record, "\n".join(lines))


def _block_name(path: str) -> str:
    return path.removeprefix("device.")


def _table(title: str, rows: Iterable[tuple[str, "Cells"]]) -> list[str]:
    counts = (
        (name, *map(str, (cells.luts, cells.flip_flops, cells.block_rams, cells.multipliers)))
        for name, cells in rows
    )
    return aligned([(title, "LUTs", "flip-flops", "block RAMs", "multipliers"), *counts], least=6)
