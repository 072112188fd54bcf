"""What can be at the far end of a serial port, for tests of the host."""

import os
import select
import threading
import tty
from contextlib import suppress

import numpy as np

from cabsig.models.interface import REPORT, STATUS, Design, Settings
from cabsig.models.protocol.serial_link import (
    REPORT_BYTES,
    FrameDecoder,
    Kind,
    encode_frame,
    identity,
)
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports


class Cable:
    """A port that passes what is written through `outward`, then to `board` if there is one.

    The board's answers come back through `inward`. Without a board, `outward` gives the answers
    itself, and is called even when nothing was written. Raising EOFError pulls the cable.
    """

    def __init__(self, outward=bytes, inward=bytes, board=None):
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.port = os.ttyname(self._near)
        self._board = board and os.open(board.port, os.O_RDWR | os.O_NOCTTY)
        self._outward, self._inward = outward, inward
        self._done = False
        self._thread = threading.Thread(target=self._carry)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done = True
        self._thread.join()

    def _carry(self):
        ends = [end for end in (self._far, self._board) if end]
        try:
            while not self._done:
                ready = select.select(ends, [], [], 0.008)[0]
                data = {end: os.read(end, 4096) if end in ready else b"" for end in ends}
                answer = self._outward(data[self._far])
                if self._board:
                    os.write(self._board, answer)
                    answer = self._inward(data[self._board])
                with suppress(BlockingIOError):
                    os.write(self._far, answer)
        except EOFError:
            pass
        finally:
            for end in (*ends, self._near):
                os.close(end)


class StandIn:
    """Not the gateware: the twin behind the link's frames, to show faults that a test chooses.

    `spoil(number, report)` may change each report. `live` holds the samples at its own input.
    """

    def __init__(self, design=None, *, spoil=lambda number, report: None, live=(), **status):
        self.design, self._spoil = design or Design(), spoil
        self.status = dict.fromkeys(STATUS.fields, 0) | {"self_test_passed": 1} | status
        self.commands, self.coil_silent = [], False
        self.asked_when_quiet, self._last_ask = 0, None
        self._live = list(np.reshape(live, (-1, 64)))
        self._twin, self._decoder = LaneTwin(self.design, Settings()), FrameDecoder()
        LaneTwin(self.design, Settings()).feed(np.zeros(8000, np.int16))  # Loads its loops now.
        self._settings, self._count, self._sequence = Settings().pack(), 0, None

    def __call__(self, data):
        answer = b"".join(map(self._answer, self._decoder.feed(data)))
        if self.commands and not self.status["host_fed"]:
            blocks, self._live = self._live[:20], self._live[20:]
            answer += b"".join(self._report(Kind.LIVE_REPORT, 0, block) for block in blocks)
        return answer

    def _answer(self, frame):
        kind, sequence, body = Kind(frame[0]), frame[1], frame[2:]
        if kind == Kind.SAMPLES:
            if not self.status["host_fed"] or sequence != (self._sequence + 1) % 256:
                return b""
            self._sequence = sequence
            return self._report(kind, sequence, np.frombuffer(body, ">i2").astype(np.int16))
        argument = int.from_bytes(body[:2])
        self.commands.append((kind, argument))
        if kind == Kind.ASK and not self._live and sequence != self._last_ask:
            self.asked_when_quiet, self._last_ask = self.asked_when_quiet + 1, sequence
        if kind in (Kind.RESET, Kind.GO_LIVE):
            self.status["host_fed"], self._sequence = kind == Kind.RESET, sequence
        if kind in (Kind.RESET, Kind.GO_LIVE, Kind.TUNE):
            self._settings = argument
        return self._frame(kind, sequence, identity(self.design))

    def _report(self, kind, sequence, block):
        [report] = sealed_reports(self._twin.feed(block), self._count, False)
        self._spoil(self._count, report)
        self._count += 1
        bits = REPORT.pack(report) | self.coil_silent << REPORT.width
        return self._frame(kind, sequence, bits.to_bytes(REPORT_BYTES, "little"))

    def _frame(self, kind, sequence, rest):
        state = [STATUS.pack(self.status), self._settings]
        return encode_frame(bytes([kind, sequence, *state]) + rest)
