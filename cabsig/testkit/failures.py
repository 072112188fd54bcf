"""A bench's wrong, missing or extra item, reported as `cabsig compare` reports one."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.compare.side_by_side import open_side_by_side, save_file_of
from cabsig.sim.compare.streams import ItemPairs, Stream, Values
from cabsig.testkit.payloads import Fields

# An item's time in nanoseconds, then the expected and the actual bits, or None if absent.
Compared = tuple[float, int | None, int | None]


def explain(name: str, fields: Fields, index: int, items: Sequence[Compared]) -> str:
    """One line on the last of `items`, which has this `index`, and waveforms of them all."""
    stream = Stream(name, fields)
    times, expected, actual = zip(*items, strict=True)
    pairs = ItemPairs(
        stream=stream,
        times=np.rint(times).astype(np.int64),
        indices=np.arange(index + 1 - len(items), index + 1),
        expected=_values(fields, expected),
        actual=_values(fields, actual),
        is_expected=np.array([bits is not None for bits in expected]),
        is_given=np.array([bits is not None for bits in actual]),
    )
    difference = pairs.first_difference()
    assert difference is not None
    folder = Path(os.environ.get("CABSIG_DIFFERENCES", "build/differences")).absolute()
    test = os.environ.get("PYTEST_CURRENT_TEST", "bench").removesuffix(" (call)")
    # The cases of one bench share a time axis, so the time keeps their files apart.
    seed = os.environ.get("COCOTB_RANDOM_SEED", "")
    stem = re.sub(r"\W+", "_", f"{test[-150:]} {seed} {name} {difference.time_ns}ns")
    path = folder / f"{stem}.vcd"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with open_side_by_side(path, [stream], f"bench {test}") as waves:
            waves.write([pairs])
            waves.mark(difference)
    except (OSError, CabsigError) as error:
        return f"{difference} (no waveforms: {error})"
    return f"{difference} (see {save_file_of(path)})"


def _values(fields: Fields, items: Sequence[int | None]) -> Values:
    # Python's integers, because a port's field may be wider than a machine word.
    return np.array([[field.read(bits or 0) for field in fields] for bits in items], object)
