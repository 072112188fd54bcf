"""A node's two buses as wires that a bench can listen to, and short."""

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.cocotb_tests.harness import parameters
from cabsig.models.protocol.can.bits import WireFrame
from cabsig.models.protocol.yard.messages import BusFrame
from cabsig.testkit import CanMonitor, clocks

BIT_CLOCKS = 8
RATES = {"clock_hz": BIT_CLOCKS, "bit_rate": 1}


class Wired(wiring.Component):
    """A node or its buses, with a pin for each wire. A bit of `short` holds that bus dominant."""

    def __init__(self, node):
        self._node = node
        wires = {"rx": In(1).array(2), "tx": Out(1).array(2), "short": In(2)}
        super().__init__(dict(node.signature.members) | wires)

    def elaborate(self, platform):
        m = Module()
        m.submodules.node = node = self._node
        outer = {path: port for path, _, port in self.signature.flatten(self)}
        for path, member, inner in node.signature.flatten(node):
            if path in outer:
                sink, source = (inner, outer[path]) if member.flow == In else (outer[path], inner)
                m.d.comb += Value.cast(sink).eq(source)
        for n in range(2):
            m.d.comb += node.rx[n].eq(self.rx[n] & ~self.short[n])
            m.d.comb += self.tx[n].eq(node.tx[n] | self.short[n])
        return m


class Wires(list):
    """The supervisor's end of both buses of a `Wired`, by bus."""

    def __init__(self, dut):
        self._bit = parameters().get("bit_clocks", BIT_CLOCKS)
        super().__init__(
            CanMonitor(dut, ports={"tx": f"tx__{n}", "rx": f"rx__{n}"}, clocks_per_bit=self._bit)
            for n in (0, 1)
        )
        self._dut = dut

    async def short(self, dead):
        self._dut.short.value = dead
        await clocks(self._dut, 32 * self._bit)

    async def send(self, bus, identifier, data):
        frame = WireFrame(id=identifier, length=8, data=data.to_bytes(8, "little"))
        assert await self[bus].send(frame), "the node did not acknowledge"
        await self._dut.clk.rising_edge

    async def take(self, dead):
        """The frames heard since last time, once the live buses have carried all that is due."""
        busy, heard = self._dut.busy, []
        if int(busy.value) & ~dead:
            while int(busy.value) & ~dead:
                await busy.value_change
            await clocks(self._dut, 4 * self._bit)
        for bus, wire in enumerate(self):
            heard += [BusFrame(bus, f.id, int.from_bytes(f.data, "little")) for f in wire.frames]
            wire.frames.clear()
        return heard
