"""Rows of numbers, from text or from an array, as evenly spaced samples."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.recording import Chunk
from cabsig.sim.formats.recording.source import SampleSource, settle_rate
from cabsig.sim.formats.recording.table.clock import Clock, Rows, find_clock, interpolate

# Times with no unit that give less than this are more likely milliseconds or row numbers.
_LOWEST_BELIEVED_RATE = 100


class RowSource(SampleSource):
    """A source of samples whose rows each hold a place in the file, a time and the channels.

    `read` makes one pass. `place` is the word for a place: "line" or "sample".
    """

    def __init__(
        self, name: str, read: Callable[[], Iterable[Rows]], channels: int, place: str
    ) -> None:
        self.channels = channels
        self.remarks: list[str] = []
        self.resources = ExitStack()
        self.tick: float | None = None  # Seconds in a unit of the rows' times, if those count.
        self._name = name
        self._read = read
        self._where = f"{name}: {place}"
        self._place = place
        self._uneven: Clock | None = None
        self._over_range = False

    def follow_times(
        self, *, tick: float | None, stated: float | None, given: float | None
    ) -> None:
        """Sets the rate from the times, whose unit is `tick` seconds if the file says so."""
        try:
            clock = find_clock(self._where, self._read, tick=tick or 1.0, stated=stated)
        except CabsigError as fault:
            if given is None:
                raise
            self.rate = given
            cause = str(fault).removeprefix(f"{self._name}: ").partition(";")[0]
            self.remarks.append(f"{cause}; the rows are taken as evenly spaced, as --rate says")
            return
        if given is not None:
            if clock.even and tick:
                settle_rate(self._name, clock.rate, given)
            elif not clock.even or abs(clock.rate / given - 1) > 0.01:
                self.remarks.append("the times are set aside, and the rows are spaced by --rate")
            self.rate = given
            return
        if tick is None and clock.rate < _LOWEST_BELIEVED_RATE:
            if stated:
                self.rate = stated
                return
            raise CabsigError(
                f"{self._name}: its times step by {clock.step:.6g} and state no unit, so they are "
                "hardly seconds; give the sample rate with --rate HZ"
            )
        self.rate, self.frames, self.tick = clock.rate, clock.frames, tick or 1.0
        if not clock.even:
            self._uneven = clock
            self.remarks.append(
                f"its time steps are uneven, up to {clock.longest_seconds:.3g} s, so it was "
                f"interpolated at {clock.rate:g} Hz; --rate HZ takes the rows as evenly spaced"
            )

    def chunks(self) -> Iterator[Chunk]:
        if self._uneven:
            return interpolate(self.rows(), self._uneven)
        return (rows[:, 2:] for rows in self.rows())

    def close(self) -> None:
        self.resources.close()

    def rows(self) -> Iterator[Rows]:
        """One pass over the rows as they are, checked but not evened out."""
        lowest, highest = np.zeros((2, self.channels))
        for rows in self._read():
            values = rows[:, 2:]
            finite = np.isfinite(values)
            lowest = np.minimum(lowest, values.min(axis=0, where=finite, initial=0))
            highest = np.maximum(highest, values.max(axis=0, where=finite, initial=0))
            if not finite.all():
                self._report(rows)
                np.clip(values, lowest, highest, out=values)
            if self._uneven:
                # The reader refuses such values, but they must not overflow on the way there.
                np.clip(values, -1e100, 1e100, out=values)
            yield rows

    def _report(self, rows: Rows) -> None:
        missing = np.isnan(rows[:, 2:])
        # While another channel is sound, the reader refuses only if this one is chosen.
        for row in np.flatnonzero(missing.any(axis=1) if self._uneven else missing.all(axis=1))[:1]:
            raise CabsigError(
                f"{self._where} {rows[row, 0]:.0f}: holds NaN or nothing in place of a sample; "
                "mend or cut out that part"
            )
        over = np.flatnonzero(np.isinf(rows[:, 2:]).any(axis=1))
        if len(over) and not self._over_range:
            self._over_range = True
            self.remarks.append(
                f"is clipped: over-range marks, first at {self._place} {rows[over[0], 0]:.0f}, "
                "are read as the channel's extreme value"
            )
