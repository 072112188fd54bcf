"""Twins of the peak picker and of the confirmer."""

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.interface import CDMA_VERDICT
from cabsig.models.sampling import DECIMATION, REPORT_SAMPLES
from cabsig.models.twins.cdma.streams import FRAME_LOOKS, MATCH
from cabsig.models.twins.chain import StageTwin

ITEMS_PER_REPORT = REPORT_SAMPLES // DECIMATION
FRAMES_TO_ACCEPT = 4
SLACK_LOOKS = 4  # A frame matches at neighbouring looks too, and which is best varies.
LOST_LOOKS = 3 * FRAME_LOOKS + 2 * SLACK_LOOKS  # Two frames may be missed, but not three.
# After a signal ends, the notches can ring with enough of it to be found, though not to be sure.
DOUBT_LOOKS = 6 * FRAME_LOOKS + 2 * SLACK_LOOKS


@kernel
def _pick(state: Records, matches: Records, out: Records) -> None:
    s = state[0]
    for n, match in enumerate(matches):
        item = out[n]
        item.fresh = match.fresh
        if not match.fresh:
            continue
        if match.found and (not s.wait or match.errors < s.errors):
            s.sure, s.row, s.command, s.errors = match.sure, match.row, match.command, match.errors
            s.wait = SLACK_LOOKS
        elif s.wait:
            s.wait -= 1
            if not s.wait:
                item.found, item.sure, item.errors = 1, s.sure, s.errors
                item.row, item.command = s.row, s.command


class PeakPickerTwin(StageTwin):
    """Of matches within a chip of each other, passes on the one with the fewest errors."""

    def __init__(self) -> None:
        super().__init__(_pick, MATCH, new_state("wait", "sure", "row", "command", "errors"))


@kernel
def _confirm(state: Records, matches: Records, out: Records, wanted: int, frames: int) -> None:
    s = state[0]
    written = 0
    for match in matches:
        if match.fresh:
            same = match.row == s.row and match.command == s.command
            age, s.age = s.age, min(s.age + 1, LOST_LOOKS)
            if age == LOST_LOOKS or s.doubt == DOUBT_LOOKS:
                s.frames = 0
            s.doubt = 0 if match.sure else min(s.doubt + 1, DOUBT_LOOKS)
            if s.frames == frames and match.found and same:
                s.age = 0
            elif match.sure and (s.frames < frames or age >= FRAME_LOOKS + SLACK_LOOKS):
                on_time = FRAME_LOOKS - 1 - SLACK_LOOKS <= age < FRAME_LOOKS + SLACK_LOOKS
                s.frames = s.frames + 1 if same and on_time else 1
                s.row, s.command, s.age = match.row, match.command, 0
        s.items += 1
        if s.items == ITEMS_PER_REPORT:
            if s.frames == frames and wanted in (-1, s.row):
                verdict = out[written]
                verdict.valid, verdict.row, verdict.command = 1, s.row, s.command
            s.items = 0
            written += 1


class CdmaConfirmerTwin:
    """The repetition check. With a `row`, messages on the others are followed but not reported."""

    def __init__(self, row: int | None = None, *, frames: int = FRAMES_TO_ACCEPT) -> None:
        self.row = row
        self._frames = frames
        self._state = new_state("row", "command", "frames", "age", "doubt", "items")

    def feed(self, matches: Records) -> Records:
        out = CDMA_VERDICT.zeros((int(self._state["items"][0]) + len(matches)) // ITEMS_PER_REPORT)
        wanted = -1 if self.row is None else self.row
        _confirm(self._state, matches, out, wanted, self._frames)
        return out
