"""Runs cases on a design in its adapter, and says how each went."""

import json
import re
import signal
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import writing
from cabsig.testkit import CaseResult, Simulation, simulate
from cabsig.testkit.simulators import HdlDesign, Simulator
from cabsig.verify.cases import Case, Result

# Of processor time in which simulated time does not advance by a thousand clocks.
STANDSTILL_SECONDS = 20.0
_WALL_SECONDS = 24 * 3600  # A hang is found by other means.
_LOOP = re.compile(
    rf"status -{getattr(signal, 'SIGVTALRM', 26):d}\b|did not converge|--stop-delta", re.IGNORECASE
)
_LONGEST_MESSAGE = 1200


@dataclass(frozen=True, kw_only=True)
class AdaptedDesign:
    """A design in its adapter, with the `values` that the benches read."""

    design: HdlDesign
    simulator: Simulator
    values: Mapping[str, Any]
    seed: int


def try_cases(
    bench: AdaptedDesign,
    cases: Sequence[Case],
    *,
    waves: Path | None,
    kept: Path,
    progress: Progress,
) -> list[Result]:
    """Runs until a breakdown. Without `waves`, what fails is run again to leave the file `kept`."""
    results = _run(bench, cases, waves, kept.parent if waves else None, progress)
    failed = [case for case, result in zip(cases, results, strict=False) if not result.passed]
    if waves or not failed:
        return results
    with writing(kept.parent):
        kept.parent.mkdir(parents=True, exist_ok=True)
    again = {result.case: result for result in _run(bench, failed, kept, kept.parent)}
    if len(again) == len(failed) and not any(result.passed for result in again.values()):
        return [again.get(result.case, result) for result in results]
    # What an earlier case left in the design has a part in it.
    return [replace(result, alone=False) for result in _run(bench, cases, kept, kept.parent)]


def _run(
    bench: AdaptedDesign,
    cases: Sequence[Case],
    waves: Path | None,
    differences: Path | None,
    progress: Progress = no_progress,
) -> list[Result]:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as pool:
        journal = Path(scratch, "journal")
        journal.touch()
        running = pool.submit(_simulate, bench, cases, waves, differences or Path(scratch), journal)
        while wait([running], timeout=0.5).not_done:
            progress(journal.read_text().count("\n") // 2, len(cases))
        run = running.result()
        notes = {note["number"]: note for note in map(json.loads, journal.read_text().splitlines())}
    results = []
    for ended in run.cases:
        if ended.outcome != "skipped":
            number = int(ended.name.rpartition("=")[2])
            results.append((number, _result(cases[number], ended, notes.get(number), run, waves)))
        if ended.error == "SimFailure":  # The rest are then failed without being run.
            break
    # A simulator that dies takes the earlier cases' results with it.
    lost = _run(bench, cases[:first], None, differences) if (first := results[0][0]) else []
    return lost + [result for _, result in results]


def _simulate(
    bench: AdaptedDesign,
    cases: Sequence[Case],
    waves: Path | None,
    differences: Path,
    journal: Path,
) -> Simulation:
    given = {"cases": cases, "journal": journal, "standstill_seconds": STANDSTILL_SECONDS}
    return simulate(
        bench.design.files,
        bench.design.top,
        "cabsig.verify.benches.dispatcher",
        simulator=bench.simulator.name,
        includes=bench.design.includes,
        optimised=bench.design.optimised,
        values={**bench.values, **given},
        seed=bench.seed,
        waves=waves,
        wall_seconds=_WALL_SECONDS,
        environment={
            "CABSIG_DIFFERENCES": str(differences.absolute()),
            "CABSIG_SEED": str(bench.seed),
            "COCOTB_REWRITE_ASSERTION_FILES": "test_*.py *_bench.py can_node.py",
            "PYTEST_CURRENT_TEST": "items",
        },
    )


def _result(
    case: Case, ended: CaseResult, note: Any, run: Simulation, waves: Path | None
) -> Result:
    if ended.outcome == "passed":
        return Result(case=case.name, seconds=ended.seconds)
    note, message = note or {}, ended.message.strip() or ended.error
    if ended.error == "BindingError":
        raise CabsigError(message)
    if ended.error in ("", "SimFailure"):
        if _LOOP.search(f"{message} {run.log[-5000:]}"):
            message = "hang: simulated time stands still; the design has a loop without delay"
        else:
            said = [line for line in run.log.splitlines() if not re.match(r"\s|$", line)]
            message = " ".join(["the design stopped the simulation.", *said[-3:]])
    elif unknown := note.get("unknown"):
        message = unknown if "expected" not in message else f"{unknown}; {message}"
    return Result(
        case=case.name,
        difference=message[:_LONGEST_MESSAGE],
        waveform=waves,
        time_ns=note["time_ns"] if "unknown" in note else None,
        seconds=ended.seconds,
    )
