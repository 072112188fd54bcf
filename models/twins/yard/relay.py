"""Twin of the nodes' relays, which check commands and choose between the buses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.protocol.yard.frames import (
    CODED_BITS,
    COMMAND_FRAME,
    EARLY_TICKS,
    LAPSE_TICKS,
    STAMP_MODULUS,
    frame_code,
)
from cabsig.models.protocol.yard.interface import BUSES, LEFT, RIGHT
from cabsig.models.protocol.yard.messages import BusFrame

_STAMP, _LEFT, _RIGHT = (COMMAND_FRAME.starts[name] for name in ("stamp", "left", "right"))
_LAPSES, _DATA = 0, 1


class RelaysTwin:
    """Every node's relay. `held` has, by node and bus, the last command's lapse time and data."""

    def __init__(self, nodes: int) -> None:
        self._nodes = {COMMAND_FRAME.identifiers[node]: node for node in range(nodes)}
        self.held = np.zeros((nodes, len(BUSES), 2), np.int64)
        # Until its time is up, a bus that has said nothing yet holds the other to no command.
        self.held[:, :, _LAPSES] = LAPSE_TICKS

    def receive(self, frames: Sequence[BusFrame], now: int, dead_buses: int = 0) -> None:
        held = self.held
        for bus, identifier, data in frames:
            node = self._nodes.get(identifier)
            if node is None or dead_buses >> bus & 1 or data & COMMAND_FRAME.spare:
                continue
            life = ((data >> _STAMP) + LAPSE_TICKS - now) % STAMP_MODULUS
            fresh = held.item(node, bus, _LAPSES) - now <= life <= LAPSE_TICKS + EARLY_TICKS
            if fresh and data >> CODED_BITS == frame_code(identifier, data):
                held[node, bus, _LAPSES] = now + life
                held[node, bus, _DATA] = data % (1 << CODED_BITS)


@kernel(inline="always")
def buses_heard(held: NDArray[np.int64], node: int, now: int) -> int:
    return int(held[node, 0, _LAPSES] > now) | int(held[node, 1, _LAPSES] > now) << 1


@kernel(inline="always")
def agreed_command(held: NDArray[np.int64], node: int, heard: int, point: int) -> int:
    """What every bus that is heard asks of a point: LEFT, RIGHT or zero."""
    agreed = LEFT | RIGHT if heard else 0
    for bus in range(len(BUSES)):
        if heard >> bus & 1:
            data = held[node, bus, _DATA]
            way = LEFT * (data >> _LEFT + point & 1) | RIGHT * (data >> _RIGHT + point & 1)
            agreed &= 0 if way == LEFT | RIGHT else way
    return agreed
