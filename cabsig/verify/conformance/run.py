"""Runs a design through one system's rows, and says how each went."""

import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cabsig.hdl.export.ports import Port
from cabsig.models.common.progress import Progress
from cabsig.models.errors import CabsigError
from cabsig.models.sampling import FULL_SCALE_AMPERES
from cabsig.sim.formats.files import writing
from cabsig.verify.cases import Result
from cabsig.verify.conformance import CONFORMANCE
from cabsig.verify.conformance.bench import PlainBench, build_bench
from cabsig.verify.conformance.contract import Contract, bind_contract
from cabsig.verify.conformance.draws import Condition
from cabsig.verify.conformance.exhibits import write_recording, write_waveform
from cabsig.verify.conformance.judge import BREAKDOWNS, Response
from cabsig.verify.conformance.rows import ROWS
from cabsig.verify.conformance.signals import Signal
from cabsig.verify.conformance.simulation import simulate
from cabsig.verify.conformance.trial import Verdict, try_row

if TYPE_CHECKING:
    from cabsig.verify.run import Job

# For a design that cannot say when it is ready.
CLOCKS_PER_SAMPLE = 16


def check_conformance(
    job: "Job", ports: Sequence[Port], notice: Callable[[str], None], progress: Progress
) -> Iterator[Result]:
    """Each row's result as it ends. After a breakdown no more are run, as each would repeat it.

    `job.waves` gets the waveform of the first failure, or else of the last signal.
    """
    rows, top = _chosen_rows(job), job.source.top
    contract = bind_contract(CONFORMANCE[job.core], top, ports, job.mapping)
    if job.reset_active_low is not None:
        contract = replace(contract, reset_active_low=job.reset_active_low)
    has_ready = "sample_ready" in contract.bits
    pace = job.clocks_per_sample or (1 if has_ready else CLOCKS_PER_SAMPLE)
    if not has_ready:
        notice(
            f"{top} has no sample_ready, so it gets a sample every {pace} clocks "
            "(see --clocks-per-sample)"
        )
    if contract.idle_inputs:
        notice(f"held at zero, as {job.core} has no such input: {', '.join(contract.idle_inputs)}")
    bench = build_bench(job.source, job.simulator, contract, pace)
    counts = [job.draws or row.draws for row in rows]
    waves = job.waves

    for place, (row, draws) in enumerate(zip(rows, counts, strict=True)):
        began, before = time.monotonic(), sum(counts[:place])
        receiver = _receiver(bench, progress, range(before, before + draws), sum(counts))
        verdict = try_row(row, receiver, job.seed, draws)
        if waves and (not verdict.passed or row is rows[-1]):
            write_waveform(waves, verdict.example, contract)
            waves = None
        yield replace(_result(job, row, verdict, contract), seconds=time.monotonic() - began)
        finding, left = verdict.example.finding, len(rows) - place - 1
        if finding and finding.kind in BREAKDOWNS and left:
            notice(f"the other {left} cases were not run")
            return


def _chosen_rows(job: "Job") -> list[Condition]:
    rows = {row.name: row for row in ROWS[CONFORMANCE[job.core]]}
    if unknown := [name for name in job.cases if name not in rows]:
        raise CabsigError(f"{job.core} has no case {unknown[0]!r}; choose from {', '.join(rows)}")
    return [row for row in rows.values() if not job.cases or row.name in job.cases]


def _receiver(
    bench: PlainBench, progress: Progress, planned: range, total: int
) -> Callable[[Signal], Response]:
    """The design, for one row. Progress is in signals, and waits during those that a miss adds."""
    numbers = iter(planned)

    def respond(signal: Signal) -> Response:
        done = next(numbers, planned.stop)
        return simulate(
            bench, signal, lambda share: progress(min(done + share, planned.stop), total)
        )

    return respond


def _result(job: "Job", row: Condition, verdict: Verdict, contract: Contract) -> Result:
    details: dict[str, object] = {"signals": verdict.signals, "misses": verdict.misses}
    number, signal, _, finding = verdict.example
    if finding is None:
        return Result(case=row.name, details=details)
    recording, waveform = (job.folder / f"{job.core}-{row.name}.{end}" for end in ("wav", "vcd"))
    with writing(job.folder):
        job.folder.mkdir(parents=True, exist_ok=True)
    write_recording(recording, signal)
    write_waveform(waveform, verdict.example, contract)
    setting = f", carrier setting {signal.carrier}" if "alsn_carrier" in contract.bits else ""
    said = [finding.text, f"Signal {number + 1} of seed {job.seed}{setting}: {signal}"]
    if verdict.misses:
        counts = f"{verdict.misses} of {verdict.signals}"
        said.append(f"Signals missed: {counts}, with {verdict.misses_allowed or 'none'} allowed")
    options = f"--scale {FULL_SCALE_AMPERES:g} --alsn-carrier {signal.carrier}"
    said.append(f"Its samples: cabsig decode {shlex.quote(str(recording))} {options}")
    return Result(
        case=row.name,
        difference="\n".join(said),
        waveform=waveform,
        time_ns=round(finding.t * 1e9),
        details=details | {"kind": finding.kind, "recording": recording},
    )
