"""The gateware that holds a reporter and two CAN controllers for the bus's C++ harness."""

import pickle
import sys
from pathlib import Path

from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.io.reporter import Reporter, health_code
from cabsig.models.interface import REPORT
from cabsig.models.protocol.can.frame import BIT_RATE, CAN_DATA, ID_BITS
from cabsig.sim.engines.gating.verilog import gated_verilog
from cabsig.sim.engines.rtl.build import TOP, Gateware

_CLOCKS_PER_BIT = 8


class _Bus(wiring.Component):
    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter
        super().__init__(
            {
                "clk": In(1),
                "report": In(REPORT.width),
                "reported": In(1),
                "carrier": In(2),
                "busy": Out(1),
                "heard": Out(1),
                "identifier": Out(ID_BITS),
                "data": Out(CAN_DATA.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.comb += sync.clk.eq(self.clk)
        m.submodules.reporter = reporter = self._reporter
        m.submodules.sender = sender = CanController(clock_hz=_CLOCKS_PER_BIT * BIT_RATE)
        m.submodules.listener = listener = CanController(clock_hz=_CLOCKS_PER_BIT * BIT_RATE)
        wiring.connect(m, reporter.o, sender.i)
        m.d.comb += [
            reporter.i.payload.eq(self.report),
            reporter.i.valid.eq(self.reported),
            reporter.alsn_carrier.eq(self.carrier),
            reporter.status.self_test_passed.eq(1),
            reporter.health_code.eq(health_code(reporter.i.p, reporter.status, coil_silent=0)),
            sender.rx.eq(sender.tx & listener.tx),
            listener.rx.eq(sender.rx),
            self.busy.eq(reporter.o.valid),
            self.heard.eq(listener.o.valid),
            self.identifier.eq(listener.o.payload.id),
            self.data.eq(listener.o.payload.data),
        ]
        return m


if __name__ == "__main__":
    design, table, train_class, output = pickle.load(sys.stdin.buffer)
    fixture = _Bus(Reporter(design, table, train_class=train_class))
    Path(output).write_bytes(pickle.dumps(Gateware(gated_verilog(fixture, TOP), [])))
