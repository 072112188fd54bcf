"""One design, built for faults, and the judgement of a trial on it."""

import math
from bisect import bisect_left
from queue import Empty, SimpleQueue

from cabsig.hdl.vital_path import VitalPath
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event, Message
from cabsig.models.interface import CHANNELS, Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.campaigns.faults.bench import CLOCKS_A_BIT, Bench, BenchRun, build
from cabsig.sim.campaigns.faults.sites import Fault, Sites
from cabsig.sim.campaigns.faults.stimulus import changes_of, samples_of
from cabsig.sim.campaigns.faults.verdict import FaultClassifier, FaultVerdict, Observed
from cabsig.sim.control.consumer import Consumer, can_message
from cabsig.sim.control.consumer.freshness import TIMEOUT_SECONDS
from cabsig.sim.formats.alsen_table import load_table

TIMEOUT_SAMPLES = math.ceil(TIMEOUT_SECONDS * SAMPLE_RATE)
# Faults strike from this long before the clean run lets go of an old message until it has all the
# new ones. So the output has yet to change after every fault.
_BEFORE_SECONDS = 1.25
# A trial goes on for this long after that: over one period of the frames.
_AFTER_SECONDS = 0.6


def observe(run: BenchRun, table: AlsenTable, *, since: int = 0) -> Observed:
    """What the real consumer makes of a run's frames, if switched on at the sample `since`."""
    consumer = Consumer(table)
    accepted: list[Event] = []
    standing: dict[str, tuple[Message | None, bool]] = dict.fromkeys(CHANNELS, (None, False))

    def look(sample: int) -> None:
        state = consumer.state(sample / SAMPLE_RATE)
        for channel in CHANNELS:
            message = state.messages[channel] if state else None
            boundary = bool(state and state.alsn_boundary and channel == "alsn")
            if standing[channel] != (message, boundary):
                standing[channel] = message, boundary
                accepted.append(Event(sample, channel, message, boundary))

    def silent(sample: int) -> bool:
        return consumer.state(sample / SAMPLE_RATE) is None

    def wait(first: int, last: int) -> None:
        if silent(last):
            look(first + bisect_left(range(first, last), True, key=silent))

    now = since
    for sample, identifier, data in run.frames:
        if sample >= since:
            wait(now, sample)
            consumer.feed(can_message(identifier, data, sample / SAMPLE_RATE))
            look(now := sample)
    wait(now, run.end)
    return Observed(end=run.end, accepted=accepted, valve=run.valve, failed=run.failed)


class Campaign:
    """A design's vital path built for faults, and the clean run that its trials are held to."""

    def __init__(self, design: Design) -> None:
        self._table = load_table()
        self._simulator = build(
            VitalPath(design, table=self._table, clock_hz=CLOCKS_A_BIT * BIT_RATE)
        )
        changes = changes_of(design.channels)
        self._samples = samples_of(changes)
        self._idle_benches: SimpleQueue[Bench] = SimpleQueue()
        self._idle_benches.put(bench := self._bench())

        first_change = min(change.sample for change in changes.values())
        events = observe(bench.clean, self._table).accepted
        changing = [event.sample for event in events if event.sample > first_change] or [0]
        self.window = range(changing[0] - round(_BEFORE_SECONDS * SAMPLE_RATE), changing[-1])
        self.end = changing[-1] + round(_AFTER_SECONDS * SAMPLE_RATE)
        self.sites = Sites(self._simulator.stores, self.window)
        clean = self._observe(bench.clean)
        self._classifier = FaultClassifier(clean=clean, changes=changes, timeout=TIMEOUT_SAMPLES)
        self._check_clean_run()

    def judge(self, faults: tuple[Fault, ...], *, shortcuts: bool = True) -> FaultVerdict:
        """One trial. Without `shortcuts`, every sample to the end of the stimulus is simulated."""
        bench = self._bench()
        bench.start(faults)
        end = self.end if shortcuts else len(self._samples)
        seen = self._observe(bench.run(end, shortcut=shortcuts))
        if self._classifier.keeps_old_message(seen):
            seen = self._observe(bench.run(self._classifier.stale_from, shortcut=shortcuts))
        self._idle_benches.put(bench)
        return self._classifier.verdict(seen)

    def _observe(self, run: BenchRun) -> Observed:
        """Leaves the consumer time to trust the receiver, and spares it the frames before that."""
        return observe(run, self._table, since=self.window.start - TIMEOUT_SAMPLES)

    def _bench(self) -> Bench:
        try:
            return self._idle_benches.get_nowait()
        except Empty:
            return Bench(self._simulator, self._samples, Settings().pack())

    def _check_clean_run(self) -> None:
        """A design that says nothing would pass any campaign."""
        clean = self._classifier.clean
        decodes = all(
            clean.standing(channel, self.window.start) == change.old
            and clean.standing(channel, self.end) == change.new
            for channel, change in self._classifier.changes.items()
        )
        holds_valve = any(edge in self.window for edge in clean.valve)
        if not (decodes and holds_valve and self._classifier.verdict(clean).outcome == "masked"):
            raise CabsigError("even with no fault, the design does not give the messages sent")
