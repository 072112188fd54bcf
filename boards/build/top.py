"""A device, wired to a board's pins."""

from collections.abc import Sequence

from amaranth.build import Attrs, Pins, Platform, Resource
from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In

from cabsig.boards.board import Family, PinAssignment


class Top(Elaboratable):
    """The top level of a bitstream: a device, with an I/O buffer for each of its `wires`."""

    def __init__(
        self, device: wiring.Component, wires: Sequence[PinAssignment], family: Family
    ) -> None:
        self._device, self._wires, self._family = device, wires, family

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.device = device = self._device
        for number, wire in enumerate(self._wires):
            is_input = device.signature.members[wire.port].flow == In
            pins = Pins(wire.pin, dir="i" if is_input else "o", conn=wire.connector)
            family = self._family
            attributes = {**family.pin_attributes, **(family.pull_up if is_input else {})}
            platform.add_resources([Resource(wire.port, number, pins, Attrs(**attributes))])
            port = platform.request(wire.port, number, dir="-")
            buffer = io.Buffer(port.direction, ~port if wire.inverted else port)
            m.submodules[f"pin{number}_{wire.port}"] = buffer
            inside = getattr(device, wire.port)[wire.bit]
            m.d.comb += inside.eq(buffer.i) if is_input else buffer.o.eq(inside)
        return m
