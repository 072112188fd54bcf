# amaranth: UnusedElaboratable=no
"""Relay, reporter and both CAN controllers against their twins, tick by tick, over the wire."""

import cocotb
import pytest

from cabsig.cocotb_tests.harness import run_bench, start
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.cocotb_tests.yard.node_wires import BIT_CLOCKS, RATES, Wired, Wires
from cabsig.hdl.yard.frames import CONTENT_BITS
from cabsig.hdl.yard.node import NodeBuses, YardNode
from cabsig.models.protocol.can.bits import WireFrame
from cabsig.models.protocol.yard import frames
from cabsig.models.protocol.yard.frames import COMMAND_FRAME, REPORT_FRAMES, encode_command
from cabsig.models.protocol.yard.interface import LEFT, NODE_POINTS, RIGHT
from cabsig.models.protocol.yard.messages import BusFrame, PointCommand
from cabsig.models.twins.yard.relay import RelaysTwin, agreed_command, buses_heard
from cabsig.models.twins.yard.reporter import ReportersTwin, drain, report_tick
from cabsig.testkit import clocks

NOTHING = (0,) * NODE_POINTS
WAYS = (LEFT, RIGHT, 0, RIGHT, LEFT, LEFT)


class Pair:
    """Does everything to gateware and twin alike, and compares them after each move."""

    def __init__(self, dut):
        self.dut, self.now, self.dead, self.seen = dut, 0, 0, []
        self.relay, self.reporter = RelaysTwin(1), ReportersTwin(1)
        self.wires = Wires(dut)

    @classmethod
    async def start(cls, dut):
        await start(dut, rx__0=1, rx__1=1)
        pair = cls(dut)
        await pair.short(0)
        return pair

    def commands(self):
        return tuple(int(self.dut[f"commands__{n}"].value) for n in range(NODE_POINTS))

    def show(self, kind, content):
        self.dut[f"contents__{kind}"].value = self.reporter.contents[0, kind] = content

    async def short(self, dead):
        self.dead = dead
        await self.wires.short(dead)
        await self._compare()

    async def command(self, bus, identifier, data):
        await self.wires.send(bus, identifier, data)
        self.relay.receive([BusFrame(bus, identifier, data)], self.now)
        await self._compare()

    async def tick(self, count=1):
        reporter = self.reporter
        for _ in range(count):
            self.now += 1
            report_tick(reporter.contents, reporter.reported, reporter.halves, self.now)
            self.dut.tick.value = 1
            await self.dut.clk.rising_edge
            self.dut.tick.value = 0
            await clocks(self.dut, 3)
            await self._compare()

    async def _compare(self):
        reporter, got = self.reporter, await self.wires.take(self.dead)
        count = drain(reporter.reported, reporter.halves, self.now, self.dead, reporter.sent, 0)
        assert got == reporter.frames(count), f"at tick {self.now}"
        self.seen += got
        heard = buses_heard(self.relay.held, 0, self.now)
        agreed = tuple(agreed_command(self.relay.held, 0, heard, n) for n in range(NODE_POINTS))
        assert (int(self.dut.hears.value), self.commands()) == (heard, agreed), self.now


@cocotb.test
async def reports_go_on_through_a_dead_bus_and_its_return(dut):
    pair, rng = await Pair.start(dut), python_rng(1)
    for dead, ticks in ((0, 8), (1, 27), (0, 5), (2, 3), (0, 60), (3, 14), (1, 10), (0, 3)):
        await pair.short(dead)
        for _ in range(ticks):
            for kind in range(len(REPORT_FRAMES)):
                if rng.random() < 0.06:
                    pair.show(kind, rng.getrandbits(CONTENT_BITS))
            await pair.tick()
    assert len(pair.seen) > 40
    assert all(frames.decode_report(identifier, data) for _, identifier, data in pair.seen)


@cocotb.test
async def commands_are_judged_alike_while_the_stamp_wraps(dut):
    pair, rng = await Pair.start(dut), python_rng(2)
    await pair.short(3)
    await pair.tick(frames.STAMP_MODULUS - 100)
    await pair.short(0)
    outcomes = set()
    for _ in range(30):
        fields = {side: rng.getrandbits(NODE_POINTS) for side in ("left", "right")}
        for bus in rng.choice(((0, 1), (1, 0), (0,), (1,))):
            stamp = pair.now + rng.choice((-31, -30, -29, -12, -1, 0, 0, 10, 11))
            await pair.command(bus, *COMMAND_FRAME.seal(0, stamp, fields))
            outcomes.add((int(dut.hears.value), any(pair.commands())))
        await pair.tick(rng.choice((0, 1, 5, 32)))
    assert pair.now > frames.STAMP_MODULUS
    assert outcomes >= {(1, True), (2, True), (3, True), (0, False)}


@cocotb.test
async def only_a_whole_command_for_this_node_counts(dut):
    pair = await Pair.start(dut)
    await pair.tick(frames.LAPSE_TICKS)
    identifier, data = encode_command(PointCommand(0, pair.now, WAYS))
    other = encode_command(PointCommand(1, pair.now, WAYS))
    spare = data % (1 << frames.CODED_BITS) | 1 << 20
    bad = [other, (identifier, other[1]), (other[0], data)]
    bad += [(identifier, data ^ 1 << bit) for bit in (0, 11, 20, 36, 48, 63)]
    bad += [(identifier, spare | frames.frame_code(identifier, spare) << frames.CODED_BITS)]
    for frame in bad:
        await pair.command(1, *frame)
    for length in (7, 9):
        payload = data.to_bytes(8, "little")[:length]
        assert await pair.wires[1].send(WireFrame(id=identifier, length=length, data=payload))
    await dut.clk.rising_edge
    assert (dut.hears.value, pair.commands()) == (0, NOTHING)
    await pair.command(1, identifier, data)
    assert (dut.hears.value, pair.commands()) == (0b10, WAYS)


@cocotb.test
async def a_frame_withdrawn_half_way_is_not_spliced_to_the_next(dut):
    pair = await Pair.start(dut)
    wire = pair.wires[1]
    # An open wire: the node sends its first report again and again, and nobody answers.
    pair.dead, wire.acknowledge = 0b10, False
    await pair.tick(frames.GIVE_UP_TICKS)
    unanswered = len(wire.errors)
    while len(wire.errors) == unanswered:
        await clocks(dut, BIT_CLOCKS)
    await clocks(dut, 60 * BIT_CLOCKS)
    pair.show(0, (1 << CONTENT_BITS) - 1)
    pair.dead, wire.acknowledge = 0, True
    await pair.tick()
    stamps = [frames.decode_report(*frame[1:]).stamp for frame in pair.seen if frame.bus == 1]
    assert stamps == [pair.now] * len(REPORT_FRAMES)


def test_node_buses():
    run_bench(Wired(NodeBuses(0, REPORT_FRAMES, **RATES)), __file__)


@pytest.mark.parametrize(
    ("number", "points", "cause"),
    [(11, 6, "0 to 10, not 11"), (0, 7, "0 to 6 points, not 7"), (1, 6, "only node 0")],
)
def test_a_node_that_cannot_be_is_refused(number, points, cause):
    with pytest.raises(ValueError, match=cause):
        YardNode(number, points=points, counter=True, **RATES)
