"""The gateware that holds a yard's nodes, and the supervisor's end of the buses, for yard.cpp."""

import pickle
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from amaranth.hdl import Cat, ClockDomain, DomainRenamer, Fragment, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.yard.circuits import CircuitController
from cabsig.hdl.yard.counter import SENSORS
from cabsig.hdl.yard.node import YardNode
from cabsig.hdl.yard.point import PointController
from cabsig.hdl.yard.relay import Relay
from cabsig.hdl.yard.reporter import NodeReporter
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_DATA, ID_BITS, MOST_BYTES
from cabsig.models.protocol.yard.interface import BUSES, NODE_POINTS
from cabsig.models.twins.yard.counter import ARCHITECTURE
from cabsig.sim.engines.rtl.build import TOP, Gateware

_RATES = {"clock_hz": 8 * BIT_RATE, "bit_rate": BIT_RATE}
# In a device all is on one clock. Here the parts that are at rest for most of the time have clocks
# of their own, which skip edges that would change nothing. What is left runs for each sample.
_DOMAINS = {
    CanController: "bus",
    **dict.fromkeys((CircuitController, PointController, Relay, NodeReporter), "tick"),
}
# After a tick or a frame, the two outboxes load in turn.
_SETTLING_CLOCKS = 3
# The harness sees a port of more than 64 bits as an array of words of 32, so each array has three.
_WORD, _LEAST_WORDS = 32, 3


class YardFixture(wiring.Component):
    """Nodes with these numbers of points, fed from registers for the reason given in `Fixture`.

    An edge of `tick_clk` must come with one of `clk`, and that with one of `bus_clk`. All three are
    needed while `restless` is high, and from a tick's last sample until the nodes are `ready`.
    A dead bus is shorted for the nodes, and the supervisor's end is cut off from it.
    """

    def __init__(self, points: Sequence[int]) -> None:
        self._nodes = [
            YardNode(number, points=count, counter=number == 0, **_RATES)
            for number, count in enumerate(points)
        ]
        by_node = _WORD * max(_LEAST_WORDS, len(points))
        by_bus = _WORD * _LEAST_WORDS * len(BUSES)
        super().__init__(
            {
                **{"bus_clk": In(1), "clk": In(1), "tick_clk": In(1), "restless": Out(1)},
                **{"first": In(SENSORS["first"].shape), "second": In(SENSORS["second"].shape)},
                **{"offer": In(1), "offered": Out(1), "ready": Out(1)},
                **{"to_same": In(by_node), "to_opposite": In(by_node), "machines": In(by_node)},
                **{"motors": Out(by_node), "upset": In(ARCHITECTURE.lanes)},
                **{"dead": In(len(BUSES)), "busy": Out(len(BUSES))},
                **{"commands": In(by_bus), "send": In(len(BUSES)), "sent": Out(len(BUSES))},
                **{"reports": Out(by_bus), "heard": Out(len(BUSES))},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, clock in (("bus", self.bus_clk), ("sync", self.clk), ("tick", self.tick_clk)):
            m.domains += (domain := ClockDomain(name, reset_less=True))
            m.d.comb += domain.clk.eq(clock)
        stirs: list[Value] = []
        for number, node in enumerate(self._nodes):
            m.submodules[f"node{number}"] = fragment = Fragment.get(node, None)
            for part in _set_apart(fragment):
                if isinstance(part, CanController):
                    stirs += [part.o.valid, part.i.ready]
                elif isinstance(part, NodeReporter):
                    stirs.append(part.tick)
            self._lineside(m, number, node)
        settling = Signal(_SETTLING_CLOCKS)
        m.d.tick += settling.eq(Cat(Cat(stirs).any(), settling))
        m.d.comb += self.restless.eq(Cat(stirs, settling).any())
        self._samples(m)
        for bus in range(len(BUSES)):
            self._bus(m, bus)
        return m

    def _samples(self, m: Module) -> None:
        pair = Signal(SENSORS)
        m.d.sync += [pair.first.eq(self.first), pair.second.eq(self.second)]
        m.d.sync += self.offered.eq(self.offer | self.offered & ~self.ready)
        m.d.sync += self._nodes[0].upset.eq(self.upset)
        m.d.comb += self.ready.eq(Cat(node.i.ready for node in self._nodes).all())
        for node in self._nodes:
            m.d.comb += [node.i.payload.eq(pair), node.i.valid.eq(self.offered & self.ready)]

    def _lineside(self, m: Module, number: int, node: YardNode) -> None:
        """A word of `machines` has four bits for each point, and one of `motors` two."""
        same, opposite = Signal.like(node.returns), Signal.like(node.returns)
        m.d.tick += [
            same.eq(self.to_same.word_select(number, _WORD)),
            opposite.eq(self.to_opposite.word_select(number, _WORD)),
            *(
                node.machines[n].eq(self.machines.word_select(number, _WORD).word_select(n, 4))
                for n in range(NODE_POINTS)
            ),
        ]
        m.d.comb += [
            node.returns.eq(Mux(node.test[0], opposite, 0) | Mux(node.test[1], same, 0)),
            self.motors.word_select(number, _WORD).eq(Cat(node.motors)),
        ]

    def _bus(self, m: Module, bus: int) -> None:
        """A frame in `commands` or `reports` is two words of data and one for the identifier."""
        end = CanController(**_RATES)
        m.submodules[f"supervisor{bus}"] = DomainRenamer("bus")(end)
        dead, line = Signal(), Signal()
        command, report = (
            port.word_select(bus, _WORD * _LEAST_WORDS) for port in (self.commands, self.reports)
        )
        m.d.tick += [
            dead.eq(self.dead[bus]),
            end.i.p.data.eq(command),
            end.i.p.id.eq(command[CAN_DATA.width :][:ID_BITS]),
        ]
        m.d.bus += end.i.valid.eq(self.send[bus])
        m.d.comb += [
            end.i.p.length.eq(MOST_BYTES),
            line.eq(Cat(end.tx, *(node.tx[bus] for node in self._nodes)).all()),
            end.rx.eq(Mux(dead, end.tx, line)),
            *(node.rx[bus].eq(line & ~dead) for node in self._nodes),
            self.busy[bus].eq(Cat(node.busy[bus] for node in self._nodes).any()),
            self.sent[bus].eq(end.i.ready),
            self.heard[bus].eq(end.o.valid),
            report.eq(Cat(end.o.payload.data, end.o.payload.id)),
        ]


def _set_apart(fragment: Fragment) -> Iterator[object]:
    """Moves each part that `_DOMAINS` names to its domain, and yields it."""
    for place, (child, *rest) in enumerate(fragment.subfragments):
        part = next((origin for origin in child.origins or () if type(origin) in _DOMAINS), None)
        if part is None:
            yield from _set_apart(child)
        else:
            fragment.subfragments[place] = DomainRenamer(_DOMAINS[type(part)])(child), *rest
            yield part


if __name__ == "__main__":
    points, output = pickle.load(sys.stdin.buffer)
    Path(output).write_bytes(pickle.dumps(Gateware(to_verilog(YardFixture(points), TOP), [])))
