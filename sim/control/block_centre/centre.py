"""The radio block centre: from position reports, track circuits and measured lengths to orders.

Block i ends at signal i, as in `Signalling`. Trains keep their order, so the centre holds them in
a list, and for each a place behind which nothing of it can be, coupled or not.
"""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from cabsig.models.common.quantities import KMH
from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import Orders, PositionReport
from cabsig.models.protocol.radio.wayside_messages import Booking, Brakes, LengthReading, TagRead

GUARD_M = 100.0
LENGTH_ERROR_M = 20.0
# A train that has not reported for this long counts as silent.
SILENT_S = 5.0
# Beyond the last signal the line is free, and a train need not brake for its end.
RUN_OUT_M = 20_000.0
_GREATEST_ACCELERATION = 1.0
_AT_ITS_END_M = 200.0


class DispatcherCommands(NamedTuple):
    """What the dispatcher wants of one train. `pass_red` are numbers of signals, in order."""

    stop: bool = False
    pass_red: Sequence[int] = ()
    limits: tuple[tuple[float, float, float], ...] = ()


_NO_COMMANDS = DispatcherCommands()


@dataclass
class _Train:
    brakes: Brakes
    # Nothing of it is behind `rear_m`. `tail_m` is as much of that as its own reports proved.
    rear_m: float
    # Its head was no further than `front_m` at `front_s`, moving at `speed` m/s.
    front_m: float
    front_s: float
    speed: float
    tail_m: float = -inf
    proved_s: float = -inf
    report: PositionReport | None = None
    length_m: float | None = None
    measured_s: float = -inf
    given_m: float | None = None
    # The first that it cannot be proved to have passed.
    next_signal: int = 0
    ahead: list["_Train"] = field(default_factory=list)

    def reach_m(self, t: float) -> float:
        age = max(t - self.front_s, 0.0)
        return self.front_m + age * (self.speed + age * _GREATEST_ACCELERATION / 2)


class RadioBlockCentre:
    """The RBC. Call `survey` with the track circuits, then `orders` for each train.

    `signals` are (name, position) and `commands` the cab-signal commands for 0, 1, 2... free
    blocks. Without `margins` there is no guard distance and no allowance for any error.
    Reports carry the centre's own time.
    """

    def __init__(
        self,
        signals: Sequence[tuple[str, float]],
        commands: Sequence[int],
        *,
        level: int = 2,
        guard_m: float = GUARD_M,
        margins: bool = True,
    ) -> None:
        if level not in (1, 2) or not 0 <= guard_m < inf:
            raise CabsigError(f"no centre can be of level {level} with a guard of {guard_m} m")
        self._names = [name for name, _ in signals]
        self._ends = [at_m for _, at_m in signals]
        self._starts = [-inf, *self._ends]
        self._commands = commands
        self._level = level
        self._margins = margins
        self._guard_m = guard_m * margins
        self._trains: dict[str, _Train] = {}
        self._unexplained: set[int] = set()
        self._stops: list[int] = []
        self._call_on: Collection[int] = ()

    def take_on(self, name: str, t: float, booking: Booking, reads: Collection[TagRead]) -> None:
        """A train behind all the others, with all that the tag readers have seen of it so far.

        Until it reports, it may be running at its top speed.
        """
        first, last = (
            max((read.signal + 1 for read in reads if read.tail == tail), default=0)
            for tail in (True, False)
        )
        self.admit(name, t, blocks=(first, last), kmh=booking.top_kmh, brakes=booking.brakes)

    def take_length(self, name: str, reading: LengthReading) -> None:
        self.measured(name, reading.length_m)
        self._trains[name].measured_s = reading.t

    def let_go(self, name: str, reads: Collection[TagRead]) -> None:
        """A train has left if the last reader saw its head, and whole if that saw its tail too."""
        last = len(self._ends) - 1
        if TagRead(last, tail=False) in reads:
            self.left(name, whole=TagRead(last, tail=True) in reads)

    def admit(
        self, name: str, t: float, *, blocks: tuple[int, int], kmh: float, brakes: Brakes
    ) -> None:
        """A train behind all the others. `blocks` are the first and last that it occupies."""
        rear_m, front_m = self._starts[blocks[0]], self._ends[blocks[1]]
        train = _Train(brakes, rear_m, front_m, t, kmh * KMH, ahead=list(self._trains.values()))
        self._trains[name] = train

    def measured(self, name: str, length_m: float) -> None:
        """By the wayside sensor, to within `LENGTH_ERROR_M`."""
        self._trains[name].length_m = length_m

    def left(self, name: str, *, whole: bool) -> None:
        """It has gone off the end. If not `whole`, the rest is cleared by track circuits alone."""
        train = self._trains[name]
        train.proved_s = -inf
        if whole:
            train.rear_m = train.tail_m = inf

    def hear(self, name: str, report: PositionReport) -> None:
        train = self._trains.get(name)
        if train is None or (train.report and report.t < train.report.t):
            return
        train.report = report
        if not report.whole:
            train.proved_s = -inf
        if report.head_m is None or report.error_m == inf:
            return
        error_m = report.error_m * self._margins
        train.front_m, train.front_s = report.head_m + report.error_m, report.t
        train.speed = abs(report.kmh) * KMH
        train.next_signal = self._block(report.head_m - report.error_m)
        for other in train.ahead[-1:]:
            other.rear_m = max(other.rear_m, report.head_m - report.error_m)
        # It may have parted between an older report and the measurement.
        if report.whole and train.length_m is not None and report.t >= train.measured_s:
            tail_m = report.head_m - train.length_m
            doubt_m = error_m + LENGTH_ERROR_M * self._margins
            if tail_m + doubt_m < train.tail_m:  # It has rolled back.
                train.rear_m = train.tail_m = -inf
            train.tail_m = max(train.tail_m, tail_m - doubt_m)
            train.rear_m = max(train.rear_m, train.tail_m)
            train.proved_s = report.t

    def survey(
        self,
        t: float,
        occupied: Collection[int],
        closed: Collection[int] = (),
        call_on: Collection[int] = (),
    ) -> None:
        """The blocks whose track relay is down, the signals held at stop, and which of those
        show call-on.
        """
        self._call_on = call_on
        explained: set[int] = set()
        reach_m = inf
        for name, train in list(self._trains.items()):
            block = self._block(train.rear_m)
            while block < len(self._ends) and block not in occupied:
                train.rear_m, block = self._ends[block], block + 1
            if block == len(self._ends) and train.proved_s < t - SILENT_S:
                train.rear_m = inf
                del self._trains[name]
                for other in self._trains.values():
                    other.ahead = [each for each in other.ahead if each is not train]
                continue
            # It cannot have overtaken. If it has parted, there may be free blocks within it.
            reach_m = min(reach_m, train.reach_m(t))
            explained.update(range(block, self._block(reach_m) + 1))
        # A broken rail, or wagons. It is remembered, or a train near it would seem to explain it.
        self._unexplained = {
            block for block in occupied if block in self._unexplained or block not in explained
        }
        self._stops = sorted({*closed, *(block - 1 for block in self._unexplained)})

    def orders(
        self,
        name: str,
        t: float,
        commands: DispatcherCommands = _NO_COMMANDS,
        *,
        wishes: DispatcherCommands | None = None,
    ) -> Orders:
        """`wishes` is the name that `commands` has in release 0.1.0."""
        train, commands = self._trains[name], wishes or commands
        authority_m = command = None
        report, signal = train.report, train.next_signal
        pass_red = next((each for each in commands.pass_red if each >= signal), None)
        if report and report.head_m is not None and t - train.front_s <= SILENT_S:
            stop = next((each for each in self._stops if each >= signal), None)
            if self._level == 1:
                command = self._command(train, stop)
            elif report.whole and signal not in self._unexplained:
                authority_m = self._authority(train, t, stop, pass_red)
        return Orders(
            authority_m=authority_m,
            command=command,
            stop=commands.stop,
            pass_red=None if pass_red is None else self._names[pass_red],
            limits=commands.limits,
            length_m=train.length_m,
        )

    def _block(self, position_m: float) -> int:
        return bisect_right(self._ends, position_m)

    def _command(self, train: _Train, stop: int | None) -> int | None:
        """For the block that the train is proved to have reached. A command can only restrict the
        code in the rails, and one for the next block would take back what the train is using.
        """
        rear_m = min((other.rear_m for other in train.ahead), default=inf)
        if self._block(rear_m) <= self._block(train.front_m) < len(self._ends):
            return None  # Something may share its block, which only the rails can tell.
        if train.next_signal in self._call_on:
            return None  # No command says call-on, and "stop" would overrule the rails.
        last = min(inf if stop is None else stop, self._block(rear_m) - 1 if rear_m < inf else inf)
        free = max(last - train.next_signal, 0)
        return self._commands[int(min(free, len(self._commands) - 1))]

    def _authority(
        self, train: _Train, t: float, stop: int | None, pass_red: int | None
    ) -> float | None:
        """None hands the train to the fixed blocks."""
        end_m = self._ends[-1] + RUN_OUT_M if stop is None else self._ends[stop]
        unproved = False
        for other in train.ahead:
            if other.rear_m == inf:
                continue
            behind_m = other.tail_m - self._guard_m
            if silent := other.proved_s < t - SILENT_S:
                behind_m = max(behind_m, self._starts[self._block(other.rear_m)])
            if behind_m < end_m:
                end_m = behind_m
                unproved = silent and self._block(other.rear_m) <= self._block(train.front_m)
        signal = train.next_signal
        if (signal == pass_red or signal in self._call_on) and end_m == self._ends[signal]:
            train.given_m = None
            return None  # A signal at red is passed by the rules of the fixed blocks.
        if train.given_m is not None and end_m < train.given_m:
            end_m = max(end_m, min(train.given_m, self._stopping_place(train, t)))
        # In a block that it shares, the track circuit can never show that the other has gone.
        # The code in the rails can, since it gets through only then.
        waits = unproved and not train.speed and end_m < train.front_m + _AT_ITS_END_M
        unfit = train.given_m is None and (unproved or end_m < self._stopping_place(train, t))
        if waits or unfit:
            train.given_m = None
            return None
        train.given_m = end_m
        return end_m

    @staticmethod
    def _stopping_place(train: _Train, t: float) -> float:
        rate, delay_s = train.brakes
        late_s = t - train.front_s + delay_s
        return train.front_m + train.speed * late_s + train.speed**2 / (2 * rate)
