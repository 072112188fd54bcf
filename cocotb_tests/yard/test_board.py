"""What the yard's bitstream holds, driven and watched by its pins alone."""

import cocotb
import numpy as np
from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.yard.converter import Converter
from cabsig.hdl.yard.board import YardDevice
from cabsig.models.physics.yard.wheel_sensor import add_axle
from cabsig.models.protocol.can.bits import WireFrame
from cabsig.models.protocol.yard.frames import decode_report, encode_command
from cabsig.models.protocol.yard.interface import LEFT, RIGHT
from cabsig.models.protocol.yard.messages import (
    CircuitsReport,
    CutReport,
    PointCommand,
    PointsReport,
)
from cabsig.models.railway.yard_plan import SENSORS_M
from cabsig.testkit import PERIOD_NS, CanMonitor, clocks

SAMPLE_CLOCKS, BIT_CLOCKS = 400, 8
TICK_CLOCKS = 10 * SAMPLE_CLOCKS
OCCUPIED, OPEN = 1 << 28 | 1 << 4, 1 << 17
FREE = (1 << 29) - 1 - OCCUPIED - OPEN


class Wired(wiring.Component):
    """A device of two points, with a port for each CAN pin."""

    def __init__(self):
        clock_hz = 1000 * SAMPLE_CLOCKS
        self.device = YardDevice(points=2, clock_hz=clock_hz, bit_rate=clock_hz / BIT_CLOCKS)
        members = self.device.signature.members
        self.kept = {name: member for name, member in members.items() if "can" not in name}
        super().__init__(self.kept | {"rx": In(1).array(2), "tx": Out(1).array(2)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.device = device = self.device
        for name, member in self.kept.items():
            outer, inner = getattr(self, name), getattr(device, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        m.d.comb += [device.can_rx.eq(Cat(self.rx)), Cat(self.tx).eq(device.can_tx)]
        return m


def now(unit_clocks):
    return int(get_sim_time("ns") // (PERIOD_NS * unit_clocks))


async def relays(dut):
    while True:
        test = int(dut.test.value)
        dut.returns.value = FREE * (test & 1) | OCCUPIED * (test >> 1)
        await dut.test.value_change


async def motor_pins_that_move(dut, ticks):
    seen = []
    for _ in range(ticks):
        seen.append((int(dut.motor_left.value), int(dut.motor_right.value)))
        await clocks(dut, TICK_CLOCKS)
    return np.bitwise_and.reduce(np.bitwise_xor(seen[1:], seen[:-1])).tolist()


def latest(bus, kind):
    reports = (decode_report(f.id, int.from_bytes(f.data, "little")) for f in bus.frames)
    return [report for report in reports if isinstance(report, kind)][-1]


@cocotb.test
async def every_pin_reaches_the_node(dut):
    await start(dut, rx__0=1, rx__1=1, adc_cipo=1, lies_left=0b01, lies_right=0b10)
    buses = [
        CanMonitor(dut, ports={"tx": f"tx__{n}", "rx": f"rx__{n}"}, clocks_per_bit=BIT_CLOCKS)
        for n in (0, 1)
    ]
    # One wheel passes the first sensor at 5 m/s.
    levels = np.zeros((1000, 2))
    add_axle(levels, SENSORS_M[0] - 1.5, SENSORS_M[0] + 3.5, 1.0)
    Converter(dut, lambda channel: 2048 + round(levels[now(SAMPLE_CLOCKS), channel]))
    cocotb.start_soon(relays(dut))

    await clocks(dut, 54 * TICK_CLOCKS)
    assert dut.adc_lamp.value
    for bus in buses:
        cut, circuits = latest(bus, CutReport), latest(bus, CircuitsReport)
        assert (cut.axles, cut.ended, cut.implausible, cut.shut_out) == (1, False, False, 0)
        assert (circuits.free, circuits.faulty, circuits.hears) == (FREE, 17, 0)
        assert [point.position for point in latest(bus, PointsReport).points[:2]] == [LEFT, RIGHT]
    assert await motor_pins_that_move(dut, 2) == [0, 0]

    identifier, data = encode_command(PointCommand(0, now(TICK_CLOCKS), (RIGHT, LEFT)))
    assert await buses[1].send(WireFrame(id=identifier, length=8, data=data.to_bytes(8, "little")))
    dut.overcurrent.value = 0b10
    await clocks(dut, 2 * TICK_CLOCKS)
    assert await motor_pins_that_move(dut, 5) == [0b10, 0b01]
    assert latest(buses[0], CircuitsReport).hears == 0b10

    await clocks(dut, 16 * TICK_CLOCKS)
    assert [point.tripped for point in latest(buses[0], PointsReport).points[:2]] == [False, True]
    assert await motor_pins_that_move(dut, 3) == [0, 0b01]


def test_yard_device():
    run_bench(Wired(), __file__)
