"""What the hump's operator can see from the desk: the crest, and nothing before or beyond it."""

from collections.abc import Sequence

from cabsig.models.yard.desk import CrestView
from cabsig.models.yard.world_truth import Passage


def look_at_crest(uncoupled: int, passages: Sequence[Passage], *, miscount: int = 0) -> CrestView:
    """Of one train. The tally of the wagons that have gone by is `miscount` too high."""
    return CrestView(uncoupled, gone=sum(passage.wagons for passage in passages) + miscount)
