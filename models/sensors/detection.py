"""Train detection: a track relay for each block, and a tag reader at each signal.

Block i ends at signal i, which stands at `signals_m[i]`.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

from cabsig.models.radio.wayside_messages import TagRead


def relays_down(
    signals_m: Sequence[float], extents: Iterable[tuple[float, float]], broken: Iterable[int]
) -> set[int]:
    """The blocks that are shunted by any of the (tail, head) `extents`, or have a broken rail."""
    blocks = set(broken)
    for tail_m, head_m in extents:
        last = min(bisect_right(signals_m, head_m), len(signals_m) - 1)
        blocks.update(range(bisect_right(signals_m, tail_m), last + 1))
    return blocks


def tag_reads(signals_m: Sequence[float], tail_m: float, head_m: float) -> list[TagRead]:
    """All that the readers have seen of one train. `tail_m` is its last wagon, coupled or not."""
    return [
        TagRead(signal, tail)
        for tail, place_m in ((False, head_m), (True, tail_m))
        for signal in range(bisect_right(signals_m, place_m))
    ]
