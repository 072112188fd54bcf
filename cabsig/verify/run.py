"""Verifies a design as one of the cores, or by the conformance rows."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from cabsig.hdl.cores import make_core
from cabsig.hdl.export.bitfields import BitField
from cabsig.hdl.export.ports import Port, ports_of
from cabsig.models.common.progress import Progress, no_progress
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design
from cabsig.testkit.simulators import HdlDesign, Simulator
from cabsig.verify.adapter import ADAPTER, pins_of, write_adapter
from cabsig.verify.cases import Case, Result
from cabsig.verify.conformance import CONFORMANCE
from cabsig.verify.ports import find_ports
from cabsig.verify.proof import PROOF, find_counterexample
from cabsig.verify.simulation import AdaptedDesign, try_cases
from cabsig.verify.wiring import Wiring, wire_up

# Between the items for a core's design that has no `ready`.
CLOCKS_PER_SAMPLE = 64


@dataclass(frozen=True, kw_only=True)
class Job:
    """What `cabsig verify` was asked. `folder` is where a failure leaves its waveform."""

    core: str
    source: HdlDesign
    simulator: Simulator
    folder: Path
    design: Design = field(default_factory=Design)
    mapping: Mapping[str, str] = field(default_factory=dict)
    reset_active_low: bool | None = None
    clocks_per_sample: int | None = None
    cases: Sequence[str] = ()
    draws: int | None = None
    seed: int = 0
    waves: Path | None = None


def verify(
    job: Job, notice: Callable[[str], None], progress: Progress = no_progress
) -> Iterator[Result]:
    """Each case's result. A design that cannot be built or bound is a `CabsigError`."""
    job = replace(job, source=replace(job.source, files=sorted(job.source.files, key=_order)))
    ports = find_ports(job.source, job.simulator)
    if job.core in CONFORMANCE:
        from cabsig.verify.conformance.run import check_conformance

        return check_conformance(job, ports, notice, progress)
    return _core(job, ports, notice, progress)


def _order(file: Path) -> bool:
    """Packages first, whatever order a shell gave the files in."""
    return not re.search(rb"^\s*package\s", file.read_bytes(), re.MULTILINE)


def _core(
    job: Job, ports: Sequence[Port], notice: Callable[[str], None], progress: Progress
) -> Iterator[Result]:
    from cabsig.verify.plans import PLANS  # Loads the twins' compiler.
    from cabsig.verify.plans.borrowing import seeded, unelaborated
    from cabsig.verify.plans.logic import counterexample_case

    plan, pace = PLANS[job.core], job.clocks_per_sample or CLOCKS_PER_SAMPLE
    with unelaborated():
        ours = ports_of(make_core(job.core, job.design), clocked=True)
    wiring = wire_up(
        ours,
        ports,
        top=job.source.top,
        mapping=job.mapping,
        optional=plan.optional,
        reset_active_low=job.reset_active_low,
    )
    for remark in _remarks(job, wiring, pace):
        notice(remark)
    with seeded(job.seed), unelaborated():
        cases = plan.cases(job.core, job.design, job.seed)
    names = _chosen(job, [case.name for case in cases] + [PROOF] * (job.core == "voter"))
    adapter = write_adapter(job.source, job.simulator.language, wiring, pace)
    files = [adapter, *job.source.files]
    adapted = replace(job.source, files=files, top=ADAPTER, parameters={}, optimised=plan.optimised)
    values = _values(job, wiring) | {"hang_clocks": plan.hang_clocks, "leeway": plan.leeway}
    values["most_items"] = plan.most_items
    bench = AdaptedDesign(design=adapted, simulator=job.simulator, values=values, seed=job.seed)

    def run(cases: Sequence[Case], name: str, waves: Path | None) -> list[Result]:
        kept = job.folder / f"{name}.vcd"
        return try_cases(bench, cases, waves=waves, kept=kept, progress=progress)

    cases = [case for case in cases if case.name in names]
    results = run(cases, job.core, job.waves) if cases else []
    yield from results
    if len(results) < len(cases):
        notice(f"the other {len(cases) - len(results)} cases were not run")
    elif PROOF in names and all(result.passed for result in results):
        if found := find_counterexample(adapted, job.design, clocked="clk" in wiring.bound):
            (result,) = run([counterexample_case(PROOF, job.design, found)], job.core, job.waves)
            if result.passed:
                raise CabsigError(
                    "the voter cannot be proved: synthesised, it differs from ours on inputs "
                    f"({', '.join(map(hex, found))}) for which its simulation does not. It may "
                    "keep state for over 32 clocks, or rely on X or on its reset"
                )
            yield result
        else:
            yield Result(case=PROOF)


def _remarks(job: Job, wiring: Wiring, pace: int) -> Iterator[str]:
    top = job.source.top
    if wiring.is_paced:
        yield (
            f"{top} has no i__ready, so it gets an item every {pace} clocks "
            "(see --clocks-per-sample), and its output is never stalled"
        )
    elif job.clocks_per_sample:
        raise CabsigError("--clocks-per-sample is for a design that has no i__ready")
    elif "o__ready" in wiring.absent:
        yield f"{top} has no o__ready, so its output is never stalled"
    if wiring.idle_inputs:
        yield f"held at zero, as {job.core} has no such input: {', '.join(wiring.idle_inputs)}"


def _chosen(job: Job, names: Sequence[str]) -> list[str]:
    """A name also picks its variants, which follow a slash."""
    for asked in job.cases:
        if not any(asked in (name, name.partition("/")[0]) for name in names):
            choices = ", ".join(dict.fromkeys(name.partition("/")[0] for name in names))
            raise CabsigError(f"{job.core} has no case {asked!r}; choose from {choices}")
    return [name for name in names if {name, name.partition("/")[0]} & set(job.cases or names)]


def _values(job: Job, wiring: Wiring) -> dict[str, object]:
    def layout(pin: Port) -> list[BitField]:
        named = [BitField(tuple(f.name.split(".")), f.lsb, f.width, f.signed) for f in pin.fields]
        return [_numbered(field) for field in named] or [BitField((), 0, pin.width, pin.signed)]

    pins = [pin for pin in pins_of(wiring) if pin.name not in ("clk", "rst")]
    return {
        "layouts": {pin.name: layout(pin) for pin in pins},
        "inputs": [pin.name for pin in pins if pin.direction == "input"],
        "outputs": [pin.name for pin in pins if pin.direction == "output"],
        "clocked": "clk" in wiring.bound,
        "language": job.simulator.language,
    }


def _numbered(field: BitField) -> BitField:
    return replace(field, path=tuple(int(k) if str(k).isdigit() else k for k in field.path))
