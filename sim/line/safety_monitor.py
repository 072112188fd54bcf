"""The safety monitor: says when a train does what no train may, by where things truly are."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from math import inf, isnan, nan

from cabsig.models.physics.signalling import Signalling
from cabsig.sim.control.onboard.ports import Display, Inputs


def supervised_end_m(display: Display) -> float:
    """Of a unit with a radio level: infinite if its authority has no end, NaN if it has none."""
    if display.authority_m is not None:
        return display.authority_m
    return inf if display.ready and display.authority_kmh is None else nan


class SafetyMonitor:
    """One train's safety monitor. `names` are the signals'. An `equipped` train's authority is the
    one that it supervises, but by radio never more than the centre has sent. Any other's ends at a
    signal at red."""

    def __init__(
        self,
        signalling: Signalling,
        names: Sequence[str],
        head_m: float,
        tell: Callable[[float, str, str, str], None],
        *,
        equipped: bool,
    ) -> None:
        self.collided = False
        self._signalling = signalling
        self._names = names
        self._ends = [block.end_m for block in signalling.blocks]
        self._head_m = head_m
        self._tell = tell
        self._equipped = equipped
        self._end_m = inf
        self._beyond = False

    def step(
        self,
        t: float,
        head_m: float,
        tail_ahead_m: float,
        display: Display,
        orders: Inputs,
        sent_m: float,
    ) -> None:
        """Call it before the signals have been told where the train now is. `sent_m` is the
        furthest authority that the centre has sent."""
        before_m, self._head_m = self._head_m, head_m
        if self._equipped:
            self._watch_authority(t, head_m > before_m, display, sent_m)
        signal = bisect_right(self._ends, before_m)
        if signal < len(self._ends) and head_m >= self._ends[signal]:
            self._passes(t, signal, tail_ahead_m, display, orders)
        if head_m >= tail_ahead_m:
            self.collided = True
            self._tell(t, "train", "collision", "RUNS INTO THE TAIL AHEAD")

    def _watch_authority(self, t: float, advances: bool, display: Display, sent_m: float) -> None:
        # A unit that has failed, or shows no authority, leaves the last one standing.
        if not isnan(end_m := supervised_end_m(display)):
            self._end_m = min(end_m, sent_m) if display.by_radio else end_m
        if self._head_m <= self._end_m:
            self._beyond = False
        elif advances and not self._beyond:
            self._beyond = True
            self._passed_authority(t, self._end_m)

    def _passes(
        self, t: float, signal: int, tail_ahead_m: float, display: Display, orders: Inputs
    ) -> None:
        name, aspect = self._names[signal], self._signalling.aspects[signal]
        if aspect == "call-on" or orders.pass_signal == name:
            return
        if aspect == "red" and not self._equipped:
            self._passed_authority(t, self._ends[signal])
        occupied = signal + 1 < len(self._ends) and tail_ahead_m < self._ends[signal + 1]
        if occupied and not (display.by_radio and self._head_m <= self._end_m):
            self._tell(t, "train", "intrusion", f"ENTERS THE OCCUPIED BLOCK beyond signal {name}")

    def _passed_authority(self, t: float, end_m: float) -> None:
        self._tell(t, "train", "passed-authority", f"PASSES ITS END OF AUTHORITY, at {end_m:.0f} m")
