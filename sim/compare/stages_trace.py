"""The streams in the rtl engine's trace, each laid beside what the twin expects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cabsig.hdl.bitfields import Field
from cabsig.hdl.lanes import LANE_NAMES
from cabsig.models.layout import Records
from cabsig.models.sampling import REPORT_SAMPLES
from cabsig.sim.compare.stages_twin import REPORT_STREAM, Expected
from cabsig.sim.compare.streams import (
    FieldValues,
    Integers,
    Pairs,
    Stream,
    StreamDifference,
    Values,
)
from cabsig.sim.engines.rtl_build import Probe
from cabsig.sim.vcd_writer import SAMPLE_NS

Rows = NDArray[np.uint8]

_OUTSIDE_LANES = {("receiver", "o"): REPORT_STREAM, ("receiver", "redundant", "o"): "voter"}
# Items that one sample completes are shown this far apart, as long as they fit in its period.
_BURST_NS = SAMPLE_NS // 16


class ProbedStream:
    """One stream of the gateware. `count` is the items expected of it so far."""

    def __init__(self, probe: Probe) -> None:
        fields = [replace(field, path=field.path[1:]) for field in probe.fields]
        self.stream = Stream(_stage_name(probe.path), fields)
        self.count = 0
        self._transfer_bit = probe.transfer_bit

    def transfers(self, rows: Rows) -> NDArray[np.bool_]:
        byte, bit = divmod(self._transfer_bit, 8)
        return rows[:, byte] & 1 << bit != 0

    def pair(self, rows: Rows, reports: Integers, expected: Expected, first_sample: int) -> Pairs:
        """`reports` says for each row which of the block's reports was then being worked on.

        A report needs every item before it, so items are paired report by report. One too few or
        too many then shows where it happens, even amid equal values.
        """
        fields, moving = self.stream.fields, np.flatnonzero(self.transfers(rows))
        wanted_slots = _slots(expected.samples // REPORT_SAMPLES)
        given_slots = _slots(reports[moving])
        slots = np.union1d(wanted_slots, given_slots)
        is_expected, is_given = np.isin(slots, wanted_slots), np.isin(slots, given_slots)

        wanted = np.zeros((len(slots), len(fields)), np.int64)
        given = np.zeros_like(wanted)
        wanted[is_expected] = _columns(expected.items, fields)
        given[is_given] = _read(rows[moving], fields)
        samples = ((slots >> 32) + 1) * REPORT_SAMPLES - 1  # Where an extra item is put.
        samples[is_expected] = expected.samples
        within_sample = np.minimum(_ranks(samples) * _BURST_NS, SAMPLE_NS - 1)
        indices = self.count + np.cumsum(is_expected) - is_expected
        self.count += len(expected.items)
        return Pairs(
            stream=self.stream,
            times=(first_sample + samples) * SAMPLE_NS + within_sample,
            indices=indices,
            expected=wanted,
            actual=given,
            is_expected=is_expected,
            is_given=is_given,
        )

    def extra(self, row: Rows, index: int, time_ns: int) -> StreamDifference:
        """The item in one row, which came when none was due."""
        values = zip(self.stream.field_names, _read(row, self.stream.fields)[0], strict=True)
        fields = tuple(FieldValues(name, None, int(value)) for name, value in values)
        return StreamDifference(
            stream=self.stream.name, index=index, time_ns=time_ns, kind="extra", fields=fields
        )


def _stage_name(path: tuple[str, ...]) -> str:
    if path in _OUTSIDE_LANES:
        return _OUTSIDE_LANES[path]
    inside = path[path.index(LANE_NAMES[0]) + 1 :] if LANE_NAMES[0] in path else path
    return ".".join(inside).removesuffix(".o")


def _ranks(groups: Integers) -> Integers:
    """The place of each number, in a sorted array, among those equal to it."""
    return np.arange(len(groups)) - np.searchsorted(groups, groups)


def _slots(reports: Integers) -> Integers:
    """For each item one number, which sorts by report and then by place in the report."""
    return reports << 32 | _ranks(reports)


def _columns(items: Records, fields: Sequence[Field]) -> Values:
    columns = []
    for field in fields:
        column = items
        for key in field.path:
            column = column[key]
        columns.append(column)
    return np.column_stack(columns)


def _read(rows: Rows, fields: Sequence[Field]) -> Values:
    values = np.zeros((len(rows), len(fields)), np.int64)
    for column, field in zip(values.T, fields, strict=True):
        first, shift = divmod(field.offset, 8)
        for byte in range((shift + field.width + 7) // 8):
            column |= rows[:, first + byte].astype(np.int64) << 8 * byte
        column[:] = column >> shift & (1 << field.width) - 1
        if field.signed:
            column -= column >> field.width - 1 << field.width
    return values
