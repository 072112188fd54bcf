"""Which message a block's transmitter sends for the state of the line ahead."""

from dataclasses import dataclass
from typing import NamedTuple

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import CDMA_COMMANDS, HIGHEST_KMH, AlsenTable, Meaning, sg_refusal
from cabsig.models.protocol.alsn import CARRIERS

# The commands that lead up to an occupied block, nearest to it first.
CDMA_SEQUENCES = {
    "three-aspect": (1, 6, 9),
    "four-aspect": (1, 4, 6, 9),
    "centralised": (1, 4, 6, 8, 9),
}
CDMA_STOP = 1


@dataclass(frozen=True, kw_only=True)
class Coding:
    """How a line is coded. `first_block` is the parity of block 0.

    CDMA commands above 9 are used as far as `line_kmh` needs them. ALS-EN calls a block long from
    `braking_distance_m`.
    """

    sequence: str = "three-aspect"
    line_kmh: float = 140
    direction: str = "odd"
    track: str = "odd"
    first_block: str = "odd"
    braking_distance_m: float = 1500
    alsn_carrier: str = "25"
    cdma_row: int = 11

    def __post_init__(self) -> None:
        for name, choices in (("sequence", CDMA_SEQUENCES), ("alsn_carrier", CARRIERS)):
            if (value := getattr(self, name)) not in choices:
                raise CabsigError(f"no {name} {value!r}; choose from {', '.join(choices)}")
        if self.cdma_row not in range(16):
            raise CabsigError(f"no CDMA row {self.cdma_row}; choose from 0 to 15")


class Ahead(NamedTuple):
    """What the signal at a block's end has to say. `turnout_kmh` is None on the straight route."""

    free_blocks: int
    call_on: bool
    turnout_kmh: float | None


def alsn_code(ahead: Ahead) -> str:
    if not ahead.free_blocks:
        return "red-yellow"
    return "yellow" if ahead.free_blocks == 1 or ahead.turnout_kmh is not None else "green"


def cdma_ladder(coding: Coding) -> tuple[int, ...]:
    """The line's sequence, carried on upwards until a command allows its speed."""
    ladder = list(CDMA_SEQUENCES[coding.sequence])
    while _fastest(ladder[-1]) < min(coding.line_kmh, HIGHEST_KMH):
        ladder.append(ladder[-1] + 1)
    return tuple(ladder)


def cdma_command(ladder: tuple[int, ...], ahead: Ahead, next_command: int) -> int:
    """One rung above the next block's command, and no faster than a turnout allows."""
    if not ahead.free_blocks:
        return CDMA_STOP
    command = next((rung for rung in ladder if rung > next_command), ladder[-1])
    while ahead.turnout_kmh is not None and _fastest(command) > ahead.turnout_kmh:
        command -= 1
    return command


def _fastest(command: int) -> int:
    return max(CDMA_COMMANDS[command][1])


def alsen_kk(table: AlsenTable, ahead: Ahead, next_kk: int | None, long_block: bool) -> int | None:
    """The best KK that promises nothing untrue, or None if the table has no such row.

    Its target is no more than the next block permits, so that a train which keeps to it enters
    that block within the limit. Where no row is that slow, the slowest is taken.
    """

    def named(aspect: str) -> int | None:
        rows = [kk for kk, row in table.kk.items() if row.aspect == aspect]
        return min(rows, key=lambda kk: _rank(table.kk[kk]), default=None)

    if ahead.call_on and (kk := named("flashing-white")) is not None:
        return kk
    true = {
        kk: _rank(row)
        for kk, row in table.kk.items()
        if 0 < row.free_blocks <= ahead.free_blocks
        and (long_block or not row.long_block)
        and (ahead.turnout_kmh is None or _kmh(row.target_kmh) <= ahead.turnout_kmh)
    }
    if not true:
        return named("red-yellow")
    entry_kmh = HIGHEST_KMH if next_kk is None else _kmh(table.kk[next_kk].permitted_kmh)
    fitting = [kk for kk in true if _kmh(table.kk[kk].target_kmh) <= entry_kmh]
    if fitting:
        return max(fitting, key=true.__getitem__)
    return min(true, key=lambda kk: true[kk][1:])


def _rank(row: Meaning) -> tuple[int, int, int]:
    return row.free_blocks, _kmh(row.target_kmh), _kmh(row.permitted_kmh)


def _kmh(speed: int | None) -> int:
    return HIGHEST_KMH if speed is None else speed


def sg_sequence(table: AlsenTable, coding: Coding, blocks: int) -> list[int]:
    """The straight route's SG for each block, each one a boundary to a train tuned to the last."""
    ours = {
        sg
        for sg, place in table.sg.items()
        if (place.direction, place.track, place.route)
        == (coding.direction, coding.track, "straight")
    }
    # Worked out backwards, so that a table's dead ends are never entered.
    usable = [ours]
    for _ in range(blocks - 1):
        usable.append({sg for sg in ours if table.sg[sg].next & usable[-1]})
    choices = frozenset(sg for sg in ours if table.sg[sg].block == coding.first_block)
    sequence = []
    for candidates in reversed(usable):
        if not choices & candidates:
            raise CabsigError(
                f"the table {table.name!r} has no run of SGs for {blocks} blocks of track "
                f"{coding.track!r} in direction {coding.direction!r}, "
                f"the first of them {coding.first_block!r}"
            )
        sequence.append(min(choices & candidates))
        choices = table.sg[sequence[-1]].next
    return sequence


def diverging_sg(table: AlsenTable, straight: list[int], block: int, before: set[int]) -> int:
    """The SG that can stand in for a block's straight one, after any of the SGs `before`."""
    for sg, place in sorted(table.sg.items()):
        changes = [(straight[block], sg), (sg, straight[block])]
        if (
            place.route == "diverging"
            and not any(sg_refusal(table, old, new, moved=False) for old, new in changes)
            and all(sg in table.sg[earlier].next for earlier in before)
            and place.next.issuperset(straight[block + 1 : block + 2])
        ):
            return sg
    raise CabsigError(f"the table {table.name!r} has no SG for a diverging route in block {block}")
