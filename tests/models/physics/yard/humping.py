"""Works a `World` with a signalman who sees the truth, so that the physics can be judged alone."""

import numpy as np

from cabsig.models.protocol.yard.interface import NODE_POINTS, STEP_TICKS


class Signalman:
    """Throws each point for the next cut as soon as the one before has left the point's section.

    `spare` gathers, for each cut and point, the seconds from then until the cut is in the plain
    section next to the point's: after that there would be no time for a jam and its reversal.
    """

    def __init__(self, world):
        self.world = world
        self.drives = np.zeros((STEP_TICKS, world.plan.nodes * NODE_POINTS), np.uint8)
        self.spare = []

    def sort(self, tasks, dragging=None, watch=lambda: None):
        world, plan = self.world, self.world.plan
        world.bring([task.wagons for task in tasks], dragging)
        own = [point.section for point in plan.points]
        near = [plan.sections[section].behind for section in own]
        ways = [
            [
                p.way_to(task.track)
                for task in tasks
                if task.track in plan.sections[p.section].tracks
            ]
            for p in plan.points
        ]
        freed, neared = [[] for _ in own], [[] for _ in own]
        self.drives[:, : len(own)] = [queue[0] if queue else 0 for queue in ways]
        before, deadline = world.occupied.copy(), world.t + 3600
        while not world.cleared:
            assert world.t < deadline
            world.step(self.drives, True)
            watch()
            if world.occupied.tobytes() == before.tobytes():
                continue
            for point in np.flatnonzero(world.occupied[near] > before[near]):
                neared[point].append(world.t)
            for point in np.flatnonzero(world.occupied[own] < before[own]):
                freed[point].append(world.t)
                self.drives[:, point] = [*ways[point], 0][min(len(freed[point]), len(ways[point]))]
            before = world.occupied.copy()
        world.roll_out()
        for left, came in zip(freed, neared, strict=True):
            self.spare += [b - a for a, b in zip(left, came[1:], strict=False)]
        return world.outcomes()
