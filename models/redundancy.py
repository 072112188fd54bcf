"""The architectures in which lanes check each other."""

from dataclasses import dataclass

from cabsig.models.errors import CabsigError

# Outputs for which a restarted lane runs without a vote: 8.2 s of reports.
TRIAL = 1024
# How often one lane may get its vote back between resets. A lasting fault can keep quiet through
# any trial, and with a vote it waits for the same fault in another lane.
READMISSIONS = 2


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """A voting scheme, such as 2oo3: a word counts if both lanes of any of the `pairs` give it.

    `readmits` says that a lane which was shut out gets another trial, up to `READMISSIONS`.
    """

    name: str
    pairs: tuple[tuple[int, int], ...]
    readmits: bool = False

    @property
    def lanes(self) -> int:
        return 1 + max(map(max, self.pairs))


ARCHITECTURES = {
    architecture.name: architecture
    for architecture in (
        # No protection at all: what the others are measured against.
        Architecture(name="1oo1", pairs=((0, 0),)),
        Architecture(name="2oo2", pairs=((0, 1),)),
        Architecture(name="2oo3", pairs=((0, 1), (0, 2), (1, 2)), readmits=True),
        Architecture(name="2oo4", pairs=((0, 1), (2, 3))),
    )
}
MOST_LANES = max(architecture.lanes for architecture in ARCHITECTURES.values())


def find_architecture(name: str) -> Architecture:
    if name not in ARCHITECTURES:
        raise CabsigError(f"no redundancy named {name!r}; choose from {', '.join(ARCHITECTURES)}")
    return ARCHITECTURES[name]
