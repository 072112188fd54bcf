"""Twin of the ALS-EN tuner, which holds the tuning rules of `meaning.py` as two sets of pairs."""

from itertools import product

from cabsig.models.common.layout import Layout, Records
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSEN_VERDICT, Design
from cabsig.models.meaning import AlsenTable, Interpreter, SyncGroup, sg_refusal

# `sg` is that of the block where reception starts. `standing` says that the train cannot have left
# its block. Without `enabled` every message passes.
TUNING = Layout(enabled=1, sg=4, standing=1)
# With `refused` the verdict is zero. `boundary` marks the one item that enters a new block.
TUNED = Layout(verdict=ALSEN_VERDICT, refused=1, boundary=1)

_PARITIES = ("even", "odd")
# The SG rows of the example table, for a tuner that is given no other.
EXAMPLE_PLACES = AlsenTable(
    name="cabsig example",
    example=True,
    kk={},
    sg={
        sg: SyncGroup(
            route=route,
            direction=direction,
            track=track,
            block=block,
            next=frozenset({sg ^ 0b0001, sg ^ 0b1001}),
        )
        for sg, (route, direction, track, block) in enumerate(
            product(("straight", "diverging"), _PARITIES, _PARITIES, _PARITIES)
        )
    },
)

Pairs = set[tuple[int, int]]


def check_tuning(design: Design, table: AlsenTable, sg: int | None = None) -> None:
    """Fails unless the design's lanes can hold a tuner that starts from `sg`."""
    if "alsen" not in design.channels:
        raise CabsigError("the tuning is of ALS-EN; add alsen to the channels")
    Interpreter(table, tuning=sg)


def tuning_rules(table: AlsenTable) -> tuple[Pairs, Pairs]:
    """The pairs (tuning, SG heard) that stay in the block, and those that enter the next."""
    pairs = list(product(table.sg, repeat=2))
    return (
        {(here, heard) for here, heard in pairs if not sg_refusal(table, here, heard, moved=False)},
        {(here, heard) for here, heard in pairs if heard in table.sg[here].next},
    )


class TunerTwin:
    """An enabled tuner that starts in the block of `sg`."""

    def __init__(self, table: AlsenTable, sg: int, *, standing: bool = False) -> None:
        self._known, self._here, self._standing = table.sg, sg, standing
        self._stays, self._enters = tuning_rules(table)

    def feed(self, verdicts: Records) -> Records:
        tuned = TUNED.zeros(len(verdicts))
        tuned["verdict"] = verdicts
        for index, (valid, _, sg) in enumerate(verdicts.tolist()):
            if valid and sg in self._known:
                enters = (self._here, sg) in self._enters and not self._standing
                if enters or (self._here, sg) in self._stays:
                    self._here, tuned["boundary"][index] = sg, enters
                else:
                    tuned[index] = ((0, 0, 0), 1, 0)
        return tuned
