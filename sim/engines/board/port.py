"""A board at the other end of a serial port: the link's host, with a port and a clock."""

import errno
import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import serial

from cabsig.models.common.keywords import formerly
from cabsig.models.common.layout import Records
from cabsig.models.errors import CabsigError
from cabsig.models.events import Event
from cabsig.models.interface import SEALED_CONTENT, Design
from cabsig.models.protocol.safety_code import safety_code
from cabsig.models.protocol.serial_link import BAUD, SEQUENCES
from cabsig.models.redundancy import MOST_LANES
from cabsig.sim.engines.board.host import Host

TIMEOUT_SECONDS = 3.0

# The silence after which requests are repeated, as a part of the timeout. It doubles with each
# repeat, and shrinks with each request that is answered.
_SHORTEST_WAIT = 1 / 30
_LONGEST_WAIT = 1 / 4
_RECOVERY = 0.98
_READ_SECONDS = 0.02
_BUSY = "is in use by another program; close that first"
_OPENING_PROBLEMS = {
    errno.ENOENT: "no such port; is the board plugged in? "
    "(python -m serial.tools.list_ports names the ports)",
    errno.EACCES: "you may not open this port; on Linux, join the group that owns it, "
    "usually dialout",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
}


class BoardError(CabsigError):
    """The failure of a run on a board. `events` were found before it, and not yet handed over."""

    events: Sequence[Event] = ()


def describe_design(design: Design) -> str:
    decider = f" with the {design.alsen_decider} decider" if "alsen" in design.channels else ""
    return f"{', '.join(design.channels)} in {design.redundancy}{decider}"


def is_sealed(report: np.void) -> bool:
    """Whether a report carries the safety code of its content."""
    return bool(safety_code(SEALED_CONTENT.pack(report)) == report["code"])


def lanes_shut_out(report: np.void) -> list[int]:
    return [lane for lane in range(MOST_LANES) if report["shut_out"] >> lane & 1]


class BoardPort:
    """A board's port: carries the requests in `host`, and gives up after `timeout` s of silence."""

    @formerly(patience="timeout")
    def __init__(self, name: str, *, timeout: float | None = None) -> None:
        if not name:
            raise CabsigError("a board needs --port, such as /dev/ttyUSB1 or COM4")
        self.name = name
        self.timeout = timeout or TIMEOUT_SECONDS
        self.host = Host(first_sequence=secrets.randbelow(SEQUENCES))
        self._heard_anything = False
        self._wait = _SHORTEST_WAIT
        try:
            self._serial = serial.Serial(
                name, BAUD, timeout=_READ_SECONDS, write_timeout=self.timeout, exclusive=True
            )
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None)
            other = os.strerror(number) if number else f"is not a serial port for {BAUD} baud"
            raise BoardError(f"{name}: {_OPENING_PROBLEMS.get(number or 0, other)}") from error

    def close(self) -> None:
        self._serial.close()

    def listen(self) -> Records:
        """The reports that arrive within a moment."""
        with self._line():
            data = self._serial.read(self._serial.in_waiting or 1)
        self._heard_anything |= bool(data)
        try:
            return self.host.receive(data)
        except CabsigError as error:
            raise BoardError(f"{self.name}: {error}") from error

    def exchange(self) -> Iterator[Records]:
        """Yields reports as they arrive, and often none, until every request is answered."""
        host = self.host
        # Only time on the line counts: the caller may take any time over what is yielded.
        stalled = quiet = 0.0
        while not host.answered:
            if stalled > self.timeout:
                raise self._silence()
            if quiet > self._wait * self.timeout:
                host.resend()
                # A board that is only slow would be buried by repeats at a fixed interval.
                quiet, self._wait = 0.0, min(2 * self._wait, _LONGEST_WAIT)
            began, unanswered, replies = time.monotonic(), host.unanswered, host.replies
            with self._line():
                if requests := host.outgoing():
                    self._serial.write(requests)
            reports = self.listen()
            # Nor does most of the time for which this process was suspended.
            spent = min(time.monotonic() - began, _LONGEST_WAIT * self.timeout)
            if gained := unanswered - host.unanswered:
                stalled = quiet = 0.0
                self._wait = max(self._wait * _RECOVERY**gained, _SHORTEST_WAIT)
            elif host.replies > replies:
                quiet = 0.0
            else:
                stalled, quiet = stalled + spent, quiet + spent
            yield reports

    def settle(self) -> None:
        """Has every request answered, and discards the reports that come meanwhile."""
        for _ in self.exchange():
            pass

    def identify(self) -> Design:
        """Asks the board what it holds, which does not disturb it."""
        self.host.ask()
        self.settle()
        assert self.host.design is not None
        return self.host.design

    @contextmanager
    def _line(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException as error:
            raise self._silence() from error
        except OSError as error:
            raise BoardError(f"{self.name}: the port has gone; was the cable pulled?") from error

    def _silence(self) -> BoardError:
        if self.host.design is not None:
            return BoardError(f"{self.name}: the board stopped answering; check cable and power")
        heard = "what answers is not a cabsig board" if self._heard_anything else "nothing answers"
        return BoardError(
            f"{self.name}: {heard}; check that this is the board's serial port (an iCEBreaker's "
            "second), and load it with `cabsig build --program`"
        )
