"""The track circuits as last reported, and the stretches of occupied ones that they form."""

from cabsig.models.railway.yard_plan import Plan


class Sections:
    """The state of every track circuit. A silent node's sections are `unseen`: no cut can be
    followed over them, no point thrown.

    `ways` holds how each point lies, and is kept while the point's section is occupied.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.occupied: set[int] = set()
        self.unseen = set(range(len(plan.sections)))
        self.faulty: set[int] = set()
        # A node names only its first fault, so the inputs after that one may have faults too.
        self.suspect: set[int] = set()
        self.unexplained: set[int] = set()
        self.occupied_at = [0.0] * len(plan.sections)
        # When the head or the tail of a cut last came into each.
        self.moved_at = [0.0] * len(plan.sections)
        self.ways = [0] * len(plan.points)

    def blind(self, number: int) -> bool:
        """Whether it may show occupied with no counted cut in it."""
        return number in self.suspect or number in self.unexplained

    def onward(self, number: int) -> int | None:
        """Where a cut goes next: nowhere from a sorting track or a point that is not detected."""
        section = self.plan.sections[number]
        if section.point is None:
            return section.onward[0] if section.onward else None
        way = self.ways[section.point]
        return section.onward[way - 1] if way else None

    def ahead(self, number: int) -> list[int]:
        """The occupied sections that follow this one without a gap, nearest first."""
        found = []
        onward = self.onward(number)
        while onward is not None and onward in self.occupied:
            found.append(onward)
            onward = self.onward(onward)
        return found

    def behind(self, number: int) -> list[int]:
        """The occupied sections that lead to this one without a gap, nearest first."""
        found = []
        behind = self.plan.sections[number].behind
        while behind is not None and behind in self.occupied and self.onward(behind) == number:
            found.append(behind)
            number, behind = behind, self.plan.sections[behind].behind
        return found

    def stretch(self, number: int) -> list[int]:
        """The whole stretch that holds this section, foremost first."""
        return [*reversed(self.ahead(number)), number, *self.behind(number)]
