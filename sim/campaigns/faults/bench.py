"""Gateware that can be given faults, in a simulator with a sound CAN node beside it."""

import ctypes
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.export.verilog import to_verilog
from cabsig.hdl.streams import SAMPLE
from cabsig.models.interface import SETTINGS
from cabsig.models.sampling import Samples
from cabsig.sim.campaigns.faults.instrument import SLOT_BITS, Store, instrument
from cabsig.sim.campaigns.faults.sites import EFFECTS, Fault
from cabsig.sim.engines.rtl.build import RECIPE, TOP, load_library
from cabsig.sim.engines.verilator import build_simulator

CLOCKS_A_BIT = 8

_VICTIM = "victim"
_HERE = Path(__file__).parent
_FRAME, _VALVE, _FAILED = range(3)


class HeardFrame(NamedTuple):
    """A CAN frame that the listening node received."""

    sample: int
    identifier: int
    data: bytes


@dataclass(frozen=True, kw_only=True)
class BenchRun:
    """A simulated run as it was seen from outside, up to the sample `end`.

    `valve` has the samples at which the valve output changed. `failed` has those at which reports
    began to say that no pair of lanes agrees, and ceased to, in turn.
    """

    end: int
    frames: Sequence[HeardFrame]
    valve: Sequence[int]
    failed: Sequence[int]


class FaultSimulator(NamedTuple):
    """A compiled simulator, and the registers and memories in it that can be given faults."""

    library: Path
    stores: list[Store]


class _Fixture(wiring.Component):
    """Feeds the victim from registers, which saves Verilator an evaluation. It has no faults."""

    def __init__(self, victim: wiring.Component) -> None:
        self._victim = victim
        inputs = {"next_sample": SAMPLE, "next_settings": SETTINGS.width}
        inputs |= dict.fromkeys(["clk", "next_valid", "next_can_rx"], 1)
        super().__init__(
            {name: In(shape) for name, shape in inputs.items()}
            | {name: Out(1) for name in ("taking", "giving", "failed", "can_tx", "valve")}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.submodules[_VICTIM] = victim = self._victim
        can_rx = Signal(init=1)
        m.d.sync += [
            victim.i.payload.eq(self.next_sample),
            victim.i.valid.eq(self.next_valid),
            victim.settings.eq(self.next_settings),
            can_rx.eq(self.next_can_rx),
        ]
        m.d.comb += [
            sync.clk.eq(self.clk),
            victim.can_rx.eq(can_rx),
            self.taking.eq(victim.i.valid & victim.i.ready),
            self.giving.eq(victim.o.valid),
            self.failed.eq(victim.o.payload.failed),
            self.can_tx.eq(victim.can_tx),
            self.valve.eq(victim.valve),
        ]
        return m


def build(victim: wiring.Component) -> FaultSimulator:
    """The simulator of anything that has the ports of `VitalPath`."""
    verilog, stores = instrument(to_verilog(_Fixture(victim), TOP), TOP, _VICTIM)
    sources = {name: (_HERE / name).read_text("utf-8") for name in ("listener.cpp", "harness.cpp")}
    return FaultSimulator(build_simulator(RECIPE, TOP, {"fixture.v": verilog, **sources}), stores)


class Bench:
    """A running simulator, whose trials branch off from its `clean` run. For one thread only."""

    def __init__(self, simulator: FaultSimulator, samples: Samples, settings: int) -> None:
        self._library = library = load_library(simulator.library)
        pointer, number = ctypes.c_void_p, ctypes.c_uint64
        for function, result, *arguments in (
            (library.bench_open, pointer, pointer, number, number, number),
            (library.bench_close, None, pointer),
            (library.bench_start, None, pointer, pointer, number),
            (library.bench_run, number, pointer, number, number),
            (library.bench_events, pointer, pointer, pointer),
        ):
            function.restype, function.argtypes = result, arguments  # type: ignore[assignment]
        samples = np.ascontiguousarray(samples, np.int16)
        self._bench = library.bench_open(samples.ctypes.data, len(samples), settings, CLOCKS_A_BIT)
        weakref.finalize(self, library.bench_close, self._bench)
        self.clean = self.run(len(samples))

    def start(self, faults: Sequence[Fault]) -> None:
        """Goes back to the clean run's last snapshot before these faults, one to a store."""
        rows = np.array([_row(fault) for fault in faults], np.uint64)
        self._library.bench_start(self._bench, rows.ctypes.data, len(rows))

    def run(self, until: int, *, shortcut: bool = True) -> BenchRun:
        """Goes on to a sample. With `shortcut`, a state equal to the clean run's takes its rest."""
        end = self._library.bench_run(self._bench, until, shortcut)
        size = ctypes.c_uint64()
        address = self._library.bench_events(self._bench, ctypes.byref(size))
        events = np.frombuffer(ctypes.string_at(address, size.value), np.uint64).reshape(-1, 5)
        frames, valve, failed = (events[events[:, 1] == k] for k in (_FRAME, _VALVE, _FAILED))
        return BenchRun(
            end=end,
            frames=[
                HeardFrame(sample, identifier, data.to_bytes(length))
                for sample, _, identifier, length, data in frames.tolist()
            ],
            valve=valve[:, 0].tolist(),
            failed=failed[:, 0].tolist(),
        )


def _row(fault: Fault) -> tuple[int, ...]:
    """The harness's `Fault`."""
    slot, place = divmod(fault.bit, SLOT_BITS)
    lasting, toggles = EFFECTS[fault.kind]
    masks = fault.store.slot + slot, lasting << place, toggles << place
    return fault.sample, fault.clock, *masks, lasting, fault.store.address_slot, fault.word
