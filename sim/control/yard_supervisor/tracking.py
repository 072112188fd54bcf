"""Follows the cuts along the track circuits.

A trace is berthed in the rearmost section that its cut is not known to have left, and the cut lies
somewhere in the occupied stretch from there on. Where the circuits allow two readings the cut gets
a trace for each, and its track is sure only if all of them reach the same one.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from cabsig.models.protocol.yard.interface import STEP_SECONDS
from cabsig.models.railway.yard_plan import PLAIN_SECTION_M, POINT_SECTION_M, SENSORS_M, TOP_SPEED
from cabsig.models.twins.yard.circuits import FREE_SECONDS
from cabsig.sim.control.yard_supervisor.cuts import CutTrace, TrackedCut
from cabsig.sim.control.yard_supervisor.event_log import SupervisorLog
from cabsig.sim.control.yard_supervisor.sections import Sections

# Allowed for wagons that differ from the typical ones, and for reports that cross.
_SLACK_M = 2.0
_SLACK_SHARE = 0.15
_LINGER_M = TOP_SPEED * (FREE_SECONDS + STEP_SECONDS)
_SHORTEST_SECTION_M = min(PLAIN_SECTION_M, POINT_SECTION_M)
# No cut is faster at the first sensor, even when pushed at twice the usual speed.
_SENSOR_SPEED = 4.5
# A wire fault shows as an occupation this long, at most, before it is named.
_FAULT_SECONDS = 0.5


def part(
    sections: Sections, freed: int, gone: Sequence[CutTrace], waiting: Sequence[CutTrace], t: float
) -> tuple[list[CutTrace], list[CutTrace]] | None:
    """Which cuts are on which side, when a section comes free within an occupied stretch.

    Gives those of `waiting` that may have passed and those that may be behind, or None if nothing
    fits. `gone` are known to be ahead. Both lists, and both answers, have the foremost first.

    Cuts keep their order, so the only question is how many have passed. Every number is tried
    against their lengths and the top speed, and no likely answer is preferred to a possible one.
    """
    section = sections.plan.sections[freed]
    front, rear = sections.ahead(freed), sections.behind(freed)
    open_ended = not sections.plan.sections[front[-1] if front else freed].onward
    foremost_m = max(
        (sections.plan.sections[n].start_m for n in rear if n and not sections.blind(n)), default=0
    )
    can_pass = {w for w in waiting if w.reach_m(t) + _SLACK_M >= section.end_m + _least_m(w)}
    can_stay = {w for w in waiting if w.least_m < section.start_m}

    passed: set[CutTrace] = set()
    stayed: set[CutTrace] = set()
    fitted = False
    for count in range(len(waiting) + 1):
        first = [w for w in waiting[:count] if w in can_pass]
        last = [w for w in waiting[count:] if w in can_stay]
        if (
            all(w in first or w in last or not w.sure for w in waiting)
            and (gone or first or sections.blind(freed))
            and _holds(sections, front, [*gone, *first], open_ended)
            and _holds(sections, rear, last, open_ended=rear[-1] == 0)
            and max((w.reach_m(t) + _SLACK_M for w in last), default=0) >= foremost_m
        ):
            fitted = True
            passed.update(first)
            stayed.update(last)
    if not fitted:
        return None
    return [w for w in waiting if w in passed], [w for w in waiting if w in stayed]


def _least_m(trace: CutTrace) -> float:
    return trace.spans_m[0] * (1 - _SLACK_SHARE)


def _holds(
    sections: Sections, stretch: list[int], traces: list[CutTrace], open_ended: bool
) -> bool:
    """Whether the cuts have room in a stretch, and are long enough to occupy all of it."""
    laid = [sections.plan.sections[number] for number in stretch]
    room_m = math.inf if open_ended else sum(s.end_m - s.start_m for s in laid) + _SLACK_M
    if sum(_least_m(trace) for trace in traces if trace.sure) > room_m:
        return False
    # A cut enters section 0 before it is counted.
    to_explain = sum(1 for number in stretch if number and not sections.blind(number))
    return to_explain <= sum(map(_most_sections, traces))


def _most_sections(trace: CutTrace) -> float:
    shown_m = trace.spans_m[1] * (1 + _SLACK_SHARE) + _LINGER_M
    return shown_m if math.isinf(shown_m) else math.ceil(shown_m / _SHORTEST_SECTION_M) + 1


class Tracker:
    """The cut tracker. `berths` holds each section's traces, foremost first. `changed` gathers the
    cuts of which something has been settled, for the caller to empty."""

    def __init__(self, sections: Sections, journal: SupervisorLog) -> None:
        self.berths: dict[int, list[CutTrace]] = {}
        self.changed: list[TrackedCut] = []
        self._sections, self._laid, self._journal = sections, sections.plan.sections, journal

    def traces(self, stretch: list[int]) -> list[CutTrace]:
        return [trace for number in stretch for trace in self.berths.get(number, ())]

    def begin(self, cut: TrackedCut, t: float) -> None:
        """Its first axle is at the first sensor."""
        first_m, second_m = SENSORS_M
        trace = CutTrace(cut=cut, sure=True, least_m=first_m, limit_m=second_m, limit_t=t)
        trace.seen_m, trace.seen_t, trace.speed = first_m, t, _SENSOR_SPEED
        if 0 in self._sections.occupied:
            cut.traces.append(trace)
            self._berth(trace, 0)
        else:
            self.doubt(cut, "it was counted, but not seen below the crest")

    def end(self, cut: TrackedCut) -> None:
        """Its last axle is at the second sensor, so its head is beyond the first section."""
        for trace in cut.traces:
            trace.least_m = max(trace.least_m, self._laid[0].end_m)
        self.changed.append(cut)

    def doubt(self, cut: TrackedCut, cause: str) -> None:
        cut.doubt = cut.doubt or cause
        self.changed.append(cut)

    def occupy(self, number: int, t: float) -> bool:
        """Says whether a cut accounts for it."""
        sections, section = self._sections, self._laid[number]
        sections.occupied.add(number)
        sections.moved_at[number] = sections.occupied_at[number] = t
        if section.behind is None:
            return True
        before = self._laid[section.behind]
        if before.point is not None and section.behind in sections.occupied:
            way = 1 + before.onward.index(number)
            sections.ways[before.point] = sections.ways[before.point] or way
        coming = self.traces(sections.behind(number))
        if not coming:
            self.admit_stranger(number, t)
            return False
        coming[0].see(section.start_m, t)
        for trace in coming:
            if trace.reach_m(t) > section.start_m or trace is coming[0]:
                trace.limit_m, trace.limit_t = section.start_m, t
        return True

    def admit_stranger(self, number: int, t: float) -> None:
        """Something that was not counted, or has been lost, may be in this section."""
        self._sections.unexplained.add(number)
        front = self._laid[self._sections.stretch(number)[0]]
        self._berth(
            CutTrace(cut=None, sure=False, least_m=0, limit_m=front.end_m, limit_t=t), number
        )

    def blame_fault(self, number: int, t: float) -> None:
        """Takes back what was read into an occupation that has turned out to be a fault."""
        if t - self._sections.occupied_at[number] > _FAULT_SECONDS:
            return
        for trace in self.traces([number]):
            if trace.cut is None:
                self.drop(trace)
        for trace in self.traces(self._sections.behind(number)):
            if trace.least_m == self._laid[number].start_m:
                trace.least_m, trace.seen_t = 0, None

    def free(self, number: int, t: float) -> None:
        sections, section = self._sections, self._laid[number]
        onward = sections.onward(number)
        if section.onward and onward not in sections.occupied:
            self._vanish(number, t)
        elif rear := sections.behind(number):
            self._part(number, rear, t)
        for trace in self.berths.pop(number, ()):
            if onward is not None:
                self._follow(trace, onward)
                sections.moved_at[onward] = t
            if number == 0 and trace.cut and not trace.cut.counted:
                self.doubt(trace.cut, "it left the crest before its count had ended")
        sections.occupied.discard(number)
        sections.unexplained.discard(number)

    def lose(self, stretch: list[int], cause: str, t: float) -> None:
        """Gives up the cuts in a stretch. Whatever is still there is a stranger."""
        self.mistrust(self.traces(stretch), cause)
        for trace in self.traces(stretch):
            self.drop(trace)
        for number in stretch:
            if number in self._sections.occupied and number not in self._sections.unseen:
                self.admit_stranger(number, t)

    def mistrust(self, traces: list[CutTrace], cause: str) -> None:
        for trace in traces:
            if trace.cut and not trace.arrived:
                self.doubt(trace.cut, cause)

    def drop(self, trace: CutTrace) -> None:
        for number, traces in list(self.berths.items()):
            if trace in traces:
                traces.remove(trace)
                if not traces:
                    del self.berths[number]
        if trace.cut and trace in trace.cut.traces:
            trace.cut.traces.remove(trace)
            self.changed.append(trace.cut)

    def _berth(self, trace: CutTrace, number: int) -> None:
        self.berths.setdefault(number, []).append(trace)
        section = self._laid[number]
        if not section.onward and not trace.arrived:
            trace.arrived = True
            if trace.cut:
                trace.cut.tracks.add(section.tracks[0])
                self.changed.append(trace.cut)

    def _follow(self, trace: CutTrace, number: int) -> None:
        if number in self.berths and not self._sections.blind(number):
            self._catch_up(self.berths[number][-1], trace, number)
        trace.least_m = max(trace.least_m, self._laid[number].start_m)
        self._berth(trace, number)

    def _catch_up(self, leader: CutTrace, follower: CutTrace, number: int) -> None:
        """One cut has entered a section that the other had not freed."""
        ahead, cut = leader.cut, follower.cut
        if ahead and cut and leader.sure and follower.sure and ahead.number not in cut.caught:
            cut.caught.add(ahead.number)
            text = f"cut {cut.number} has caught up with cut {ahead.number}"
            self._journal.note("catch-up", f"{text} in {self._laid[number].name}")

    def _vanish(self, number: int, t: float) -> None:
        """A section is free although the next has not been occupied."""
        sections, section = self._sections, self._laid[number]
        cause = f"it was lost from sight in {section.name}"
        here = self.traces([number])
        if not sections.blind(number):
            waiting = self.traces(sections.behind(number))
            self.mistrust(waiting, cause)
            for trace in waiting:
                trace.sure = False
        self.mistrust(here, cause)
        for trace in here:
            self.drop(trace)
        for onward in section.onward if here else ():
            if onward in sections.occupied:
                self.admit_stranger(onward, t)

    def _part(self, number: int, rear: list[int], t: float) -> None:
        """Berths in the freed section, to be moved on, whatever may have passed through it."""
        sections, section = self._sections, self._laid[number]
        front = [*reversed(sections.ahead(number)), number]
        gone = self.traces(front)
        for berth in rear:
            loose = [trace for trace in self.berths.get(berth, ()) if trace.loose]
            for trace in {trace.cut: trace for trace in loose}.values():
                remainder = self._copy(trace)
                remainder.least_m, remainder.seen_t = 0, None
                self.berths[berth].insert(self.berths[berth].index(trace) + 1, remainder)
        waiting = self.traces(rear)
        sides = part(sections, number, gone, waiting, t)
        if sides is None:
            text = f"the track circuits about {section.name} do not fit the cuts"
            self._journal.note("occupation", text)
            self.mistrust(gone + waiting, text)
            for trace in gone + waiting:
                trace.sure, trace.least_m = False, 0
        passed, stayed = sides or (waiting, waiting)

        for trace in waiting:
            if trace in passed:
                if trace in stayed:
                    trace.sure = False
                moved = self._copy(trace)
                moved.sure = trace.sure
                self.berths.setdefault(number, []).append(moved)
            if trace not in stayed:
                self.drop(trace)
            elif trace.reach_m(t) > section.start_m:
                trace.limit_m, trace.limit_t = section.start_m, t
        if sides is None:
            sections.unexplained.update(rear)
            self.admit_stranger(rear[-1], t)
            self.admit_stranger(number, t)
            return
        self._review(front)
        self._review(rear)
        if stayed and rear[0] and not sections.blind(rear[0]):
            nearest_m = self._laid[rear[0]].start_m
            if stayed[0].least_m < nearest_m and rear[0] > 1 and gone + passed:
                self._catch_up((gone + passed)[-1], stayed[0], rear[0])
            stayed[0].least_m = max(stayed[0].least_m, nearest_m)

    def _copy(self, trace: CutTrace) -> CutTrace:
        copy = replace(trace, sure=False)
        if copy.cut:
            copy.cut.traces.append(copy)
        return copy

    def _review(self, stretch: list[int]) -> None:
        """Merges the parts of one cut, and believes a trace that alone accounts for a stretch."""
        kept: list[CutTrace] = []
        for trace in self.traces(stretch):
            if kept and trace.cut is kept[-1].cut:
                # The hinder berth and the looser bounds hold for both.
                leader = kept.pop()
                trace.sure |= leader.sure
                trace.least_m = leader.least_m if leader.sure else 0
                trace.limit_m, trace.limit_t = leader.limit_m, leader.limit_t
                trace.seen_m, trace.seen_t, trace.speed = leader.seen_m, leader.seen_t, leader.speed
                self.drop(leader)
            kept.append(trace)
        if len(kept) != 1 or kept[0].sure or kept[0].loose or kept[0].arrived:
            return
        trace, cut = kept[0], kept[0].cut
        if cut and not cut.doubt and any(n and not self._sections.blind(n) for n in stretch):
            for other in [other for other in cut.traces if other is not trace]:
                self.drop(other)
            trace.sure = True
            cut.tracks.clear()
