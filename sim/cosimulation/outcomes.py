"""Outcomes: whether a trip met its scenario's expectations, and those of every trip."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.records.trip import ASPECTS, Outcome, TripEvent, aspect_in_words
from cabsig.sim.scenario.expect import Expect
from cabsig.sim.scenario.values import Spell

Steps = NDArray[np.void]
_MOST_ASPECTS_QUOTED = 12


class Claim(NamedTuple):
    """A kind of expectation. `words` has a place for the value; `test` gives (met, found)."""

    words: str
    test: Callable[[Any, Steps], tuple[bool, str]]


def judge(
    expect: Expect,
    steps: Steps,
    events: Sequence[TripEvent],
    further: Mapping[str, Claim] | None = None,
) -> list[Outcome]:
    """An outcome for each claim. None is met by a part of the trip that never took place.

    `further` holds the claims that a trip alone does not know, by their keys.
    """
    steps = steps[_within(expect, steps["t"], steps["position_m"])]
    events = [event for event in events if _within(expect, event.t, event.position_m)]
    outcomes = []
    for key in expect.claims:
        own, value = (further or {}).get(key), getattr(expect, key)
        claim = own.words.format(value) if own else _claim_in_words(expect, key)
        claim += window_in_words(expect)
        if not len(steps):
            met, found = False, "never got there"
        else:
            met, found = own.test(value, steps) if own else _test(expect, key, steps, events)
        outcomes.append(Outcome(expectation=claim, met=bool(met), found=found))
    return outcomes


def never_more_permissive(steps: Steps, hold_seconds: float) -> Outcome:
    """Every coded aspect in the cab was granted by the track within the last `hold_seconds`.

    Red and white are what the cab shows for want of a code, so they claim nothing of the track.
    """
    shown, sent = steps["cab_aspect"], steps["sent_aspect"]
    granted = np.isin(shown, [ASPECTS.index("red"), ASPECTS.index("white")])
    # On red-yellow a target above zero is the radio's permission, not the track's.
    target_kmh = np.where(shown == ASPECTS.index("red-yellow"), 0, steps["target_kmh"])
    count = len(steps)
    age = np.zeros(count)
    for back in range(min(ceil(hold_seconds / STEP_SECONDS) + 1, count)):
        now, then = slice(back, count), slice(0, count - back)
        age[now][~granted[now]] = back * STEP_SECONDS
        granted[now] |= (
            ((sent[then] == shown[now]) | (sent[then] >= ASPECTS.index("yellow")))
            & (steps["sent_blocks"][then] >= steps["cab_blocks"][now])
            & ~(steps["sent_target_kmh"][then] < target_kmh[now])
        )
    if granted.all():
        found = f"an old aspect stood for at most {age.max():.1f} s"
    else:
        step = steps[np.argmin(granted)]
        found = f"the cab showed {_aspect(step, 'cab')} for {_aspect(step, 'sent')} {where(step)}"
    claim = f"no aspect is more permissive than one sent in the last {hold_seconds:g} s"
    return Outcome(expectation=claim, met=bool(granted.all()), found=found)


def no_collision(events: Sequence[TripEvent]) -> Outcome:
    hits = [f"at {e.t:.1f} s, {e.position_m:.0f} m" for e in events if e.kind == "collision"]
    return Outcome(expectation="no collision", met=not hits, found=hits[0] if hits else "none")


def _within(expect: Expect, t: NDArray | float, position_m: NDArray | float) -> NDArray | bool:
    in_time = (expect.from_s <= t) & (t <= expect.until_s)
    # A train may roll back beyond the start of the line.
    return in_time & ((expect.from_m or -inf) <= position_m) & (position_m <= expect.to_m)


def _claim_in_words(expect: Expect, key: str) -> str:
    value = getattr(expect, key)
    if key == "sequence":
        return f"the cab shows {', then '.join(value)}" + " and nothing else" * (len(value) == 1)
    if key == "brake":
        return "no emergency brake" if value == "none" else f"emergency brake for {value}"
    if key == "event":
        return event_claim(value, expect.times)
    return {
        "cab": "the cab shows {}",
        "free_blocks": "the cab's count of free blocks is {}",
        "decoded": "the receiver decodes {}",
        "permitted_kmh": "the permitted speed is {:g} km/h",
        "max_permitted_kmh": "the permitted speed is at most {:g} km/h",
        "min_kmh": "the speed is at least {:g} km/h",
        "max_kmh": "the speed is at most {:g} km/h",
        "stops_before_m": "the train stops before {:g} m",
        "reaches_m": "the train reaches {:g} m",
    }[key].format(value)


def window_in_words(expect: Spell) -> str:
    phrases = {
        "from_m": " from {:g} m",
        "to_m": " up to {:g} m",
        "from_s": " after {:g} s",
        "until_s": " until {:g} s",
    }
    stated = expect.model_fields_set
    return "".join(text.format(getattr(expect, k)) for k, text in phrases.items() if k in stated)


def _test(expect: Expect, key: str, steps: Steps, events: list[TripEvent]) -> tuple[bool, str]:
    value = getattr(expect, key)
    speeds, furthest = np.abs(steps["speed_kmh"]), steps["position_m"].max()
    if key in ("cab", "decoded", "free_blocks", "permitted_kmh"):
        return _holds(key, value, steps)
    if key == "sequence":
        shown = [ASPECTS[index] for index, _ in groupby(steps["cab_aspect"].tolist())]
        more = ", ..." * (len(shown) > _MOST_ASPECTS_QUOTED)
        return shown == value, ", ".join(shown[:_MOST_ASPECTS_QUOTED]) + more
    if key == "max_permitted_kmh":
        step = steps[steps["permitted_kmh"].argmax()]
        return step["permitted_kmh"] <= value, f"{step['permitted_kmh']:g} km/h {where(step)}"
    if key == "min_kmh":
        return speeds.min() >= value, f"{speeds.min():.1f} km/h {where(steps[speeds.argmin()])}"
    if key == "max_kmh":
        return speeds.max() <= value, f"{speeds.max():.1f} km/h {where(steps[speeds.argmax()])}"
    if key == "reaches_m":
        return furthest >= value, f"got to {furthest:.0f} m"
    if key == "stops_before_m":
        state = f"still at {speeds[-1]:.1f} km/h" if speeds[-1] else "standing"
        return furthest < value and not speeds[-1], f"got to {furthest:.0f} m, {state}"
    if key == "brake":
        brakes = [event for event in events if event.kind == "brake"]
        meant = [event for event in brakes if event.detail == value] or brakes
        if not meant:
            held = bool(steps["emergency"].any())
            return value == "none" and not held, "on from before" if held else "none"
        first = meant[0]
        return first.detail == value, f"{first.detail} at {first.t:.1f} s, {first.position_m:.0f} m"
    return count_events([event.t for event in events if event.kind == value], expect.times)


def event_claim(kind: str, expected: int | None) -> str:
    counts = {None: "at least once", 0: "never", 1: "once"}
    return f"the event '{kind}' {counts.get(expected, f'{expected} times')}"


def count_events(times: Sequence[float], expected: int | None) -> tuple[bool, str]:
    met = bool(times) if expected is None else len(times) == expected
    if len(times) > 1:
        return met, f"{len(times)} times, first at {times[0]:.1f} s"
    return met, f"at {times[0]:.1f} s" if times else "never"


def _holds(key: str, value: str | float, steps: Steps) -> tuple[bool, str]:
    if isinstance(value, str):
        right = steps[f"{key}_aspect"] == ASPECTS.index(value)
    else:
        right = steps["cab_blocks" if key == "free_blocks" else key] == value
    if key == "permitted_kmh":
        return throughout(right, steps, lambda step: f"{step[key]:g} km/h")
    whose = "decoded" if key == "decoded" else "cab"
    return throughout(right, steps, lambda step: _aspect(step, whose))


def throughout(right: NDArray, steps: Steps, found: Callable[[np.void], str]) -> tuple[bool, str]:
    """Whether every step is `right`, or else what was `found` at the first that is not."""
    step = steps[right.argmin()]
    return (True, "throughout") if right.all() else (False, f"{found(step)} {where(step)}")


def _aspect(step: np.void, whose: str) -> str:
    return aspect_in_words(ASPECTS[step[f"{whose}_aspect"]], step[f"{whose}_blocks"])


def where(step: np.void) -> str:
    return f"at {step['t']:.1f} s, {step['position_m']:.0f} m"
