"""A cocotb test kit for anybody's cab-signal gateware, in Verilog, SystemVerilog or VHDL.

    @cocotb.test()
    async def passes_the_current_on(dut):
        await start(dut)
        rail, sink = RailCurrent(dut, "s_axis"), Sink(dut, "m_axis", layout="signed")
        cocotb.start_soon(rail.drive([0.4, -0.4]))
        assert await sink.receive(2) == [100, -100]

Any Makefile or runner can start such a test. `simulate` is one that needs no set-up.
"""

from importlib.util import find_spec

from cabsig.models.errors import CabsigError

if find_spec("cocotb") is None:
    raise CabsigError(
        "the test kit needs cocotb, which is not installed; "
        "install cabsig with its verify extra: pip install 'cabsig[verify]'"
    )

from cabsig.testkit.can import CanBus, CanMonitor
from cabsig.testkit.clocking import PERIOD_NS, clocks, start
from cabsig.testkit.ports import BindingError, bind, read, write
from cabsig.testkit.rail import RailCurrent
from cabsig.testkit.runner import CaseResult, Simulation, simulate, values
from cabsig.testkit.streams import STALLS, Scoreboard, Sink, Source, expect_stream

__all__ = [
    "PERIOD_NS",
    "STALLS",
    "BindingError",
    "CanBus",
    "CanMonitor",
    "CaseResult",
    "RailCurrent",
    "Scoreboard",
    "Simulation",
    "Sink",
    "Source",
    "bind",
    "clocks",
    "expect_stream",
    "read",
    "simulate",
    "start",
    "values",
    "write",
]
