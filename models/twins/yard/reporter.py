"""Twin of the nodes' reporters, for buses that either take every frame within a tick or none."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.protocol.yard.frames import (
    CODED_BITS,
    COMMAND_FRAME,
    GIVE_UP_TICKS,
    HEARTBEAT_TICKS,
    REPORT_FRAMES,
    STAMP_MODULUS,
    frame_code,
)
from cabsig.models.protocol.yard.interface import BUSES, STEP_TICKS
from cabsig.models.protocol.yard.messages import BusFrame

Words = NDArray[np.int64]

KINDS = len(REPORT_FRAMES)
# In `contents`, for a report that the node does not send.
ABSENT = -1
_STAMP = COMMAND_FRAME.starts["stamp"]
# What a half holds: a bit for each report that is due, and the report on offer if it has one.
_DUE, _OFFERED, _DATA, _SINCE = range(4)


class ReportersTwin:
    """All the reporters, as arrays for `report_tick` and `drain`. The caller fills `contents`."""

    def __init__(self, nodes: int) -> None:
        self.contents = np.zeros((nodes, KINDS), np.int64)
        self.reported = np.zeros((nodes, KINDS), np.int64)
        self.halves = np.zeros((nodes, len(BUSES), 4), np.int64)
        self.sent = np.zeros(((STEP_TICKS + 2) * nodes * len(BUSES) * KINDS, 5), np.int64)

    def frames(self, count: int) -> list[BusFrame]:
        """The first rows of `sent`: drain by drain, then by bus and identifier."""
        frames = []
        for _, bus, kind, node, data in sorted(self.sent[:count].tolist(), key=lambda r: r[:-1]):
            identifier = REPORT_FRAMES[kind].identifiers[node]
            code = frame_code(identifier, data)
            frames.append(BusFrame(bus, identifier, data | code << CODED_BITS))
        return frames


@kernel
def report_tick(contents: Words, reported: Words, halves: Words, now: int) -> None:
    """Ends the tick that brings the time to `now`."""
    heartbeat = now % HEARTBEAT_TICKS == 1
    for node in range(len(contents)):
        news = 0
        for kind in range(KINDS):
            content = contents[node, kind]
            if content != ABSENT and (heartbeat or content != reported[node, kind]):
                reported[node, kind] = content
                news |= 1 << kind
        for bus in range(len(BUSES)):
            halves[node, bus, _DUE] |= news
            if halves[node, bus, _OFFERED] and now - halves[node, bus, _SINCE] == GIVE_UP_TICKS:
                halves[node, bus, _DUE] |= 1 << halves[node, bus, _OFFERED] - 1
                halves[node, bus, _OFFERED] = 0


@kernel
def drain(reported: Words, halves: Words, now: int, dead: int, sent: Words, count: int) -> int:
    """Adds what the live buses take to the `count` rows of `sent`, and gives the new count."""
    for node in range(len(halves)):
        for bus in range(len(BUSES)):
            while halves[node, bus, _DUE] or halves[node, bus, _OFFERED]:
                half = halves[node, bus]
                if not half[_OFFERED]:
                    kind = 0
                    while not half[_DUE] >> kind & 1:
                        kind += 1
                    half[_DUE] ^= 1 << kind
                    half[_OFFERED], half[_SINCE] = kind + 1, now
                    half[_DATA] = reported[node, kind] | now % STAMP_MODULUS << _STAMP
                if dead >> bus & 1:
                    break
                row = sent[count]
                row[0], row[1], row[2], row[3] = now, bus, half[_OFFERED] - 1, node
                row[4] = half[_DATA]
                half[_OFFERED] = 0
                count += 1
    return count
