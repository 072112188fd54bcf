"""Twin of the reporter: from reports to CAN frames."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cabsig.models.common.layout import Records
from cabsig.models.interface import (
    ALSN_CARRIERS,
    REPORT,
    STAMP_BITS,
    STATUS,
    WORD,
    Settings,
)
from cabsig.models.protocol.can.contents import (
    CYCLE_REPORTS,
    DUE_REPORTS,
    SENDING_ORDER,
    UNWATCHED,
    ReporterSetup,
    code_of,
    flatten,
    health_code_of,
    state_fields,
)
from cabsig.models.protocol.can.database import COMPANION, HEALTH_FRAME, STATE, definition, encode
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE

_NO_WORD = dict.fromkeys(flatten(WORD, WORD.zeros(1)), 0)


class SentFrame(NamedTuple):
    """A frame, and the report that caused it, counted from zero since reset."""

    report: int
    identifier: int
    data: bytes

    @property
    def t(self) -> float:
        return (self.report + 1) * REPORT_SAMPLES / SAMPLE_RATE


def sound_status(**changes: int) -> Records:
    """The status of a device that has passed its self-test, to stand for any number of reports."""
    status = STATUS.zeros(1)
    for name, value in {"self_test_passed": 1, **changes}.items():
        status[name] = value
    return status


def _due_after(report: int) -> int:
    place = report % CYCLE_REPORTS
    return report + min((due - place - 1) % CYCLE_REPORTS + 1 for due in DUE_REPORTS)


class ReporterTwin(ReporterSetup):
    """The source of the CAN frames. Only reports that are sent cost more than a comparison.

    `status` holds one `STATUS` record for each report, or one for all; by default a sound one.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reports = self._next_due = 0
        self._last_sent: dict[str, int] = {}
        self._overdue = False
        # The word and settings that `_last_sent` holds, while it holds a sound device's.
        self._steady: tuple[bytes, Settings] | None = None
        self._last_data: dict[str, bytes] = {}

    def feed(
        self,
        reports: Records,
        status: Records | None = None,
        *,
        alsn_carrier: ArrayLike,
        busy: ArrayLike = False,
        coil_silent: ArrayLike = False,
    ) -> list[SentFrame]:
        """`busy` marks the reports that come while earlier frames still wait for the bus."""
        self._steady = None
        ports = {"carrier_setting": alsn_carrier, "coil_silent": coil_silent}
        chosen = self._choose(reports, status, ports, busy)
        return [frame for index, fields in chosen for frame in self._frames(index, fields)]

    def feed_words(
        self, words: Records, settings: Settings, status: Records | None = None
    ) -> list[SentFrame]:
        """The frames for the words of sound lanes, which are sealed only if they are sent."""
        raw = words.tobytes()
        word, set_to = self._steady or (b"", None)
        if status is None and set_to is settings and raw == word * len(words):
            return self._repeat(len(words))
        reports = REPORT.zeros(len(words))
        reports["word"], reports["alsen_swap"] = words, settings.alsen_swap
        reports["stamp"] = (self._reports + np.arange(len(words))) % (1 << STAMP_BITS)
        ports = {"carrier_setting": ALSN_CARRIERS.index(settings.alsn_carrier), "coil_silent": 0}
        frames: list[SentFrame] = []
        for index, fields in self._choose(reports, status, ports, False):
            frames += self._frames(index, fields | {"code": code_of(fields)})
        self._steady = (raw[-words.itemsize :], settings) if raw and status is None else None
        return frames

    def _repeat(self, count: int) -> list[SentFrame]:
        """For reports with no news: the last frames again when due, with a new stamp."""
        first, self._reports = self._reports, self._reports + count
        frames = []
        while self._next_due < first:
            self._next_due = _due_after(self._next_due)
        while (index := self._next_due) < self._reports:
            self._next_due = _due_after(index)
            fields = self._last_sent | {"stamp": index % (1 << STAMP_BITS)}
            fields["code"] = code_of(fields)
            fields["health_code"] = health_code_of(fields)
            self._last_data |= {name: encode(name, fields) for name in (COMPANION, HEALTH_FRAME)}
            for name, data in self._last_data.items():
                frames.append(SentFrame(index, definition(name).frame_id, data))
        return frames

    def _choose(
        self,
        reports: Records,
        status: Records | None,
        ports: Mapping[str, ArrayLike],
        busy: ArrayLike,
    ) -> list[tuple[int, dict[str, int]]]:
        """The reports to send, each with its index and all its fields."""
        count, first = len(reports), self._reports
        if not count:
            return []
        self._reports += count
        columns = flatten(REPORT, reports) | dict(ports)
        columns |= flatten(STATUS, sound_status() if status is None else status)
        matrix = np.empty((len(columns), count), np.int32)
        for row, column in zip(matrix, columns.values(), strict=True):
            row[:] = column
        watched = [name not in UNWATCHED for name in columns]
        waiting = np.broadcast_to(np.asarray(busy, bool), count)
        due = np.isin((first + np.arange(count)) % CYCLE_REPORTS, DUE_REPORTS)

        worth_a_look = due.copy()
        worth_a_look[0] = True
        worth_a_look[1:] |= (matrix[:, 1:] != matrix[:, :-1])[watched].any(axis=0) | waiting[:-1]
        chosen = []
        for index in np.flatnonzero(worth_a_look).tolist():
            fields = dict(zip(columns, matrix[:, index].tolist(), strict=True))
            news = fields | dict.fromkeys(UNWATCHED, 0)
            self._overdue |= bool(due[index])
            if not waiting[index] and (self._overdue or news != self._last_sent):
                self._overdue, self._last_sent = False, news
                chosen.append((first + index, fields))
        return chosen

    def _frames(self, index: int, fields: Mapping[str, int]) -> Iterator[SentFrame]:
        word = fields if fields["self_test_passed"] else _NO_WORD
        state = state_fields(self._indicator, word, fields["carrier_setting"])
        plain = {**fields, **self._identity, "health_code": health_code_of(fields)}
        for name in SENDING_ORDER:
            data = self._last_data[name] = encode(name, state if name == STATE else plain)
            yield SentFrame(index, definition(name).frame_id, data)
