"""The host's side of the serial link, without the port or the clock."""

from collections import deque
from itertools import islice, takewhile
from typing import NamedTuple

from cabsig.models.common.blocks import BlockCutter
from cabsig.models.common.layout import Records
from cabsig.models.interface import ALSN_CARRIERS, REPORT, SETTINGS, STATUS, Design, Settings
from cabsig.models.protocol.serial_link import (
    HEADER_BYTES,
    REPORT_BYTES,
    REQUEST_SLOTS,
    SEQUENCES,
    STATE_BYTES,
    WINDOW,
    FrameDecoder,
    Kind,
    command_request,
    read_identity,
    samples_request,
)
from cabsig.models.sampling import REPORT_SAMPLES, Samples


class _Request(NamedTuple):
    kind: Kind
    sequence: int
    frame: bytes


class Host:
    """The host's protocol machine: it queues requests, and reads what a device sends.

    Write what `outgoing` returns and pass what arrives to `receive`, until `answered`. When no
    answer has come for a while, call `resend`. Each report comes out once and in order. `design` is
    None until the first answer; from then on `status` and `settings` are the latest. `replies`
    counts all that were intact, in turn or not. `coil_silent` came with the last report.

    A `first_sequence` that differs between runs keeps an earlier run's late replies apart. A
    `window` of `REQUEST_SLOTS` cannot overrun the device however slow its receiver is, and is the
    most that a folded one gets.
    """

    def __init__(self, *, first_sequence: int = 0, window: int = WINDOW) -> None:
        if not 1 <= window <= WINDOW:
            raise ValueError(f"window = {window} is not from 1 to {WINDOW}")
        self.design: Design | None = None
        self.replies = 0
        self.coil_silent = False
        self._state = bytes(STATE_BYTES)
        self._window = window
        self._decoder = FrameDecoder()
        self._next_command = first_sequence % SEQUENCES
        self._last_block = 0
        self._unanswered: deque[_Request] = deque()
        self._in_flight = 0
        self._doubtful = False
        self._cutter = BlockCutter(REPORT_SAMPLES)

    @property
    def unanswered(self) -> int:
        """How many commands and whole blocks of samples still lack their reply."""
        return len(self._unanswered)

    @property
    def answered(self) -> bool:
        return not self._unanswered

    @property
    def status(self) -> dict[str, bool]:
        status = STATUS.unpack([self._state[0]])[0]
        return {name: bool(status[name]) for name in STATUS.fields}

    @property
    def settings(self) -> Settings:
        fields = SETTINGS.unpack([self._state[1]])[0]
        return Settings(
            alsen_swap=bool(fields["alsen_swap"]),
            alsn_carrier=ALSN_CARRIERS[fields["alsn_carrier"]],
            cdma_row=int(fields["cdma_row"]) if fields["cdma_row_fixed"] else None,
        )

    def ask(self) -> None:
        """Changes nothing, but is answered with design, status and settings like any command."""
        self._command(Kind.ASK)

    def reset(self, settings: Settings) -> None:
        """Restarts the receiver, which from then on takes its samples from `queue`."""
        self._last_block, self._cutter = self._next_command, BlockCutter(REPORT_SAMPLES)
        self._command(Kind.RESET, settings.pack())

    def go_live(self, settings: Settings) -> None:
        """Restarts the receiver on the board's own input."""
        self._command(Kind.GO_LIVE, settings.pack())

    def tune(self, settings: Settings) -> None:
        """Changes the settings after the whole blocks queued so far, without a restart."""
        self._command(Kind.TUNE, settings.pack())

    def transmit(self, transmission: int) -> None:
        self._command(Kind.TRANSMIT, transmission)

    def queue(self, samples: Samples) -> None:
        """Adds samples to send. Those short of a whole block wait for the next call."""
        for block in self._cutter.feed(samples):
            self._last_block = sequence = (self._last_block + 1) % SEQUENCES
            frame = samples_request(sequence, block)
            self._unanswered.append(_Request(Kind.SAMPLES, sequence, frame))

    def abandon(self) -> None:
        """Forgets the unanswered requests. More samples then need another reset."""
        self._unanswered.clear()
        self._in_flight = 0

    def outgoing(self) -> bytes:
        """The requests that may be written now."""
        most = REQUEST_SLOTS if self.design and self.design.folded else WINDOW
        window = list(islice(self._unanswered, min(self._window, most)))
        blocks = list(takewhile(lambda request: request.kind == Kind.SAMPLES, window))
        # A command goes alone: a repeat of it behind later requests would act out of turn.
        allowed = blocks or window[:1]
        frames = [request.frame for request in allowed[self._in_flight :]]
        if self._doubtful and blocks:
            # A device that has restarted ignores samples, but its status gives it away.
            frames.insert(0, command_request(Kind.ASK, (self._next_command - 1) % SEQUENCES))
        self._in_flight, self._doubtful = len(allowed), False
        return b"".join(frames)

    def resend(self) -> None:
        """Makes `outgoing` start again from the oldest request without a reply."""
        self._in_flight, self._doubtful = 0, True

    def receive(self, data: bytes) -> Records:
        """The reports that these bytes complete, live or on queued samples, as `REPORT` records."""
        reports = []
        for frame in self._decoder.feed(data):
            (kind, sequence), body = frame[:HEADER_BYTES], frame[HEADER_BYTES:]
            state, rest = body[:STATE_BYTES], body[STATE_BYTES:]
            is_report = kind in (Kind.SAMPLES, Kind.LIVE_REPORT)
            # A port that echoes gives back the request, which has a zero for the version.
            if len(rest) != REPORT_BYTES if is_report else kind > max(Kind) or not any(rest):
                continue
            self.replies += kind != Kind.LIVE_REPORT
            awaited = not self.answered and self._unanswered[0][:2] == (kind, sequence)
            if awaited:
                if not is_report:
                    self.design = read_identity(rest)
                self._unanswered.popleft()
                self._in_flight = max(self._in_flight - 1, 0)
            # What comes before the first answer may have lain in a buffer for any length of time.
            if self.design is not None:
                self._state = state
                if is_report and (awaited or kind == Kind.LIVE_REPORT):
                    reports.append(int.from_bytes(rest, "little"))
                    self.coil_silent = bool(reports[-1] >> REPORT.width & 1)
        return REPORT.unpack(reports)

    def _command(self, kind: Kind, argument: int = 0) -> None:
        sequence, self._next_command = self._next_command, (self._next_command + 1) % SEQUENCES
        self._unanswered.append(_Request(kind, sequence, command_request(kind, sequence, argument)))
