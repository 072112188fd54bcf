"""Runs a design through one system's rows, and says how each went."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cabsig.hdl.export.ports import Port
from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import FULL_SCALE_AMPERES
from cabsig.sim.formats.files import writing
from cabsig.testkit.simulators import HdlDesign, Simulator
from cabsig.verify.conformance import CONFORMANCE
from cabsig.verify.conformance.bench import build_bench
from cabsig.verify.conformance.contract import Wiring, wire_up
from cabsig.verify.conformance.draws import Row
from cabsig.verify.conformance.exhibits import write_recording, write_waveform
from cabsig.verify.conformance.judge import BREAKDOWNS, Response
from cabsig.verify.conformance.rows import ROWS
from cabsig.verify.conformance.signals import Signal
from cabsig.verify.conformance.simulation import simulate
from cabsig.verify.conformance.trial import Verdict, try_row

# For a design that cannot say when it is ready.
CLOCKS_PER_SAMPLE = 16
_MOST_CLOCKS_PER_SAMPLE = 10_000


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One row. A failure has the `kind` of its finding, and leaves two files."""

    case: str
    signals: int
    misses: int
    kind: str | None = None
    difference: str | None = None
    recording: Path | None = None
    waveform: Path | None = None

    @property
    def passed(self) -> bool:
        return self.kind is None


def check_conformance(
    core: str,
    design: HdlDesign,
    simulator: Simulator,
    *,
    ports: Sequence[Port],
    mapping: Mapping[str, str],
    seed: int,
    folder: Path,
    cases: Sequence[str] = (),
    draws: int | None = None,
    clocks_per_sample: int | None = None,
    progress: Progress = no_progress,
) -> Iterator[Outcome]:
    """Each row's outcome as it ends. After a breakdown no more are run, as each would repeat it.

    `draws` is the number of signals in every row, in place of the row's own.
    """
    channel = CONFORMANCE[core]
    rows = _chosen_rows(core, cases)
    if seed < 0:
        raise CabsigError(f"--seed must be 0 or more, not {seed}")
    if draws is not None and draws < 1:
        raise CabsigError(f"--draws must be 1 or more, not {draws}")
    wiring = wire_up(channel, design.top, ports, mapping)
    bench = build_bench(design, simulator, wiring, _clocks(clocks_per_sample, wiring))
    total, done = sum(draws or row.draws for row in rows), 0

    for row in rows:
        planned, begun = draws or row.draws, 0

        def receiver(signal: Signal, before: int = done, planned: int = planned) -> Response:
            nonlocal begun
            begun += 1

            def reached(seconds: float) -> None:
                progress(before + min(begun - 1 + seconds / signal.seconds, planned), total)

            return simulate(bench, signal, reached)

        verdict = try_row(row, receiver, seed, planned)
        done += planned
        progress(done, total)
        outcome = _outcome(row, verdict, seed, wiring, channel, folder)
        yield outcome
        if outcome.kind in BREAKDOWNS:
            return


def _chosen_rows(core: str, cases: Sequence[str]) -> list[Row]:
    rows = {row.name: row for row in ROWS[CONFORMANCE[core]]}
    if unknown := [name for name in cases if name not in rows]:
        raise CabsigError(f"{core} has no case {unknown[0]!r}; choose from {', '.join(rows)}")
    return [row for row in rows.values() if not cases or row.name in cases]


def _clocks(asked: int | None, wiring: Wiring) -> int:
    if asked is None:
        return 1 if "sample_ready" in wiring.bits else CLOCKS_PER_SAMPLE
    if not 1 <= asked <= _MOST_CLOCKS_PER_SAMPLE:
        limits = f"from 1 to {_MOST_CLOCKS_PER_SAMPLE}"
        raise CabsigError(f"--clocks-per-sample must be {limits}, not {asked}")
    return asked


def _outcome(
    row: Row, verdict: Verdict, seed: int, wiring: Wiring, channel: str, folder: Path
) -> Outcome:
    if (failure := verdict.failure) is None:
        return Outcome(case=row.name, signals=verdict.signals, misses=verdict.misses)
    signal, finding = failure.signal, failure.finding
    recording, waveform = (folder / f"{channel}_{row.name}.{kind}" for kind in ("wav", "vcd"))
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    write_recording(recording, signal)
    write_waveform(waveform, failure, wiring)
    setting = f", carrier setting {signal.carrier}" if "alsn_carrier" in wiring.bits else ""
    said = [finding.text, f"Signal {failure.number + 1} of seed {seed}{setting}: {signal}"]
    if verdict.misses:
        counts = f"{verdict.misses} of {verdict.signals} signals"
        said.append(f"It missed {counts}, and may miss {verdict.misses_allowed or 'none'}")
    if finding.kind in ("missing", "hang") and wiring.idle_inputs:
        said.append(f"Held at zero: {', '.join(wiring.idle_inputs)}")
    options = f"--scale {FULL_SCALE_AMPERES:g} --alsn-carrier {signal.carrier}"
    said.append(f"Our receiver's reading: cabsig decode {recording} {options}")
    return Outcome(
        case=row.name,
        signals=verdict.signals,
        misses=verdict.misses,
        kind=finding.kind,
        difference=". ".join(said),
        recording=recording,
        waveform=waveform,
    )
