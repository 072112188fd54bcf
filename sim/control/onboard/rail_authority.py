"""How far the fixed blocks let a train go: from the code in the rails, and past a red signal."""

from bisect import bisect_right
from collections import deque
from math import inf

from cabsig.models.common.quantities import KMH
from cabsig.models.meaning import Meaning
from cabsig.sim.control.consumer.freshness import TIMEOUT_SECONDS
from cabsig.sim.control.onboard.aspect import BRIDGE_SECONDS
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.ports import Inputs
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.control.onboard.tuning import DROP_SECONDS

# For so long after a joint the cab may show the code of the block before.
OLD_ASPECT_SECONDS = DROP_SECONDS + TIMEOUT_SECONDS + BRIDGE_SECONDS
PERMISSION_SECONDS = 180.0


def blocks_granted(code: Meaning) -> int:
    """A call-on counts no free block, but lets the train into one."""
    return 1 if code.aspect == "flashing-white" else code.free_blocks


@accepts_names
class RailAuthority:
    """The authority of the code in the rails: `end_m` is the signal up to which it has shown the
    line free. No code, no extension.

    A code may belong to any block that the head may lately have been in. The earliest of them
    decides how far it extends the authority, and the latest how far it cuts it back.
    """

    def __init__(self, route: Route, fitted: Mechanisms) -> None:
        self.end_m = -inf
        self._route = route
        self._doubt_s = OLD_ASPECT_SECONDS if fitted.stale_code else 0.0
        self._earliest: int | None = None
        self._latest = 0
        self._entered: deque[tuple[float, int]] = deque()

    @property
    def earliest(self) -> int:
        """The first block whose code may still be heard."""
        return self._earliest or 0

    def step(
        self, t: float, code: Meaning | None, position_m: float, error_m: float, kmh: int
    ) -> None:
        route, entered = self._route, self._entered
        signals = route.signals
        if self._earliest is None:
            before_m = position_m - error_m - kmh * KMH * self._doubt_s
            self._earliest = self._latest = bisect_right(signals, before_m)
        block = bisect_right(signals, position_m - error_m)
        if block > self._latest:
            entered.append((t + self._doubt_s, block))
        elif block < self._latest:
            entered.clear()
            self._earliest = min(self._earliest, block)
            entered.append((t + self._doubt_s, block))
        self._latest = block
        while entered and entered[0][0] <= t:
            self._earliest = entered.popleft()[1]
        if code is None:
            return
        free = blocks_granted(code)
        end_m = route.signal(self._earliest + free)
        # A signal at danger that the map does not have could be anywhere.
        if end_m > self.end_m and (free or end_m < inf):
            self.end_m = end_m
        if code.aspect != "green":  # Green says "at least", and so takes nothing back.
            self.end_m = min(self.end_m, route.signal_beyond(position_m + error_m, free))


class Permission:
    """Leave to pass one signal at red. `block` is from that signal to the next, while it holds.

    Unused, it ends when it is withdrawn, when the link is lost, or after `PERMISSION_SECONDS`, and
    repeating it does not renew it. Once the signal is passed it holds as far as the next.
    """

    def __init__(self, route: Route) -> None:
        self.block: tuple[float, float] | None = None
        self._route = route
        self._asked: str | bool = False
        self._offer: tuple[float, float] | None = None
        self._until = -inf

    def step(self, t: float, inputs: Inputs, position_m: float) -> None:
        asked = inputs.pass_signal or inputs.pass_red
        if asked != self._asked:
            self._asked, self._until = asked, t + PERMISSION_SECONDS
            self._offer = self._find(inputs.pass_signal, position_m) if asked else None
        if self.block and self.block[0] <= position_m < self.block[1]:
            return
        offer = self._offer
        valid = offer and inputs.link_alive and t < self._until and position_m < offer[0]
        self.block = offer if valid else None

    def _find(self, name: str | None, position_m: float) -> tuple[float, float] | None:
        """With no name, the next signal is meant."""
        route = self._route
        at_m = route.next_signal(position_m) if name is None else route.named(name, position_m)
        return None if at_m is None else (at_m, route.signal_beyond(at_m))
