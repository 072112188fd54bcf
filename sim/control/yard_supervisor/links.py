"""A computer's end of the two buses: which reports to believe, and who has fallen silent."""

from collections.abc import Sequence
from functools import lru_cache

from cabsig.models.protocol.yard.frames import (
    HEARTBEAT_TICKS,
    STAMP_MODULUS,
    decode_report,
    ticks_between,
)
from cabsig.models.protocol.yard.interface import BUSES, STEP_TICKS
from cabsig.models.protocol.yard.messages import (
    BusFrame,
    CircuitsReport,
    CutReport,
    PointsReport,
    Report,
)
from cabsig.sim.control.yard_supervisor.event_log import SupervisorLog

STALE_TICKS = 3 * STEP_TICKS
SILENCE_TICKS = HEARTBEAT_TICKS + STALE_TICKS
_COMPLAINT_TICKS = 60 * HEARTBEAT_TICKS

# Each frame comes twice to each of three computers.
_decode = lru_cache(maxsize=64)(decode_report)


class _Stream:
    """One kind of report from one node."""

    def __init__(self) -> None:
        self.stamp: int | None = None
        self.made = -SILENCE_TICKS
        self.content: object = None


class Links:
    """A computer's links to the nodes, timed in its ticks. Each node's is ahead by its `clocks`.

    Until `trusted_at`, a clock may have been learnt from frames that were held up.
    """

    def __init__(self, nodes: int, journal: SupervisorLog) -> None:
        self.silent = set(range(nodes))
        self.clocks = (0,) * nodes
        self.due = SILENCE_TICKS
        self.trusted_at = 0
        self._journal = journal
        self._streams: dict[int, dict[type, _Stream]] = {
            node: {CircuitsReport: _Stream(), PointsReport: _Stream()} for node in range(nodes)
        }
        self._streams[0][CutReport] = _Stream()
        self._bus_heard = [0] * len(BUSES)
        self._dead_buses: set[int] = set()
        self._missed: set[int] = set()
        self._next_complaint = 0

    def take(self, frames: Sequence[BusFrame], now: int) -> list[tuple[int, int, Report]]:
        """The fresh reports that tell something new, oldest first, each after its time and node."""
        reports: dict[tuple[int, int], tuple[int, int, Report]] = {}
        for bus, identifier, data in frames:
            if (identifier, data) not in reports:
                report = _decode(identifier, data)
                node = getattr(report, "node", 0)
                if report is None or node not in self._streams:
                    self._refuse(bus, "is no report of this yard, or has a wrong code", now)
                    continue
                age = ticks_between(report.stamp, now + self.clocks[node])
                if not 0 <= age <= STALE_TICKS:
                    if not self._set_clock(node, report, age, now):
                        self._refuse(bus, f"from node {node} is out of date", now)
                        continue
                    age = 0
                reports[identifier, data] = now - age, node, report
            self._bus_heard[bus] = now

        news = []
        for made, node, report in sorted(reports.values(), key=lambda heard: heard[0]):
            stream = self._streams[node][type(report)]
            if made <= stream.made or report.stamp == stream.stamp:
                continue
            stream.stamp, stream.made = report.stamp, made
            content = report[1:] if isinstance(report, CutReport) else report[2:]
            if content != stream.content:
                stream.content = content
                news.append((made, node, report))
            if node in self.silent and now < self._deadline(node):
                self._welcome(node)
        return news

    def watch(self, now: int) -> list[int]:
        """The nodes that have just fallen silent. Nothing can have before `due`."""
        lost = []
        self.due = now + HEARTBEAT_TICKS
        for node, streams in self._streams.items():
            deadline = self._deadline(node)
            if now < deadline:
                self.due = min(self.due, deadline)
            elif node not in self._missed:
                self._missed.add(node)
                self.silent.add(node)
                self._journal.note("node-silent", f"node {node} is silent; the hump stops")
                lost.append(node)
                for stream in streams.values():
                    stream.made, stream.content = -SILENCE_TICKS, None
        for bus, name in enumerate(BUSES):
            deadline = self._bus_heard[bus] + SILENCE_TICKS
            if now < deadline:
                self.due = min(self.due, deadline)
                if bus in self._dead_buses:
                    self._dead_buses.remove(bus)
                    self._journal.note("bus-back", f"bus {name} is heard again")
            elif bus not in self._dead_buses:
                self._dead_buses.add(bus)
                self._journal.note("bus-dead", f"bus {name} is dead")
        return lost

    def _deadline(self, node: int) -> int:
        return min(stream.made for stream in self._streams[node].values()) + SILENCE_TICKS

    def _welcome(self, node: int) -> None:
        self.silent.remove(node)
        if node in self._missed:
            self._missed.remove(node)
            self._journal.note("node-back", f"node {node} is heard again")

    def _set_clock(self, node: int, report: Report, age: int, now: int) -> bool:
        """Follows a clock that gains a little, or that of a silent node, which may have been reset.

        A clock learnt from delayed frames gives commands that have lapsed. The node then says
        that it hears none, but that report is as late as the others and must be waited for.
        """
        repeated = report.stamp == self._streams[node][type(report)].stamp
        if repeated or not (node in self.silent or -STEP_TICKS <= age < 0):
            return False
        if age > 0:
            self.trusted_at = max(self.trusted_at, now + age + SILENCE_TICKS)
        ahead = (report.stamp - now + STEP_TICKS - 1) // STEP_TICKS * STEP_TICKS
        self.clocks = (*self.clocks[:node], ahead % STAMP_MODULUS, *self.clocks[node + 1 :])
        return True

    def _refuse(self, bus: int, cause: str, now: int) -> None:
        if now >= self._next_complaint:
            self._next_complaint = now + _COMPLAINT_TICKS
            self._journal.note("bad-frame", f"a frame on bus {BUSES[bus]} {cause}")
