"""The whole ULX3S design by its pins alone: I2S samples in, CAN bits out, read with the DBC.

The clock is slowed to 1 MHz, which changes only the dividers.
"""

import cantools
import cocotb
import numpy as np
import pytest
from cocotb.simtime import get_sim_time

from cabsig.boards.ulx3s import ULX3S
from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.io.i2s_codec import play
from cabsig.hdl.device import Device, Fittings
from cabsig.hdl.io.lamps import ASPECT_LAMPS
from cabsig.hdl.vital import coil_watch
from cabsig.models.physics.interference import tone
from cabsig.models.protocol.can.database import dbc_text
from cabsig.models.protocol.cdma import cdma_current, chips_of_message
from cabsig.models.protocol.transmission import pack_transmission
from cabsig.sim.control.consumer import Consumer, can_message
from cabsig.sim.formats.alsen_table import load_table
from cabsig.testkit import PERIOD_NS, CanMonitor, clocks

CLOCK_HZ = 1_000_000
CLOCKS_PER_CAN_BIT = 10
TABLE = load_table()


@pytest.mark.evidence
def test_device_by_its_pins(monkeypatch):
    monkeypatch.setattr(coil_watch, "SILENT_REPORTS", 16)
    # CDMA-ALS throughout, since it is read soonest and every second is a million clocks.
    fittings = Fittings(transmission=pack_transmission("cdma", {"row": 3, "command": 1}))
    device = Device(
        ULX3S.default_design, table=TABLE, clock_hz=CLOCK_HZ, fittings=fittings, baud=CLOCK_HZ / 4
    )
    run_bench(device, __file__, optimised=True)


class Cab:
    """What is wired to the board: a consumer on the CAN bus, the valve, and the two handles."""

    def __init__(self, dut):
        self.dut, self.consumer = dut, Consumer(TABLE)
        self.bus = CanMonitor(dut, "can", clocks_per_bit=CLOCKS_PER_CAN_BIT)
        self.rb_pressed = False
        self._fed = self._toggles = 0
        cocotb.start_soon(self._count_toggles())
        cocotb.start_soon(self._contacts())

    async def _count_toggles(self):
        while True:
            await self.dut.valve.value_change
            self._toggles += 1

    async def _contacts(self):
        while True:
            test = int(self.dut.handle_test.value)
            self.dut.rb.value = test & (0b01 if self.rb_pressed else 0b10)
            self.dut.rbs.value = test & 0b10
            await self.dut.handle_test.value_change

    async def wait(self, seconds):
        """Gives the number of times that the valve's output toggled meanwhile."""
        before = self._toggles
        await clocks(self.dut, round(seconds * CLOCK_HZ))
        heard = list(zip(self.bus.frames, self.bus.starts_ns, strict=True))
        for frame, began in heard[self._fed :]:
            self.consumer.feed(can_message(frame.id, frame.data, began // PERIOD_NS / CLOCK_HZ))
            self._fed += 1
        assert not self.bus.errors
        return self._toggles - before

    def last_frame(self, name):
        definition = cantools.database.load_string(dbc_text()).get_message_by_name(name)
        frames = [frame for frame in self.bus.frames if frame.id == definition.frame_id]
        return definition.decode(frames[-1].data, decode_choices=False)

    @property
    def now(self):
        return get_sim_time("ns") / PERIOD_NS / CLOCK_HZ

    @property
    def lamps(self):
        lit = int(self.dut.aspect_lamps.value)
        aspects = [name for bit, name in enumerate(ASPECT_LAMPS) if lit >> bit & 1]
        return aspects, int(self.dut.lane_lamps.value)


def rail_current(t):
    return cdma_current(t, chips_of_message(5, 10), 0.5) + tone(t, 50, 10)


async def cable(dut):
    while True:
        await dut.sdout.value_change
        dut.sdin.value = dut.sdout.value


@cocotb.test()
async def line_in_then_a_dead_adc_then_a_cable_from_line_out(dut):
    await start(dut, rx=1, can_rx=1, timeout_clocks=20_000_000)
    cab = Cab(dut)
    playing = cocotb.start_soon(play(dut, rail_current, clock_hz=CLOCK_HZ))
    assert cab.lamps == ([], 0)
    await dut.valve.value_change  # The self-test is over.

    await cab.wait(0.804)  # To midway between two reports, so that no toggle falls on an edge.
    cab.rb_pressed = True
    assert await cab.wait(0.8) == 0.8 * 125
    heard = cab.consumer.state(cab.now).messages
    assert heard == {"alsen": None, "alsn": None, "cdma": {"row": 5, "command": 10}}
    health = cab.consumer.health(cab.now)
    assert (health.rb, health.rbs, health.handle_fault, health.shut_out) == (1, 0, 0, 0)
    assert (health.sealed, health.coil_silent) == (True, 0)
    assert cab.lamps == (["green"], 0b111)
    state = cab.last_frame("ReceiverState")
    assert (state["aspect"], state["permitted_kmh"]) == (4, 90)
    assert 0.49 < np.diff(cab.bus.starts_ns).max() / PERIOD_NS / CLOCK_HZ < 0.51

    playing.cancel()
    playing = cocotb.start_soon(play(dut, lambda t: tone(t, 50, 0.01), clock_hz=CLOCK_HZ))
    assert await cab.wait(0.16) == 20  # An unplugged coil is a report, and leaves the valve alone.
    assert cab.consumer.health(cab.now).coil_silent
    lane_lamps = set()
    for _ in range(2):
        await cab.wait(0.032)
        lane_lamps.add(cab.lamps[1])
    assert lane_lamps == {0, 0b111}

    playing.cancel()
    await cab.wait(0.05)
    assert await cab.wait(0.1) == 0
    assert cab.lamps == ([], 0)

    cocotb.start_soon(cable(dut))
    assert await cab.wait(2) > 0
    companion = cab.last_frame("ReceiverCompanion")
    assert (companion["cdma_row"], companion["cdma_command"]) == (3, 1)
    assert cab.lamps == (["red-yellow"], 0b111)
    assert (dut.transmitter_partial.value, dut.transmitter_total.value) == (0, 0)
