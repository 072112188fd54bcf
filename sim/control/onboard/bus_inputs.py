"""The unit's one connection to the bus, which all four copies share."""

from cabsig.models.position.locator import shared_locator
from cabsig.models.position.navigator import Navigator
from cabsig.models.protocol.can.contents import SENDING_ORDER
from cabsig.models.protocol.can.database import definition
from cabsig.sim.control.consumer import Consumer, State
from cabsig.sim.control.onboard.computer import Sensed
from cabsig.sim.control.onboard.frames import ODOMETER_IDS, POSITION_ID, read_fix
from cabsig.sim.control.onboard.odometry import STALE_SECONDS, Odometry
from cabsig.sim.control.onboard.ports import Frame, Setup

_RECEIVER_IDS = frozenset(definition(name).frame_id for name in SENDING_ORDER)
_LOST_BY = dict.fromkeys(_RECEIVER_IDS, "frames-lost") | {
    ODOMETER_IDS[0]: "odometer-a-lost",
    ODOMETER_IDS[1]: "odometer-b-lost",
    POSITION_ID: "fixes-lost",
}
# A frame dated further ahead than this is on another clock, and would never grow stale.
_LEAD_SECONDS = 0.25


class BusInputs:
    """Turns frames into the code, motion and position. `faults` names the bus faults in force."""

    def __init__(self, setup: Setup) -> None:
        train, posts = setup.train_data, setup.line_map.posts
        self.faults: set[str] = set()
        self.consumer = Consumer(
            setup.table, train_class=train.train_class, alsen_swap=setup.alsen_swap
        )
        self._odometry = Odometry(setup.fitted)
        self._navigator = None
        if posts:
            locator = shared_locator(tuple((metres, lat, lon) for metres, lat, lon in posts))
            self._navigator = Navigator(locator, start_m=train.start_m)
        self._position_m = train.start_m
        self._checks = setup.fitted.frame_checks
        self._state: State | None = None
        self._last_data: dict[int, bytes] = {}

    def step(self, t: float, frames: list[Frame]) -> Sensed:
        fix = None
        for sent, identifier, data in frames:
            if not sent <= t + _LEAD_SECONDS or _LOST_BY.get(identifier) in self.faults:
                continue
            if identifier in ODOMETER_IDS:
                self._odometry.feed(ODOMETER_IDS.index(identifier), data, sent)
            elif identifier in _RECEIVER_IDS:
                self.consumer.take(identifier, self._spoilt(identifier, data), sent)
            elif identifier == POSITION_ID and t - sent <= STALE_SECONDS:
                fix = read_fix(data)
        motion = self._odometry.step(t)
        state = self.consumer.state(t)
        if state or self._checks:
            self._state = state
        position_m = self._locate(motion.moved_m, fix)
        fixed = self._navigator is not None and self._navigator.fix_taken is not None
        return Sensed(t, self._state, motion, position_m, fixed)

    def _spoilt(self, identifier: int, data: bytes) -> bytes:
        if "frames-repeated" in self.faults:
            return self._last_data.setdefault(identifier, data)
        self._last_data[identifier] = data
        if "frames-corrupt" in self.faults:
            return data[:1] + bytes(byte ^ 1 for byte in data[1:2]) + data[2:]
        return data

    def _locate(self, moved_m: int, fix: tuple[float, float] | None) -> float | None:
        """Odometry carries on where there are no posts, and beyond the last of them."""
        placed = self._navigator.step(moved_m, fix) if self._navigator else None
        if placed is not None:
            # Rounded, so that a replay does not depend on the last bits of a spline.
            self._position_m = round(float(placed), 1)
        elif self._position_m is not None:
            self._position_m += moved_m
        return self._position_m
