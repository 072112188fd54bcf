"""Whether a line's run met its scenario's expectations, and those that every run must meet."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cabsig.sim.cosimulation.outcomes import Claim, Steps, judge, throughout, where
from cabsig.sim.line.event_log import LINE_STEP, LineEventLog
from cabsig.sim.records.line import MODES, LineEvent
from cabsig.sim.records.trip import Outcome
from cabsig.sim.scenario.radio_line import RadioLine

_NEVER = {
    "passed-authority": "no train passes its authority",
    "intrusion": "no train enters an occupied block without authority or permission",
    "collision": "no train reaches another's tail",
}
VIOLATIONS = tuple(_NEVER)


def outcomes_of(
    line: RadioLine, logs: Sequence[LineEventLog], events: Sequence[LineEvent]
) -> tuple[Outcome, ...]:
    steps = {log.name: log.steps for log in logs}
    own: dict[str, list[LineEvent]] = {name: [] for name in line.trains()}
    for event in events:
        own[event.train].append(event)
    outcomes = [
        replace(outcome, expectation=f"train {name}: {outcome.expectation}")
        for expect in line.expect
        for name in ([expect.train] if expect.train else own)
        for outcome in judge(expect, steps.get(name, np.zeros(0, LINE_STEP)), own[name], _CLAIMS)
    ]
    for kind, claim in _NEVER.items():
        first = next((event for event in events if event.kind == kind), None)
        if first:
            found = f"train {first.train} does at {first.t:.1f} s, {first.position_m:.0f} m"
        else:
            found = _closest(logs) if kind == "collision" else "none does"
        outcomes.append(Outcome(expectation=claim, met=first is None, found=found))
    return tuple(outcomes)


def _closest(logs: Sequence[LineEventLog]) -> str:
    gaps = [np.fmin.reduce(log.steps["gap_m"], initial=np.inf) for log in logs]
    least = min(gaps, default=np.inf)
    return f"the closest came within {least:.0f} m" if least < np.inf else "none follows another"


def _mode(mode: str, steps: Steps) -> tuple[bool, str]:
    number = MODES.index(mode)
    return throughout(steps["mode"] == number, steps, lambda _: MODES[1 - number])


def _link(state: str, steps: Steps) -> tuple[bool, str]:
    alive = state == "alive"
    return throughout(steps["link_alive"] == alive, steps, lambda _: "lost" if alive else "alive")


def _gap(metres: float, steps: Steps, *, least: bool) -> tuple[bool, str]:
    gaps = np.nan_to_num(steps["gap_m"], nan=np.inf, posinf=np.inf)
    row = gaps.argmin() if least else gaps.argmax()
    found = f"{gaps[row]:.0f} m" if gaps[row] < np.inf else "nothing ahead"
    return gaps[row] >= metres if least else gaps[row] <= metres, f"{found} {where(steps[row])}"


_CLAIMS = {
    "mode": Claim("{} working", _mode),
    "link": Claim("the radio link is {}", _link),
    "min_gap_m": Claim("the tail ahead is at least {:g} m away", partial(_gap, least=True)),
    "max_gap_m": Claim("the tail ahead is at most {:g} m away", partial(_gap, least=False)),
}
