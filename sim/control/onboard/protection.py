"""The end of authority under the rules that keep a train short of every red on the map."""

from math import inf

from cabsig.models.common.quantities import KMH
from cabsig.models.meaning import CDMA_COMMANDS, Meaning
from cabsig.sim.control.onboard.approach import OVERRUN_M
from cabsig.sim.control.onboard.mechanisms import Mechanisms
from cabsig.sim.control.onboard.movement_authority import MovementAuthority, ReckonedPlace
from cabsig.sim.control.onboard.odometry import STALE_SECONDS, Motion
from cabsig.sim.control.onboard.ports import Inputs, TrainData
from cabsig.sim.control.onboard.rail_authority import OLD_ASPECT_SECONDS, blocks_granted
from cabsig.sim.control.onboard.route import Route
from cabsig.sim.control.onboard.tuning import ReceivedCode

_LEAST_GREEN = min(command for command, (aspect, _) in CDMA_COMMANDS.items() if aspect == "green")


class WheelDoubt:
    """How far the head may be `behind_m` or `ahead_m` of its reckoned place through a bad wheel.

    The reckoning follows one odometer, but the other may be the one that is right.
    """

    def __init__(self) -> None:
        self.behind_m = self.ahead_m = 0.0
        self._counted: float | None = None

    def step(self, t: float, motion: Motion, fixed: bool) -> None:
        self.behind_m = max(self.behind_m - motion.other_m, 0)
        self.ahead_m = max(self.ahead_m + motion.other_m, 0)
        if motion.odometers:
            self._counted = t - STALE_SECONDS
        elif self._counted is not None:
            # Nothing counts the way, so the last speed must be taken to go on.
            self.ahead_m += motion.kmh * KMH * (t - self._counted)
            self._counted = t
        if fixed:
            self.behind_m = self.ahead_m = 0.0


class Protection(MovementAuthority):
    """A movement authority for a train of any radio level, or none, more cautious than its base.

    Call `listen` before each `step`. docs/design/onboard.md gives the rules.
    """

    def __init__(self, route: Route, train: TrainData, fitted: Mechanisms) -> None:
        super().__init__(route, train, fitted)
        self._doubt = WheelDoubt()
        self._code: ReceivedCode | None = None
        self._cdma: int | None = None
        self._lost = self._seen_open = False
        # The driver who enters the start knows on which side of a signal it lies.
        self._start_m = -inf if train.start_m is None else train.start_m
        self._rear_m = self._furthest_m = self._backed_s = -inf
        # The system whose code last reached as far as the end.
        self._source: str | None = None
        # Signals: the last that a code put at stop, the one that ends a block entered past a signal
        # at stop, the last that the driver saw open, and the one to stop at for want of a code.
        self._closed_m = self._unrouted_m = self._seen_m = self._held_m = -inf

    def listen(
        self, code: ReceivedCode | None, cdma: int | None, lost: bool, seen_open: bool
    ) -> None:
        """`cdma` is the command that has a part in `code`, if one has.

        `lost` says that the cab shows no code, and `seen_open` that the button has been pressed.
        """
        self._code, self._cdma, self._lost, self._seen_open = code, cdma, lost, seen_open

    def _follow_rails(
        self, t: float, code: Meaning | None, motion: Motion, place: ReckonedPlace, fixed: bool
    ) -> ReckonedPlace:
        position_m, error_m = place
        doubt, rails = self._doubt, self._rails
        if self._margin:
            doubt.step(t, motion, fixed)
        if motion.moved_m < 0:
            self._start_m = -inf
        self.error_m = error_m + max(doubt.behind_m, doubt.ahead_m)
        front_m = position_m + doubt.ahead_m + error_m
        rear_m = self._rear_m = max(position_m - doubt.behind_m - error_m, self._start_m)
        rails.step(t, None, rear_m, 0.0, motion.kmh)

        next_m = self._route.signal_beyond(rear_m)
        # With a radio level the train may be behind another in its block, and must wait.
        if rails.end_m == -inf and not self._train.radio_level:
            rails.end_m = next_m
        self._furthest_m = max(self._furthest_m, front_m)
        if motion.moved_m < 0 and next_m < self._furthest_m:
            # A signal that the train has backed past may have closed behind it.
            rails.end_m, self._backed_s = min(rails.end_m, next_m), t
        if self._code:
            self._read(t, self._code, max(position_m + doubt.ahead_m + OVERRUN_M, rear_m), front_m)
        return ReckonedPlace(
            position_m + (doubt.ahead_m - doubt.behind_m) / 2,
            error_m + (doubt.ahead_m + doubt.behind_m) / 2,
        )

    def _read(self, t: float, code: ReceivedCode, likely_m: float, front_m: float) -> None:
        """A code extends the end as the earliest block's would, and may cut it back."""
        rails, aspect = self._rails, code.meaning.aspect
        free = blocks_granted(code.meaning)
        source = code.channel
        if self._cdma is not None:
            source = "cdma"
            if aspect == "green":  # Each command is at most one above the next block's.
                free += self._cdma - _LEAST_GREEN
        proved_m = self._route.signal(rails.earliest + free)
        fresh = t - self._backed_s > OLD_ASPECT_SECONDS
        if fresh and proved_m >= rails.end_m and (free or proved_m < inf):
            rails.end_m, self._source = proved_m, source
        # Green says "at least", so it takes back only what its own system gave.
        if aspect == "green" and source != self._source:
            return
        # If no block explains the code, a signal has closed, and it may be the nearest.
        closed = self._route.signal_beyond(front_m, free) < rails.end_m
        told_m = self._route.signal_beyond(self._rear_m if closed else likely_m, free)
        if told_m > rails.end_m and proved_m < rails.end_m:
            return
        rails.end_m = end_m = min(rails.end_m, told_m)
        if aspect == "flashing-white":
            self._unrouted_m = end_m
        # Just past a signal at stop, the red-yellow that is heard is still that signal's.
        elif aspect != "green" and (end_m != self._unrouted_m or end_m == proved_m):
            self._closed_m = end_m

    def _rails_end(self, place: ReckonedPlace, kmh: int) -> float:
        """With no code, any signal may have closed: stop at the first that the train can."""
        rails = self._rails
        if not self._lost:
            self._seen_m = self._held_m = -inf
            return rails.end_m
        if self._seen_open:
            self._seen_m = seen_m = self._route.signal_beyond(self._rear_m)
            if seen_m == rails.end_m and self._no_code_can_tell(seen_m):
                rails.end_m = self._route.signal_beyond(seen_m)
        from_m = max(place.position_m, self._seen_m)
        if self._held_m <= from_m:
            self._held_m = inf
        end_m, signal_m = min(rails.end_m, self._held_m), self._route.signal_beyond(from_m)
        while signal_m < end_m:
            if not kmh or self._can_keep(signal_m, place, kmh):
                end_m = self._held_m = signal_m
            signal_m = self._route.signal_beyond(signal_m)
        return end_m

    def _no_code_can_tell(self, signal_m: float) -> bool:
        """A train with a radio level asks for a permission instead."""
        uncoded = signal_m == self._unrouted_m or signal_m in self._route.line_map.uncoded
        return uncoded and signal_m != self._closed_m and not self._train.radio_level

    def _take_orders(self, inputs: Inputs) -> None:
        if self._train.radio_level:
            super()._take_orders(inputs)
        else:
            self.stop_order = inputs.stop_order

    def _with_permission(self, t: float, inputs: Inputs, position_m: float, end_m: float) -> float:
        """With no radio level a permission names no signal, and opens each while it stands."""
        if self._train.radio_level:
            return super()._with_permission(t, inputs, position_m, end_m)
        if not inputs.pass_red or not self._fitted.radio_permission:
            return end_m
        next_m = self._route.signal_beyond(end_m)
        if position_m >= end_m and next_m > self._rails.end_m:
            self._rails.end_m = self._unrouted_m = next_m
        return next_m
