"""The cases of a lane, of the whole receiver and of its self-test, for any design."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.stimulus import extreme_samples
from cabsig.cocotb_tests.systems import all_three_under_traction, current_of
from cabsig.models.common.layout import Records
from cabsig.models.interface import SEALED, STAMP_BITS, Design, Settings
from cabsig.models.redundancy import TRIAL
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, Samples, quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.verify.cases import Case, Run, Step
from cabsig.verify.plans.streams import stream_cases
from cabsig.verify.upsets import with_upset

_OTHER = Settings(alsen_swap=True, alsn_carrier="75", cdma_row=10)
_UPSET_AT, _AFTERWARDS = 10, 10


def _seconds(reports: int) -> np.ndarray:
    return time_axis(reports * REPORT_SAMPLES / SAMPLE_RATE)


def _stimuli(
    reports: int, fit: Callable[[Samples], bool] = lambda _: True
) -> dict[str, tuple[Samples, Settings]]:
    rng, t = numpy_rng(1), _seconds(400)
    messages = {
        "alsen": {"kk": 12, "sg": 6},
        "alsn": {"code": "red-yellow", "carrier": 75, "transmitter": "kpt5"},
        "cdma": {"row": _OTHER.cdma_row, "command": 5},
    }
    amperes = {"alsen": 0.4, "alsn": 2, "cdma": 0.6}
    other = sum(current_of(name, messages[name], t, rng, amperes[name]) for name in messages)
    draws = (quantise(all_three_under_traction(_seconds(reports), rng)) for _ in count())
    return {
        "every_system_under_traction": (next(filter(fit, draws)), Settings()),
        "other_settings": (quantise(other), _OTHER),
        "extreme_samples": (extreme_samples(2000), Settings(alsn_carrier="50e", cdma_row=15)),
    }


def _step(samples: Samples, reports: Records, first: int, end: int, **settings: int) -> Step:
    return Step(
        samples[first * REPORT_SAMPLES : end * REPORT_SAMPLES], reports[first:end], settings
    )


def lane_cases(core: str, design: Design, seed: int) -> list[Case]:
    def steps(samples: Samples, settings: Settings) -> Iterator[Step]:
        words, rng = LaneTwin(design, settings).feed(samples), numpy_rng(2)
        for first in range(0, len(words), 8):
            stamp, some = int(rng.integers(1 << STAMP_BITS)), words[first : first + 8]
            sealed = [sealed_reports(word[None], stamp, settings.alsen_swap)[0] for word in some]
            block = samples[first * REPORT_SAMPLES :][: len(some) * REPORT_SAMPLES]
            ports = {"settings": settings.pack(), "stamp": stamp}
            yield Step(block, list(map(SEALED.pack, sealed)), ports)

    return stream_cases({name: [list(steps(*each))] for name, each in _stimuli(800).items()})


def receiver_cases(core: str, design: Design, seed: int) -> list[Case]:
    architecture = design.architecture
    runs: dict[str, list[Run]] = {}
    stimuli = _stimuli(
        _UPSET_AT + 1 + TRIAL + 2 * _AFTERWARDS, partial(_allows_readmission, design)
    )
    for name, (samples, settings) in stimuli.items():
        words = LaneTwin(design, settings).feed(samples)
        reports = sealed_reports(words, 0, settings.alsen_swap)
        runs[name] = [[_step(samples, reports, 0, len(reports), settings=settings.pack())]]
    again = [run for name in ("other_settings", "extreme_samples") for run in runs[name]]
    if architecture.lanes > 1:
        (extreme,) = runs["extreme_samples"][0]
        runs["each_lane_is_outvoted"] = [
            list(_losing_lanes(extreme, design, lane)) for lane in range(architecture.lanes)
        ]
    if architecture.readmits:
        (mixed,) = runs["every_system_under_traction"][0]
        runs["every_system_under_traction"] = [list(_readmitting(mixed, design))]
    return stream_cases(runs, again)


def _allows_readmission(design: Design, samples: Samples) -> bool:
    """Whether a restarted lane agrees at the end of its trial. Beside CDMA-ALS, ALS-EN is slow."""
    judged = TRIAL // 8 + 2 * _AFTERWARDS + 2
    starts = 0, _UPSET_AT + 1, _UPSET_AT + 2
    whole, *restarted = (
        LaneTwin(design, Settings()).feed(samples[start * REPORT_SAMPLES :])[-judged:]
        for start in starts
    )
    return all(np.array_equal(whole, words) for words in restarted)


def _part(whole: Step, design: Design, first: int, end: int, upset: int, out: int) -> Step:
    """Some reports of a step, with `upset` at its port and the lanes in `out` shut out."""
    reports = with_upset(np.asarray(whole.outputs), design.architecture, out)
    step = _step(np.asarray(whole.inputs), reports, first, end)
    return replace(step, settings={**whole.settings, "upset": upset})


def _losing_lanes(whole: Step, design: Design, lane: int) -> Iterator[Step]:
    """One lane after another is upset for a report, until no pair is left."""
    out, lanes = 0, design.architecture.lanes
    yield _part(whole, design, 0, 2, 0, 0)
    for turn in range(lanes - 1):
        upset = 1 << (lane + turn) % lanes
        out |= upset
        yield _part(whole, design, 2 + 3 * turn, 3 + 3 * turn, upset, out)
        yield _part(whole, design, 3 + 3 * turn, 5 + 3 * turn, 0, out)


def _readmitting(whole: Step, design: Design) -> Iterator[Step]:
    """A lane is upset, serves its trial, and at last carries the output with one other."""
    back, end = _UPSET_AT + 1 + TRIAL, len(whole.outputs)
    yield _part(whole, design, 0, _UPSET_AT, 0, 0)
    yield _part(whole, design, _UPSET_AT, _UPSET_AT + 1, 0b010, 0b010)
    yield _part(whole, design, _UPSET_AT + 1, back, 0, 0b010)
    yield _part(whole, design, back, back + _AFTERWARDS, 0, 0)
    yield _part(whole, design, back + _AFTERWARDS, end, 0b100, 0b100)


def self_test_cases(core: str, design: Design, seed: int) -> list[Case]:
    faults = ["dead_lane", "babbling", *(f"deaf_{name}" for name in design.channels)]
    faults += ["lax_voter", "mute_lane_manager"] * (design.architecture.lanes > 1)
    names = {"passes_a_sound_receiver_and_becomes_transparent": ""}
    names |= {f"fails_a_receiver/fault={fault}": fault for fault in faults}
    bench = "cabsig.verify.benches.self_test:judges"
    return [Case(name, bench, {"design": design, "fault": fault}) for name, fault in names.items()]
