"""The engine that runs the receiver's gateware under Verilator."""

import ctypes
import weakref
from collections.abc import Iterator
from ctypes import c_uint64, c_void_p
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.layout import Records
from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, SETTINGS, Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.models.sampling import REPORT_SAMPLES, Samples
from cabsig.sim.engines.base import SimulatedEngine
from cabsig.sim.engines.rtl.build import Probe, build_library, load_library, receiver_gateware
from cabsig.sim.engines.rtl.bus import RtlBus
from cabsig.sim.engines.verilator import find_compiler
from cabsig.sim.formats.waveform.writer import SAMPLE_NS, Change, VcdWire, open_waveform

# A board has a few thousand clocks for a sample, so no working receiver pauses for this long.
_TIMEOUT_CLOCKS = 100_000
_HUNG, _REPORT_NOT_DUE = 1, 2
_FAILURES = {
    _HUNG: f"hung: it took no sample and gave no report for {_TIMEOUT_CLOCKS} clocks",
    _REPORT_NOT_DUE: "gave a report that was not due",
}
_TIME_BITS = 64


class _Options(ctypes.Structure):
    _fields_ = tuple(
        (name, c_uint64)
        for name in (
            *("settings", "report_samples", "sample_ns", "timeout"),
            *("stalled", "seed", "traced"),
        )
    )


class _Results(ctypes.Structure):
    _fields_ = (
        *(("clocks", c_uint64), ("taken", c_uint64), ("given", c_uint64)),
        *(("reports", c_void_p), ("reports_size", c_uint64), ("report_row", c_uint64)),
        *(("trace", c_void_p), ("trace_size", c_uint64), ("trace_row", c_uint64)),
    )


class ProbeTrace(NamedTuple):
    """The probe bits, least significant byte first, of each clock in which a stream moved."""

    rows: NDArray[np.uint8]
    # If the last report in the rows was not due: how many samples had been taken since reset.
    early_report_at: int | None
    # After a hang or an early report, the simulation cannot go on.
    stopped: bool


class RtlEngine(SimulatedEngine):
    """The gateware as an engine. Samples are offered at once, unless `stall_seed` stalls streams.

    `disagreements` counts the reports in which a lane was shut out. `probed` allows `trace`.
    """

    def __init__(
        self,
        design: Design,
        settings: Settings,
        *,
        vcd: Path | None = None,
        table: AlsenTable | None = None,
        train_class: str = "freight",
        stall_seed: int | None = None,
        probed: bool = False,
    ) -> None:
        super().__init__(design, settings, on_bus=table is not None)
        find_compiler()  # Say that it is missing before spending time on the Verilog.
        probed |= vcd is not None
        gateware = receiver_gateware(design, probed=probed)
        self.probes = gateware.probes
        self._library = _load(build_library(gateware))
        options = _Options(
            settings=settings.pack(),
            report_samples=REPORT_SAMPLES,
            sample_ns=SAMPLE_NS,
            timeout=_TIMEOUT_CLOCKS,
            stalled=stall_seed is not None,
            seed=stall_seed or 0,
            traced=probed,
        )
        self._simulation = self._library.simulation_open(options)
        release = weakref.finalize(self, self._library.simulation_close, self._simulation)
        self._resources.callback(release)
        self._bus = None
        if table is not None:
            self._bus = RtlBus(design, table, train_class)
            self._resources.callback(self._bus.close)
        self._results = _Results()
        self.disagreements = 0
        self._probes = _ProbeReader(gateware.probes)
        self._waveform = None
        if vcd is not None:
            origin = f"engine rtl (the gateware under Verilator), {design}, {settings}"
            waveform = open_waveform(vcd, origin, self._probes.wires)
            self._waveform = self._resources.enter_context(waveform)

    @property
    def clocks(self) -> int:
        """How many clocks have been simulated."""
        return self._results.clocks

    def trace(self, samples: Samples) -> ProbeTrace:
        """In place of `feed`: runs whole reports, and gives what the probes saw, even of a hang."""
        self._take_up_settings()
        self._fed += len(samples)
        results, block = self._results, np.ascontiguousarray(samples)
        outcome = self._library.simulation_run(self._simulation, block, len(block), results)
        raw = ctypes.string_at(results.trace, results.trace_size) if results.trace_size else b""
        rows = np.frombuffer(raw, np.uint8).reshape(-1, results.trace_row)[:, _TIME_BITS // 8 :]
        return ProbeTrace(
            rows, results.taken if outcome == _REPORT_NOT_DUE else None, bool(outcome)
        )

    def _apply(self) -> None:
        controls = self._settings.pack() | self._upset << SETTINGS.width
        self._library.simulation_retune(self._simulation, controls)

    def _run(self, samples: Samples) -> Records:
        results = self._results
        outcome = self._library.simulation_run(self._simulation, samples, len(samples), results)
        if outcome:
            raise CabsigError(
                f"the gateware {_FAILURES[outcome]}, after {results.taken} samples and "
                f"{results.given} reports; this is a fault in the design, not in the recording"
            )
        packed = _rows(results.reports, results.reports_size, results.report_row)
        reports = REPORT.unpack(packed)
        if self._bus:
            self._frames += self._bus.feed(packed, self._settings)
        self.disagreements += int(np.count_nonzero(reports["shut_out"]))
        if self._waveform:
            trace = _rows(results.trace, results.trace_size, results.trace_row)
            self._waveform.write(samples, reports["word"], self._probes.changes(trace))
        return reports["word"]


class _ProbeReader:
    """Gives each stream a wire that toggles with every transfer, and one for each field."""

    def __init__(self, probes: list[Probe]) -> None:
        self.wires: list[VcdWire] = []
        self._probes: dict[int, Probe] = {}
        for probe in probes:
            self._probes[len(self.wires)] = probe
            self.wires.append(VcdWire((*probe.path, "transfer"), 1))
            self.wires += [
                VcdWire((*probe.path, *map(str, field.path)), max(1, field.width), field.signed)
                for field in probe.fields
            ]
        self._toggles = dict.fromkeys(self._probes, 0)

    def changes(self, rows: list[int]) -> Iterator[Change]:
        for row in rows:
            bits, time = divmod(row, 1 << _TIME_BITS)
            for first, probe in self._probes.items():
                if bits >> probe.transfer_bit & 1:
                    self._toggles[first] ^= 1
                    yield time, first, self._toggles[first]
                    for index, field in enumerate(probe.fields, first + 1):
                        yield time, index, field.read(bits)


def _rows(address: int, size: int, row: int) -> list[int]:
    raw = ctypes.string_at(address, size) if size else b""
    return [int.from_bytes(raw[start : start + row], "little") for start in range(0, size, row)]


def _load(path: Path) -> ctypes.CDLL:
    library = load_library(path)
    block = np.ctypeslib.ndpointer(np.int16, ndim=1, flags="C_CONTIGUOUS")
    library.simulation_open.argtypes = [ctypes.POINTER(_Options)]
    library.simulation_open.restype = c_void_p
    library.simulation_run.argtypes = [c_void_p, block, c_uint64, ctypes.POINTER(_Results)]
    library.simulation_retune.argtypes = [c_void_p, c_uint64]
    library.simulation_retune.restype = None
    library.simulation_close.argtypes = [c_void_p]
    library.simulation_close.restype = None
    return library
