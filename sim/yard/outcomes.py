"""Whether a yard's run met its scenario's expectations."""

from collections.abc import Sequence

from cabsig.sim.cosimulation.outcomes import count_events, event_claim, window_in_words
from cabsig.sim.records.trip import Outcome
from cabsig.sim.records.yard import SortedWagon, YardEvent
from cabsig.sim.scenario.yard import YardExpect

_Verdict = tuple[str, bool, str]


def outcomes_of(
    expects: Sequence[YardExpect],
    wagons: Sequence[SortedWagon],
    events: Sequence[YardEvent],
    seconds: float,
) -> list[Outcome]:
    """Unless the scenario says how many are left, every wagon must reach a track."""
    if all(expect.unsorted is None for expect in expects):
        expects = [*expects, YardExpect(unsorted=0)]
    verdicts = (
        _judge(expect, key, wagons, events, seconds) for expect in expects for key in expect.claims
    )
    return [Outcome(expectation=claim, met=met, found=found) for claim, met, found in verdicts]


def _judge(
    expect: YardExpect,
    key: str,
    wagons: Sequence[SortedWagon],
    events: Sequence[YardEvent],
    seconds: float,
) -> _Verdict:
    value = getattr(expect, key)
    if key == "event":
        times = [event.t for event in events if event.kind == value and expect.holds_at(event.t)]
        claim = event_claim(value, expect.times) + window_in_words(expect)
        return claim, *count_events(times, expect.times)
    if key == "max_coupling_mps":
        return _coupling(value, expect.share, wagons)
    if key == "wagon":
        tracks = [wagon.track for wagon in wagons if wagon.name == value]
        track = next((track for track in tracks if track != expect.track), expect.track)
        found = f"on track {track}" if track else "on no track"
        return f"wagon {value} goes to track {expect.track}", track == expect.track, found
    left = sum(wagon.track is None for wagon in wagons)
    if key == "max_seconds":
        found = f"{_wagons(left)} left after {seconds:.0f} s" if left else f"in {seconds:.0f} s"
        return f"all is sorted within {value:g} s", seconds <= value and not left, found
    if key == "unsorted":
        return f"{_wagons(value)} left unsorted", left == value, f"{left} of {len(wagons)}"
    astray = sum(wagon.track not in (None, wagon.planned_track) for wagon in wagons)
    found = f"{astray} of {len(wagons)}"
    if key == "misrouted":
        return f"{_wagons(value)} misrouted", astray == value, found
    return f"{'at most ' * bool(value)}{_wagons(value)} misrouted", astray <= value, found


def _coupling(limit: float, share: float, wagons: Sequence[SortedWagon]) -> _Verdict:
    """Of the cuts that reached a track.

    One that stopped short struck nothing, so it is within. One still rolling may yet be too fast.
    """
    cuts = {wagon.cut: wagon.coupling_speed for wagon in wagons if wagon.track is not None}
    speeds = [speed for speed in cuts.values() if speed is not None]
    rolling = len({w.cut for w in wagons if w.why_uncoupled == "rolling"})
    fast = sum(speed > limit for speed in speeds)
    within = len(cuts) - fast - rolling
    who = "no cut couples" if share == 1 else f"at most {100 - 100 * share:.4g} % of cuts couple"
    found = f"{fast} of {len(cuts)} do"
    if speeds:
        found += f", the fastest at {max(speeds):.2f} m/s"
    if short := len(cuts) - len(speeds) - rolling:
        found += f"; {short} stopped short"
    if rolling:
        found += f"; {rolling} still rolling"
    return f"{who} at over {limit:g} m/s", bool(cuts) and within / len(cuts) >= share, found


def _wagons(count: int) -> str:
    return {0: "no wagon is", 1: "1 wagon is"}.get(count, f"{count} wagons are")
