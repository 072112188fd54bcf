"""The cases of the cores that turn one stream into another."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cabsig.cocotb_tests import equality
from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.yard.crest import words_of
from cabsig.hdl.cores import YARD_CORES, make_core
from cabsig.hdl.yard.counter import CounterLane
from cabsig.models.interface import Design
from cabsig.models.protocol.yard.interface import TICK_SAMPLES
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.models.twins.alsen.phase_counter import PhaseCounterTwin
from cabsig.sim.formats.alsen_table import load_table
from cabsig.verify.cases import Case, Run, Step
from cabsig.verify.plans.borrowing import BenchRequest, cases_in, requests_for

_CORES_IN = {
    "alsen.test_channel": "alsen-channel",
    "alsen.test_deciders": "five-of-eight two-frames symbol-timer carrier-tracker envelope-check "
    "evidence-store alsen-confirmer",
    "alsen.test_detector": "alsen-detector",
    "alsen.test_phase_counter": "phase-counter",
    "alsn.test_channel": "alsn-channel",
    "alsn.test_stages": "alsn-envelope alsn-slicer alsn-stopwatch alsn-decider",
    "cdma.test_channel": "cdma-channel harmonic-canceller cdma-limiter cdma-demodulator "
    "cdma-correlator",
    "dsp.test_biquads": "alsen-filter",
    "dsp.test_blanker": "blanker",
    "dsp.test_decimator": "decimator",
    "dsp.test_interpolator": "interpolator",
    "vital.test_tuner": "alsen-tuner",
    "yard.test_circuits": "circuit-controller",
    "yard.test_counter": "crest-counter",
    "yard.test_point": "point-controller",
}
# The file of benches that each core's stimulus is in.
BENCHES = {core: bench for bench, cores in _CORES_IN.items() for core in cores.split()}
_STREAMS = "cabsig.verify.benches.streams"


def cases(core: str, design: Design, seed: int) -> list[Case]:
    # The tuner's bench has a table of its own, and the exported one holds the example.
    replaced = {"RING": load_table()} if core == "alsen-tuner" else {}
    requests = requests_for(make_core(core, design), BENCHES[core], **replaced)
    if core == "crest-counter":  # With no lane upset, three give what one does.
        requests += requests_for(CounterLane(), BENCHES[core])
    runs: dict[str, list[Run]] = {}
    borrowed: dict[str, Case] = {}
    for request in requests:
        if request.module == equality.__name__:
            steps = (Step(i, o, dict(*ports)) for i, o, *ports in request.parameters["runs"])
            runs.setdefault(request.test, []).extend([step] for step in steps)
        else:
            found = cases_in(request.module, request.only, **request.parameters)
            borrowed |= {case.name: case for case in found}
            runs |= _runs_in(core, request)
    if core == "phase-counter":
        runs["shows_its_reference_and_ending"] = [list(_ticks())]
    if core in YARD_CORES:
        runs["fails_without_a_pair_of_lanes"] = [_without_a_pair(core)]
    return [*stream_cases(runs), *borrowed.values()]


def stream_cases(runs: Mapping[str, Sequence[Run]], again: Sequence[Run] = ()) -> list[Case]:
    """A case for each name; then all the runs, or those given `again`, with stalls and resets."""
    every = {"runs": again or [run for each in runs.values() for run in each]}
    return [
        *(Case(name, f"{_STREAMS}:plays", {"runs": each}) for name, each in runs.items()),
        Case("random_stalls", f"{_STREAMS}:plays_with_stalls", every | {"stalls": "random"}),
        Case("long_stalls", f"{_STREAMS}:plays_with_stalls", every | {"stalls": "bursts"}),
        Case("reset_in_mid_stream", f"{_STREAMS}:forgets_at_a_reset", every),
    ]


def _runs_in(core: str, request: BenchRequest) -> dict[str, list[Run]]:
    """The yard's two controllers have benches of their own, whose stimulus makes a run too."""
    given = request.parameters
    if core == "point-controller" and "inputs" in given:
        inputs = given["inputs"]
    elif core == "circuit-controller" and "wiring" in given:
        # The test signals alternate, and the opposite one comes first.
        inputs = [joined[1 - tick % 2] for tick, joined in enumerate(given["wiring"])]
    else:
        return {}
    return {"without_stalls": [[Step(inputs, given["expected"], flags={"failed": 0})]]}


def _without_a_pair(core: str) -> Run:
    """Lane 0 is upset, which the counter alone survives, and then lane 1. Words are then zero."""
    inputs, words = [0] * 4, [0] * 4
    first = Step(inputs, words, {"upset": 0b01}, flags={"failed": 1})
    if core == "crest-counter":
        inputs = inputs * TICK_SAMPLES
        sound = words_of(np.zeros((len(inputs), 2), np.int16))
        first = Step(inputs, sound, first.settings, flags={"failed": 0, "shut_out": 0b001})
    return [first, *(Step(inputs, words, {"upset": n}, flags={"failed": 1}) for n in (0b10, 0))]


def _ticks() -> Iterator[Step]:
    """One tick a step, since the phase counter's plain outputs follow the ticks."""
    twin, levels = PhaseCounterTwin(SAMPLE_RATE), numpy_rng(1).random((100, 1)) < 0.5
    given = [(twin.feed(level), int(twin.reference[0])) for level in levels]
    for level, (lags, reference), (next_lags, _) in zip(levels, given, given[1:], strict=False):
        yield Step(level, lags, shown={"reference": reference, "ending": len(next_lags)})
