"""A yard's run in closed form: cut n leaves the crest at 10 n s and rolls at 5 m/s to 400 m."""

from dataclasses import replace

import numpy as np

from cabsig.models.railway.yard_plan import build_plan
from cabsig.sim.records.trip import Outcome
from cabsig.sim.records.yard import CHANGE, CUT_SAMPLE, SortedWagon, YardEvent, YardRecord

SPEED, LENGTH_M, STOP_M = 5, 28, 400


def made_up_yard(tracks=25, cuts=6, train_cuts=4, **changes):
    """Cuts of two wagons. Cut 2 is for track 1, but goes to the last; cut 3 couples at 2 m/s."""
    plan, seconds = build_plan(tracks), 10 * cuts + 100
    samples, wagons, points, sections = [], [], [], []
    since = np.arange(0, STOP_M / SPEED + 0.1, 0.5)
    for cut in range(1, cuts + 1):
        track = tracks if cut == 2 else 1 + 7 * (cut - 1) % tracks
        rows = np.zeros(len(since), CUT_SAMPLE)
        rows["t"], rows["head_m"] = 10 * cut + since, SPEED * since
        rows["tail_m"] = rows["head_m"] - LENGTH_M
        rows["cut"], rows["speed"], rows["track"] = cut, SPEED, track
        samples.append(rows)
        for number in plan.route(track):
            section = plan.sections[number]
            enters = 10 * cut + section.start_m / SPEED
            leaves = 10 * cut + (section.end_m + LENGTH_M) / SPEED
            sections += [(enters, number, 1), (leaves, number, 0)]
            if section.point is not None:
                way = plan.points[section.point].way_to(track)
                points += [(enters - 1, section.point, 0), (enters - 0.4, section.point, way)]
        wagons += [
            SortedWagon(
                train=1 + (cut - 1) // train_cuts,
                name=f"{cut:07}{place}",
                axles=4,
                planned_track=1 if cut == 2 else track,
                reported_track=track,
                remark="the point was jammed" if cut == 2 else "",
                cut=cut,
                track=track,
                coupling_speed={3: 2.0, 4: None}.get(cut, 1.2),
            )
            for place in (1, 2)
        ]
    record = YardRecord(
        name="made up",
        description="",
        engine="model",
        seed=1,
        notice="",
        facts=(),
        seconds=seconds,
        replayed_seconds=seconds,
        plan=plan,
        track_end_m=800,
        retarders=((1, 12, 30), *((track, 290, 310) for track in range(1, tracks + 1))),
        cuts=np.sort(np.concatenate(samples), order="t"),
        points=np.array(points, CHANGE),
        sections=np.array(sections, CHANGE),
        wagons=tuple(wagons),
        events=(
            *(YardEvent(t=10 * n, kind="cut", text=f"cut {n} leaves") for n in range(1, cuts + 1)),
            YardEvent(t=27, kind="misrouted", text="cut 2 goes wrong", alarm=True),
        ),
        outcomes=(Outcome(expectation="no wagon is miscounted", met=True, found="none was"),),
    )
    return replace(record, **changes)
