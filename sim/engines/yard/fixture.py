"""The gateware that holds a yard's nodes, and the supervisor's end of the buses, for yard.cpp."""

import gc
import pickle
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from amaranth.hdl import Cat, ClockDomain, Fragment, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.yard.counter import SENSORS
from cabsig.hdl.yard.node import YardNode
from cabsig.hdl.yard.reporter import NodeReporter
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_DATA, ID_BITS, MOST_BYTES
from cabsig.models.protocol.yard.interface import BUSES, NODE_POINTS
from cabsig.models.twins.yard.counter import ARCHITECTURE
from cabsig.sim.engines.gating.verilog import gated_verilog
from cabsig.sim.engines.rtl.build import TOP, Gateware

_RATES = {"clock_hz": 8 * BIT_RATE, "bit_rate": BIT_RATE}
# After a tick or a frame, the two outboxes load in turn.
_SETTLING_CLOCKS = 3
# The harness sees a port of more than 64 bits as an array of words of 32, so each array has three.
_WORD, _LEAST_WORDS = 32, 3


class YardFixture(wiring.Component):
    """Nodes with these numbers of points, fed from registers for the reason given in `Fixture`.

    The lineside inputs, `dead` and `commands` are taken in only with `load`. `restless` is high
    while a tick or a frame may yet make a bus `busy`.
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
                **{"clk": In(1), "load": In(1), "restless": Out(1)},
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
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.comb += sync.clk.eq(self.clk)
        stirs: list[Value] = []
        for number, node in enumerate(self._nodes):
            m.submodules[f"node{number}"] = fragment = Fragment.get(node, None)
            for part in _parts(fragment):
                if isinstance(part, CanController):
                    stirs += [part.o.valid, part.i.ready]
                elif isinstance(part, NodeReporter):
                    stirs.append(part.tick)
            self._lineside(m, number, node)
        settling = Signal(_SETTLING_CLOCKS)
        m.d.sync += settling.eq(Cat(Cat(stirs).any(), settling))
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
        machines = self.machines.word_select(number, _WORD)
        with m.If(self.load):
            m.d.sync += [
                same.eq(self.to_same.word_select(number, _WORD)),
                opposite.eq(self.to_opposite.word_select(number, _WORD)),
                *(node.machines[n].eq(machines.word_select(n, 4)) for n in range(NODE_POINTS)),
            ]
        m.d.comb += [
            node.returns.eq(Mux(node.test[0], opposite, 0) | Mux(node.test[1], same, 0)),
            self.motors.word_select(number, _WORD).eq(Cat(node.motors)),
        ]

    def _bus(self, m: Module, bus: int) -> None:
        """A frame in `commands` or `reports` is two words of data and one for the identifier."""
        m.submodules[f"supervisor{bus}"] = end = CanController(**_RATES)
        dead, line = Signal(), Signal()
        command, report = (
            port.word_select(bus, _WORD * _LEAST_WORDS) for port in (self.commands, self.reports)
        )
        with m.If(self.load):
            m.d.sync += [
                dead.eq(self.dead[bus]),
                end.i.p.data.eq(command),
                end.i.p.id.eq(command[CAN_DATA.width :][:ID_BITS]),
            ]
        m.d.sync += end.i.valid.eq(self.send[bus])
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


def _parts(fragment: Fragment) -> Iterator[object]:
    """Everything from which a fragment and those inside it were elaborated."""
    yield from fragment.origins or ()
    for child, *_ in fragment.subfragments:
        yield from _parts(child)


if __name__ == "__main__":
    gc.disable()  # Elaborating makes many objects and little garbage.
    points, output = pickle.load(sys.stdin.buffer)
    Path(output).write_bytes(pickle.dumps(Gateware(gated_verilog(YardFixture(points), TOP), [])))
