"""The gateware that holds a receiver for the rtl engine's C++ harness."""

import gc
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

from amaranth.hdl import Cat, ClockDomain, Fragment, Module, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.export.bitfields import fields_of
from cabsig.hdl.streams import SAMPLE
from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.models.interface import REPORT, SETTINGS
from cabsig.sim.engines.gating.verilog import gated_verilog
from cabsig.sim.engines.rtl.build import TOP, Gateware, Probe

Named = tuple[tuple[str, ...], stream.Interface]


class Fixture(wiring.Component):
    """A wrapper that feeds a receiver from registers, and with `probed` brings out its streams.

    Logic that depends on a top-level input must be evaluated at every clock. Behind registers, it
    can rest. The receiver starts from its power-on values, as it does in an FPGA.
    """

    def __init__(self, receiver: wiring.Component, *, probed: bool) -> None:
        self._receiver = receiver
        self._fragment = Fragment.get(receiver, None)
        self.probes: list[Probe] = []
        self._probed: list[Value] = []
        self._transfers: list[Value] = []
        for path, port in _streams(self._fragment, ("receiver",)) if probed else ():
            offset = len(Cat(self._probed))
            fields = fields_of(port.payload.shape(), ("payload",), offset + 1)
            self.probes.append(Probe(path, offset, fields))
            self._transfers.append(port.valid & port.ready)
            self._probed += [self._transfers[-1], Value.cast(port.payload)]
        super().__init__(
            {
                "clk": In(1),
                "next_sample": In(SAMPLE),
                "next_valid": In(1),
                "next_ready": In(1),
                "next_settings": In(SETTINGS.width + len(receiver.upset)),
                "taking": Out(1),
                "giving": Out(1),
                "report": Out(REPORT.width),
                "any_transfer": Out(1),
                "probe_bits": Out(max(1, len(Cat(self._probed)))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.d.comb += sync.clk.eq(self.clk)
        m.submodules.receiver = self._fragment
        i, o = self._receiver.i, self._receiver.o
        m.d.sync += [
            i.payload.eq(self.next_sample),
            i.valid.eq(self.next_valid),
            o.ready.eq(self.next_ready),
            Cat(self._receiver.settings, self._receiver.upset).eq(self.next_settings),
        ]
        m.d.comb += [
            self.taking.eq(i.valid & i.ready),
            self.giving.eq(o.valid & o.ready),
            self.report.eq(o.payload),
            self.any_transfer.eq(Cat(self._transfers).any()),
            self.probe_bits.eq(Cat(self._probed)),
        ]
        return m


def _streams(fragment: Fragment, path: tuple[str, ...]) -> Iterator[Named]:
    """The output streams of every component in a design, taking one of the equal lanes."""
    for component in (fragment.origins or ())[:1]:
        if isinstance(component, wiring.Component):
            for name, member in component.signature.members.items():
                port = getattr(component, name)
                if member.flow == Out and isinstance(port, stream.Interface):
                    yield (*path, name), port
    lane_seen = False
    for number, (child, name, _) in enumerate(fragment.subfragments):
        is_lane = name in LANE_NAMES
        if not (is_lane and lane_seen):
            yield from _streams(child, (*path, name or f"unnamed_{number}"))
        lane_seen |= is_lane


def elaborate(receiver: wiring.Component, *, probed: bool) -> Gateware:
    fixture = Fixture(receiver, probed=probed)
    return Gateware(gated_verilog(fixture, TOP), fixture.probes)


if __name__ == "__main__":
    from cabsig.hdl.receiver import Receiver

    gc.disable()  # Elaborating makes many objects and little garbage.
    design, probed, output = pickle.load(sys.stdin.buffer)
    Path(output).write_bytes(pickle.dumps(elaborate(Receiver(design), probed=probed)))
