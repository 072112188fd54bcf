"""Automatic block on one track, in one direction.

Block i is track circuit i. Signal i stands at the far end of block i and guards block i + 1, and
the code in block i repeats it. Beyond the last signal the line counts as free.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from cabsig.models.errors import CabsigError
from cabsig.models.events import Message
from cabsig.models.interface import CHANNELS
from cabsig.models.meaning import CALL_ON_KMH, MOST_FREE_BLOCKS, AlsenTable, Interpreter, Meaning
from cabsig.models.physics.sensors import relays_down
from cabsig.models.physics.signalling import codes
from cabsig.models.physics.signalling.codes import Ahead, Coding
from cabsig.models.protocol.alsn import CARRIERS, CYCLES

ORDER_KINDS = ("occupied", "closed", "call-on", "diverging")
SIGHT_M = 1000.0

Feed = tuple[tuple[str, Message], ...]


class Block(NamedTuple):
    """One block of the line."""

    start_m: float
    end_m: float
    channels: tuple[str, ...] = ("alsen",)  # The systems that code it, if any.


class Order(NamedTuple):
    """An order that holds at one block for a time.

    Something stands in `block` (`occupied`), or the signal at its end is `closed`, shows `call-on`,
    or leads over a `diverging` route that allows `kmh`.
    """

    kind: str
    block: int
    from_s: float = 0.0
    until_s: float = inf
    kmh: float = 40


class Sighting(NamedTuple):
    """A lineside signal, and the speed at which a driver who knows the line may pass it.

    `coded` is false before a block with no transmitter, where the cab will turn white.
    """

    distance_m: float
    aspect: str
    kmh: float
    coded: bool = True


class Signalling:
    """A line's signals and codes. `update` it once a step, then ask what a train is sent and sees.

    `aspects[i]` is what signal i shows: red, call-on, two-yellows, yellow, yellow-green or green.
    """

    def __init__(
        self,
        blocks: Sequence[Block],
        table: AlsenTable,
        *,
        coding: Coding | None = None,
        orders: Sequence[Order] = (),
    ) -> None:
        _check(blocks, orders)
        self.blocks = tuple(blocks)
        self.aspects: tuple[str, ...] = ()
        self._table = table
        self._coding = coding = coding or Coding()
        self._orders = tuple(orders)
        self._changes_s = sorted({t for order in orders for t in (order.from_s, order.until_s)})
        self._ends = [block.end_m for block in blocks]
        self._ladder = codes.cdma_ladder(coding)
        self._straight_sg: list[int] = []
        self._diverging_sg: dict[int, int] = {}
        if any("alsen" in block.channels for block in blocks):
            self._straight_sg = straight = codes.sg_sequence(table, coding, len(blocks))
            for index in sorted({order.block for order in orders if order.kind == "diverging"}):
                before = set(straight[:index][-1:])
                before.update(sg for at, sg in self._diverging_sg.items() if at == index - 1)
                self._diverging_sg[index] = codes.diverging_sg(table, straight, index, before)
        self._state: object = None
        self._tails: list[float] = []
        self._routed: set[int] = set()
        self._ahead: list[Ahead] = []
        self._feeds: tuple[Feed, ...] = ()
        self._meanings: dict[tuple[int, str], Meaning | None] = {}
        self.update(0.0)

    @property
    def tunings(self) -> tuple[int, ...]:
        """The SG to tune to for a train that starts in each block; none without ALS-EN."""
        return tuple(self._straight_sg)

    def block_at(self, position_m: float) -> int | None:
        index = bisect_right(self._ends, position_m)
        return index if index < len(self._ends) and position_m >= self.blocks[0].start_m else None

    def update(
        self, t: float, trains: Iterable[tuple[float, float]] = (), faulty: Iterable[int] = ()
    ) -> None:
        """`trains` are (tail, head) positions. `faulty` blocks have lost their track relay."""
        trains = sorted(trains)
        self._tails = [tail_m for tail_m, _ in trains]
        on_line = [train for train in trains if train[1] >= self.blocks[0].start_m]
        under_trains = relays_down(self._ends, on_line, ())
        faults = set(faulty)
        state = (bisect_right(self._changes_s, t), under_trains, faults)
        if state != self._state:
            self._state = state
            self._set_signals(t, under_trains, faults)

    def feeds(self, head_m: float) -> tuple[Feed, ...]:
        """Each block's (channel, message) pairs, as they reach a train with its head there.

        The code comes from the far end, so another train ahead in the same block shunts it.
        """
        index = self.block_at(head_m)
        if index is not None and self._is_shunted(index, head_m):
            return (*self._feeds[:index], (), *self._feeds[index + 1 :])
        return self._feeds

    def feed_at(self, head_m: float, cut_m: float = inf) -> Feed:
        """What reaches a train's coils, if no code gets past another train or the place `cut_m`."""
        index = self.block_at(head_m)
        if index is None or cut_m < self._ends[index] or self._is_shunted(index, head_m):
            return ()
        return self._feeds[index]

    def sent(self, head_m: float, train_class: str) -> Meaning | None:
        """What the code sent to that train means, or None. ALS-EN outranks the others."""
        index = self.block_at(head_m)
        if index is None or self._is_shunted(index, head_m):
            return None
        return self._meaning(index, train_class)

    def sighting(
        self, head_m: float, train_class: str, *, sight_m: float = SIGHT_M
    ) -> Sighting | None:
        """The next signal, if it is within sight."""
        index = bisect_right(self._ends, head_m)
        if index == len(self._ends) or (distance_m := self._ends[index] - head_m) > sight_m:
            return None
        free_blocks, call_on, turnout_kmh = self._ahead[index]
        if not free_blocks:
            return Sighting(distance_m, self.aspects[index], CALL_ON_KMH if call_on else 0)
        kmh = inf if turnout_kmh is None else turnout_kmh
        coded = index + 1 < len(self._ends) and bool(self.blocks[index + 1].channels)
        beyond = self._meaning(index + 1, train_class) if coded else None
        if beyond and beyond.permitted_kmh is not None:
            kmh = min(kmh, beyond.permitted_kmh)
        return Sighting(distance_m, self.aspects[index], kmh, coded)

    def _is_shunted(self, index: int, head_m: float) -> bool:
        nearest = bisect_right(self._tails, head_m)
        return nearest < len(self._tails) and self._tails[nearest] < self._ends[index]

    def _meaning(self, index: int, train_class: str) -> Meaning | None:
        key = index, train_class
        if key not in self._meanings:
            read = Interpreter(self._table, train_class=train_class).read
            feed = dict(self._feeds[index])
            if "alsen" in feed:
                feed = {"alsen": feed["alsen"]}
            meanings = [meaning for pair in feed.items() if (meaning := read(*pair).meaning)]
            self._meanings[key] = min(meanings, key=_restriction, default=None)
        return self._meanings[key]

    def _set_signals(self, t: float, under_trains: set[int], faulty: set[int]) -> None:
        now: dict[str, dict[int, float]] = {kind: {} for kind in ORDER_KINDS}
        for kind, index, from_s, until_s, kmh in self._orders:
            if from_s <= t < until_s:
                now[kind][index] = min(kmh, now[kind].get(index, inf))
        occupied = under_trains | faulty | now["occupied"].keys()
        at_stop = now["closed"].keys() | now["call-on"].keys()
        # No route is coded beyond a closed signal, unless it closed behind a train.
        self._routed = (self._routed & under_trains) | {
            index for index in range(len(self.blocks)) if index - 1 not in at_stop
        }

        self._ahead, feeds = [], []
        free, kk, command = MOST_FREE_BLOCKS, None, self._ladder[-1]
        for index in reversed(range(len(self.blocks))):
            free = 0 if index in at_stop or index + 1 in occupied else free + 1
            ahead = Ahead(free, index in now["call-on"], now["diverging"].get(index))
            kk = codes.alsen_kk(self._table, ahead, kk, self._is_long(index + 1))
            command = codes.cdma_command(self._ladder, ahead, command)
            coded = index in self._routed and index not in now["occupied"]
            self._ahead.append(ahead)
            feeds.append(self._feed(index, ahead, kk, command) if coded else ())
        self._ahead.reverse()
        self._feeds = tuple(reversed(feeds))
        self._meanings.clear()
        self.aspects = tuple(map(self._aspect, self._ahead))

    def _is_long(self, index: int) -> bool:
        start_m, end_m, _ = self.blocks[min(index, len(self.blocks) - 1)]
        return end_m - start_m >= self._coding.braking_distance_m

    def _feed(self, index: int, ahead: Ahead, kk: int | None, command: int) -> Feed:
        coding, channels = self._coding, self.blocks[index].channels
        messages: dict[str, Message] = {
            "alsn": {
                "code": codes.alsn_code(ahead),
                "carrier": int(CARRIERS[coding.alsn_carrier].hz),
                "transmitter": tuple(CYCLES)[index % len(CYCLES)],
            },
            "cdma": {"row": coding.cdma_row, "command": command},
        }
        if "alsen" in channels and kk is not None:
            sgs = self._straight_sg if ahead.turnout_kmh is None else self._diverging_sg
            messages["alsen"] = {"kk": kk, "sg": sgs[index]}
        return tuple((channel, messages[channel]) for channel in channels if channel in messages)

    def _aspect(self, ahead: Ahead) -> str:
        if not ahead.free_blocks:
            return "call-on" if ahead.call_on else "red"
        if ahead.turnout_kmh is not None:
            return "two-yellows"
        if ahead.free_blocks == 2 and self._coding.sequence != "three-aspect":
            return "yellow-green"
        return "yellow" if ahead.free_blocks == 1 else "green"


def _restriction(meaning: Meaning) -> tuple[int, float]:
    return meaning.free_blocks, inf if meaning.target_kmh is None else meaning.target_kmh


def _check(blocks: Sequence[Block], orders: Sequence[Order]) -> None:
    if not blocks:
        raise CabsigError("a line needs at least one block")
    for index, (start_m, end_m, channels) in enumerate(blocks):
        if not start_m < end_m or (index and start_m != blocks[index - 1].end_m):
            raise CabsigError(f"block {index} must start where the last one ends, and end later")
        if not set(channels) <= set(CHANNELS):
            raise CabsigError(f"block {index}: choose its channels from {', '.join(CHANNELS)}")
    for kind, index, from_s, until_s, kmh in orders:
        if kind not in ORDER_KINDS:
            raise CabsigError(f"no order {kind!r}; choose from {', '.join(ORDER_KINDS)}")
        if not 0 <= index < len(blocks):
            raise CabsigError(f"{kind}: no block or signal {index}; the last is {len(blocks) - 1}")
        if not (from_s < until_s and kmh > 0):
            raise CabsigError(f"{kind} at {index}: it must end after it begins, and allow a speed")
