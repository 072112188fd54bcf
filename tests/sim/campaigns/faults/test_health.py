"""Bits that stick between the handles' contacts and the bus, as a consumer hears them."""

import numpy as np
import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring

from cabsig.hdl.device import attach_handles
from cabsig.hdl.vital_path import VitalPath
from cabsig.models.interface import HEALTH, Design, Settings
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.sim.campaigns.faults.bench import CLOCKS_A_BIT, Bench, build
from cabsig.sim.campaigns.faults.sites import Fault
from cabsig.sim.control.consumer import Consumer
from cabsig.sim.formats.alsen_table import load_table

TABLE = load_table()
STRIKE, END = 6000, 14000


class HandlesAtRest(wiring.Component):
    def __init__(self):
        design = Design(channels=("alsen",), redundancy="1oo1")
        self._path = VitalPath(design, table=TABLE, clock_hz=CLOCKS_A_BIT * BIT_RATE)
        names = ("i", "o", "settings", "can_rx", "can_tx", "valve")
        super().__init__({name: self._path.signature.members[name] for name in names})

    def elaborate(self, platform):
        m = Module()
        m.submodules.path = path = self._path
        for name, member, port in self.signature.flatten(self):
            inner = getattr(path, name[0])
            inner = getattr(inner, name[1]) if name[1:] else inner
            m.d.comb += inner.eq(port) if member.flow == wiring.In else port.eq(inner)
        returns = Signal(2)
        m.d.comb += returns.eq(attach_handles(m, path, returns, returns) & 0b10)
        return m


def heard(run):
    """Each health that a consumer gave, and whether any companion showed a pressed handle."""
    consumer, healths = Consumer(TABLE), set()
    for sample, identifier, data in run.frames:
        consumer.take(identifier, data, sample / SAMPLE_RATE)
        if sample > STRIKE:
            healths.add(consumer.health(sample / SAMPLE_RATE))
    return healths, any(frame.identifier == 0x08E and frame.data[7] & 0x60 for frame in run.frames)


@pytest.mark.slow
def test_no_stuck_bit_presses_a_handle_or_falsifies_the_health():
    simulator = build(HandlesAtRest())
    bench = Bench(simulator, np.zeros(END, np.int16), Settings().pack())
    (sound,), pressed = heard(bench.clean)
    assert (sound.sealed, sound.self_test_passed, sound.handle_fault, pressed) == (
        True,
        1,
        0,
        False,
    )

    copies = {f"held_{name}" for name in (*HEALTH.fields, "health_code")}
    stores = [s for s in simulator.stores if "handles" in s.path or s.path[-1] in copies]
    would_have_pressed = set()
    for store in stores:
        for bit, kind in np.ndindex(store.width, 2):
            bench.start([Fault(store=store, bit=bit, kind=f"stuck-{kind}", sample=STRIKE)])
            healths, pressed = heard(bench.run(END))
            for health in healths - {None, sound}:
                # The pulsed input may find its own fault, and say so under a right code.
                assert "handles" in store.path, (store, bit, kind)
                assert (health.handle_fault, health.rb, health.rbs) == (1, 0, 0), (store, bit, kind)
            if pressed:
                would_have_pressed.add(store.path[-1])
    assert would_have_pressed == {"as_pressed0", "as_pressed1", "held_rb", "held_rbs"}
