"""What a message allows: an aspect, free blocks and speeds. None always grants nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

from cabsig.models.errors import CabsigError
from cabsig.models.events import Message

TRAIN_CLASSES = ("freight", "passenger", "high-speed")
RED_YELLOW_KMH = 60
CALL_ON_KMH = 20
MOST_FREE_BLOCKS = 6
HIGHEST_KMH = 250

_CAN_ASPECTS = {"white": 0, "red": 1, "red-yellow": 2, "yellow": 3, "green": 4, "flashing-white": 8}
_CAN_ALSEN_ASPECTS = {"red": 9, "red-yellow": 10}
_CAN_MOST_FREE_BLOCKS = 5


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """What a message grants: an aspect, at least `free_blocks`, and two speeds.

    The target speed is for the signal ahead, the permitted speed for here; None leaves a speed to
    the line's own limit. `long_block` says that the next block is known to be longer than a braking
    distance.
    """

    aspect: str
    free_blocks: int
    target_kmh: int | None
    permitted_kmh: int | None
    long_block: bool = False


@dataclass(frozen=True, kw_only=True)
class SyncGroup:
    """What an SG says. `next` holds the SGs of the blocks that can be entered from this one."""

    direction: str
    track: str
    block: str
    route: str
    next: frozenset[int]


@dataclass(frozen=True, kw_only=True)
class AlsenTable:
    """A railway's meanings for KK and SG, or with `example` those of no railway."""

    name: str
    example: bool
    kk: Mapping[int, Meaning]
    sg: Mapping[int, SyncGroup]


ALSN_MEANINGS = {
    "red-yellow": Meaning(
        aspect="red-yellow", free_blocks=0, target_kmh=0, permitted_kmh=RED_YELLOW_KMH
    ),
    "yellow": Meaning(
        aspect="yellow", free_blocks=1, target_kmh=RED_YELLOW_KMH, permitted_kmh=None
    ),
    "green": Meaning(aspect="green", free_blocks=2, target_kmh=None, permitted_kmh=None),
}

# The aspect, and km/h for each of TRAIN_CLASSES. Commands 0 and 15 are reserved.
CDMA_COMMANDS = {
    1: ("red-yellow", (0, 0, 0)),
    2: ("yellow", (25, 25, 25)),
    3: ("yellow", (50, 50, 50)),
    4: ("yellow", (50, 80, 80)),
    5: ("yellow", (80, 80, 80)),
    6: ("yellow", (80, 120, 120)),
    7: ("yellow", (90, 120, 120)),
    8: ("yellow", (90, 140, 140)),
    9: ("green", (90, 140, 140)),
    10: ("green", (90, 160, 160)),
    11: ("green", (90, 160, 180)),
    12: ("green", (90, 160, 200)),
    13: ("green", (90, 160, 220)),
    14: ("green", (90, 160, 250)),
}


def cdma_meaning(command: int, train_class: str) -> Meaning | None:
    """A command names one speed. Taking it as both target and limit is the restrictive reading."""
    if command not in CDMA_COMMANDS:
        return None
    aspect, speeds = CDMA_COMMANDS[command]
    if aspect == "red-yellow":
        return ALSN_MEANINGS[aspect]
    kmh = speeds[TRAIN_CLASSES.index(train_class)]
    free_blocks = ALSN_MEANINGS[aspect].free_blocks
    return Meaning(aspect=aspect, free_blocks=free_blocks, target_kmh=kmh, permitted_kmh=kmh)


def can_aspect(channel: str, aspect: str, free_blocks: int = 0) -> int:
    """The aspect's number on the CAN bus, where ALS-EN has numbers of its own."""
    if channel != "alsen":
        return _CAN_ASPECTS[aspect]
    if aspect in ("yellow", "green"):
        return _CAN_ALSEN_ASPECTS["red-yellow"] + min(free_blocks, _CAN_MOST_FREE_BLOCKS)
    return (_CAN_ASPECTS | _CAN_ALSEN_ASPECTS)[aspect]


def sg_refusal(table: AlsenTable, tuning: int, heard: int, *, moved: bool = True) -> str | None:
    """Why a train in the block of SG `tuning` cannot be hearing SG `heard`, or None if it can."""
    here, there = table.sg[tuning], table.sg[heard]
    if heard in here.next and moved:
        return None
    if there.track != here.track:
        return f"SG {heard} belongs to the other track"
    if there.direction != here.direction:
        return f"SG {heard} belongs to the other direction"
    if there.block != here.block or heard in here.next:
        return f"SG {heard} belongs to a block that cannot have been entered"
    return None  # The same block, though the route ahead may have been changed.


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A message's meaning, or in `refusal` why it has none. Only ALS-EN gives a `place`."""

    meaning: Meaning | None = None
    place: SyncGroup | None = None
    boundary: bool = False
    refusal: str | None = None


class Interpreter:
    """A reader of messages, in order. Its only state is `tuning`, the last SG that it accepted.

    Given no tuning to start from, it follows every SG in the table.
    """

    def __init__(
        self, table: AlsenTable, *, train_class: str = "freight", tuning: int | None = None
    ) -> None:
        if train_class not in TRAIN_CLASSES:
            raise CabsigError(
                f"no class of train {train_class!r}; choose from {', '.join(TRAIN_CLASSES)}"
            )
        if tuning is not None and tuning not in table.sg:
            raise CabsigError(f"cannot tune to SG {tuning}: it is not in the table {table.name!r}")
        self.tuning = tuning
        self._table = table
        self._train_class = train_class
        self._refuses = tuning is not None

    def read(self, channel: str, message: Message | None, *, moved: bool = True) -> Reading:
        """`moved=False` says that the train cannot have left its block since the last SG."""
        if message is None:
            return Reading()
        if channel == "alsen":
            return self._read_alsen(int(message["kk"]), int(message["sg"]), moved)
        if channel == "alsn":
            return Reading(meaning=ALSN_MEANINGS[str(message["code"])])
        meaning = cdma_meaning(int(message["command"]), self._train_class)
        return Reading(meaning=meaning, refusal=None if meaning else "the command is reserved")

    def _read_alsen(self, kk: int, sg: int, moved: bool) -> Reading:
        table = self._table
        if sg not in table.sg:
            return Reading(refusal=f"SG {sg} is not in the table")
        boundary = False
        if self.tuning is not None:
            refusal = sg_refusal(table, self.tuning, sg, moved=moved)
            if refusal and self._refuses:
                return Reading(refusal=refusal)
            boundary = not refusal and sg in table.sg[self.tuning].next
        self.tuning = sg
        meaning = table.kk.get(kk)
        refusal = None if meaning else f"KK {kk} is not in the table"
        return Reading(meaning=meaning, place=table.sg[sg], boundary=boundary, refusal=refusal)
