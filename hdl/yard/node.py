"""A lineside node of the hump yard: its controllers behind two CAN buses."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.yard.circuits import CircuitController
from cabsig.hdl.yard.counter import SENSORS, CrestCounter
from cabsig.hdl.yard.frames import CONTENT_BITS
from cabsig.hdl.yard.point import PointController
from cabsig.hdl.yard.relay import Relay
from cabsig.hdl.yard.reporter import NodeReporter
from cabsig.models.protocol.yard.frames import (
    CIRCUITS_FRAME,
    CUT_FRAME,
    MOST_NODES,
    POINTS_FRAME,
    REPORT_FRAMES,
    FrameKind,
)
from cabsig.models.protocol.yard.interface import (
    BUSES,
    CUT,
    LEFT,
    NODE_CIRCUITS,
    NODE_POINTS,
    OVERCURRENT,
    RIGHT,
    TICK_SAMPLES,
)
from cabsig.models.twins.yard.circuits import OPPOSITE
from cabsig.models.twins.yard.counter import ARCHITECTURE


class NodeBuses(wiring.Component):
    """A node's side of both CAN buses: relay, reporter and two controllers.

    `contents` follows `kinds`. A bit of `busy` is high while its bus has a frame to take, or its
    controller is bus-off.
    """

    def __init__(
        self, number: int, kinds: Sequence[FrameKind], *, clock_hz: float, bit_rate: float
    ) -> None:
        self._relay = Relay(number)
        self._reporter = NodeReporter([kind.identifiers[number] for kind in kinds])
        self._controllers = [CanController(clock_hz=clock_hz, bit_rate=bit_rate) for _ in BUSES]
        super().__init__(
            {
                "tick": In(1),
                "contents": In(CONTENT_BITS).array(len(kinds)),
                "commands": Out(2).array(NODE_POINTS),
                "hears": Out(len(BUSES)),
                "rx": In(len(BUSES), init=0b11),
                "tx": Out(len(BUSES), init=0b11),
                "busy": Out(len(BUSES)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.relay = relay = self._relay
        m.submodules.reporter = reporter = self._reporter
        m.d.comb += [
            relay.tick.eq(self.tick),
            relay.now.eq(reporter.now),
            reporter.tick.eq(self.tick),
            self.hears.eq(relay.hears),
            *(a.eq(b) for a, b in zip(reporter.contents, self.contents, strict=True)),
            *(a.eq(b) for a, b in zip(self.commands, relay.commands, strict=True)),
        ]
        for bus, can in enumerate(self._controllers):
            m.submodules[f"can_{BUSES[bus].lower()}"] = ResetInserter(reporter.withdrawn[bus])(can)
            wiring.connect(m, reporter.o[bus], can.i)
            wiring.connect(m, can.o, relay.i[bus])
            m.d.comb += [
                can.rx.eq(self.rx[bus]),
                self.tx[bus].eq(can.tx),
                self.busy[bus].eq(reporter.busy[bus] | can.bus_off),
            ]
        return m


class YardNode(wiring.Component):
    """The track-circuit controller, `points` point controllers, and on node 0 the crest counter.

    Every node counts time in the samples at `i`, with or without a counter. After each tenth it
    reads `returns`, then `machines`, and sets `test` and the drives; it takes no sample meanwhile.
    Those inputs must be synchronised to the clock already. `drives` are levels, and `motors` the
    dynamic outputs that should work the contactors. `upset` goes to the counter.

    A bit of `busy` is high during a tick, and then until that bus has taken all its reports.
    Nothing in the node waits for a bus.
    """

    def __init__(
        self,
        number: int,
        *,
        points: int,
        counter: bool,
        clock_hz: float,
        bit_rate: float,
    ) -> None:
        if not 0 <= number < MOST_NODES:
            raise ValueError(f"nodes are numbered 0 to {MOST_NODES - 1}, not {number}")
        if not 0 <= points <= NODE_POINTS:
            raise ValueError(f"a node has 0 to {NODE_POINTS} points, not {points}")
        if counter and number:
            raise ValueError(f"only node 0 can have the counter, not node {number}")
        self._points, self._counter = points, counter
        self._kinds = [kind for kind in REPORT_FRAMES if counter or kind is not CUT_FRAME]
        self._buses = NodeBuses(number, self._kinds, clock_hz=clock_hz, bit_rate=bit_rate)
        super().__init__(
            {
                "i": In(stream.Signature(SENSORS)),
                "test": Out(2, init=OPPOSITE),
                "returns": In(NODE_CIRCUITS),
                "machines": In(OVERCURRENT.bit_length()).array(NODE_POINTS),
                "drives": Out(2).array(NODE_POINTS),
                "motors": Out(2).array(NODE_POINTS),
                "upset": In(ARCHITECTURE.lanes),
                "rx": In(len(BUSES), init=0b11),
                "tx": Out(len(BUSES), init=0b11),
                "busy": Out(len(BUSES)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.buses = buses = self._buses
        m.submodules.circuits = circuits = CircuitController()
        points = [PointController() for _ in range(self._points)]
        stages = [circuits, *points]
        count, ticking = Signal(range(TICK_SAMPLES)), Signal()
        taken = self.i.valid & self.i.ready
        tick_begins = taken & (count == TICK_SAMPLES - 1)
        with m.If(taken):
            m.d.sync += count.eq(Mux(tick_begins, 0, count + 1))
        m.d.sync += ticking.eq(tick_begins | ticking & ~buses.tick)

        # Each controller takes one item a tick, and keeps its word on offer until all have theirs.
        asked = Signal(len(stages))
        m.d.sync += asked.eq(Mux(buses.tick, 0, asked | Cat(s.i.valid & s.i.ready for s in stages)))
        m.d.comb += [
            circuits.i.valid.eq(ticking & ~asked[0]),
            circuits.i.payload.eq(self.returns),
            self.test.eq(circuits.test),
        ]
        for n, point in enumerate(points):
            m.submodules[f"point{n}"] = point
            m.d.comb += [
                point.i.valid.eq(circuits.o.valid & ~asked[1 + n]),
                point.i.p.command.eq(buses.commands[n]),
                point.i.p.free.eq(circuits.o.p.free[n]),
                Cat(point.i.p.detected, point.i.p.overcurrent).eq(self.machines[n]),
                self.motors[n].eq(point.motor),
            ]
            with m.If(buses.tick):
                m.d.sync += self.drives[n].eq(point.o.p.drive)

        contents = {
            CIRCUITS_FRAME: self._circuits_content(m, circuits),
            POINTS_FRAME: _points_content(points),
        }
        if self._counter:
            m.submodules.counter = counter = CrestCounter()
            m.d.comb += [
                counter.i.payload.eq(self.i.payload),
                counter.i.valid.eq(self.i.valid & ~ticking),
                counter.upset.eq(self.upset),
                self.i.ready.eq(counter.i.ready & ~ticking),
            ]
            contents[CUT_FRAME] = self._cut_content(m, counter)
            stages.append(counter)
        else:
            m.d.comb += self.i.ready.eq(~ticking)

        m.d.comb += [
            buses.tick.eq(Cat(stage.o.valid for stage in stages).all()),
            *(stage.o.ready.eq(buses.tick) for stage in stages),
            *(buses.contents[n].eq(contents[kind]) for n, kind in enumerate(self._kinds)),
            buses.rx.eq(self.rx),
            self.tx.eq(buses.tx),
            self.busy.eq(buses.busy | ticking.replicate(len(BUSES))),
        ]
        return m

    def _circuits_content(self, m: Module, circuits: CircuitController) -> Value:
        faulty = Signal(range(NODE_CIRCUITS + 1))
        for n in reversed(range(NODE_CIRCUITS)):
            with m.If(~circuits.o.p.sound[n]):
                m.d.comb += faulty.eq(n + 1)
        fields = {"free": circuits.o.p.free, "faulty": faulty, "hears": self._buses.hears}
        return Value.cast(CIRCUITS_FRAME.pack(**fields))

    def _cut_content(self, m: Module, counter: CrestCounter) -> Value:
        word = counter.o.payload
        passing, was_passing = word.axles.any() & ~word.ended, Signal()
        number, number_before = (Signal(CUT_FRAME.widths["number"]) for _ in range(2))
        m.d.comb += number.eq(number_before + (passing & ~was_passing))
        # A word of zeros is no verdict, and must not make two cuts of one.
        with m.If(self._buses.tick & Value.cast(word).any()):
            m.d.sync += [was_passing.eq(passing), number_before.eq(number)]
        fields = {name: word[name] for name in CUT.fields}
        return Value.cast(CUT_FRAME.pack(number=number, shut_out=counter.shut_out, **fields))


def _points_content(points: list[PointController]) -> Value:
    words = [point.o.payload for point in points]
    return Value.cast(
        POINTS_FRAME.pack(
            sound=Cat(word.sound for word in words),
            left=Cat(word.position == LEFT for word in words),
            right=Cat(word.position == RIGHT for word in words),
            moving=Cat(word.drive.any() for word in words),
            returned=Cat(word.returned for word in words),
            tripped=Cat(word.tripped for word in words),
        )
    )
