"""The one aspect and pair of speeds that the state frame shows for up to three messages."""

from dataclasses import dataclass

from cabsig.models.interface import ALSN_CODES
from cabsig.models.meaning import AlsenTable, Interpreter, Meaning, can_aspect

# In place of a speed that a message leaves to the line's own limit.
LINE_LIMIT = 255


@dataclass(frozen=True, kw_only=True)
class Indication:
    """What the state frame shows.

    `aspect` is the number on the bus. With no `meaning` it is red, and both speeds are zero.
    """

    aspect: int
    target_kmh: int
    permitted_kmh: int
    meaning: Meaning | None


def _indication(channel: str, meaning: Meaning | None) -> Indication:
    if meaning is None:
        red = can_aspect(channel, "red")
        return Indication(aspect=red, target_kmh=0, permitted_kmh=0, meaning=None)
    target, permitted = meaning.target_kmh, meaning.permitted_kmh
    return Indication(
        aspect=can_aspect(channel, meaning.aspect, meaning.free_blocks),
        target_kmh=LINE_LIMIT if target is None else target,
        permitted_kmh=LINE_LIMIT if permitted is None else permitted,
        meaning=meaning,
    )


NOTHING_GRANTED = _indication("alsn", None)


class Indicator:
    """The ranking of the channels. An ALS-EN message decides alone, even if it grants nothing."""

    def __init__(self, table: AlsenTable, train_class: str) -> None:
        self.table = table
        self._interpreter = Interpreter(table, train_class=train_class)

    def alsen(self, kk: int, sg_in_table: bool) -> Indication:
        return _indication("alsen", self.table.kk.get(kk) if sg_in_table else None)

    def without_alsen(self, alsn_code: int, cdma_command: int | None) -> Indication:
        """Neither ALSN nor CDMA-ALS outranks the other: together they grant what both do."""
        readings = []
        if (code := ALSN_CODES[alsn_code]) is not None:
            readings.append(self._interpreter.read("alsn", {"code": code}))
        if cdma_command is not None:
            readings.append(self._interpreter.read("cdma", {"command": cdma_command}))
        meanings = [reading.meaning for reading in readings if reading.meaning]
        if not meanings or len(meanings) < len(readings):
            return NOTHING_GRANTED
        nearest = min(meanings, key=lambda meaning: meaning.free_blocks)
        both = Meaning(
            aspect=nearest.aspect,
            free_blocks=nearest.free_blocks,
            target_kmh=_least([meaning.target_kmh for meaning in meanings]),
            permitted_kmh=_least([meaning.permitted_kmh for meaning in meanings]),
        )
        return _indication("alsn", both)

    def routed(self, route: str) -> frozenset[int]:
        """The SGs that say `straight`, or `diverging`."""
        return frozenset(sg for sg, place in self.table.sg.items() if place.route == route)


def _least(speeds: list[int | None]) -> int | None:
    return min((speed for speed in speeds if speed is not None), default=None)
