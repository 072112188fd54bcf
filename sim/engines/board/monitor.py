"""What a live board receives, and how it is."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from cabsig.models.errors import CabsigError
from cabsig.models.events import Event, EventFinder
from cabsig.models.interface import STAMP_BITS, WORD, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE
from cabsig.sim.engines.board.port import BoardError, BoardPort, is_sealed, lanes_shut_out

# Reports are due every 8 ms. Without one for this long, the board is asked why.
_QUIET_SECONDS = 0.5
_NO_MESSAGE = WORD.zeros(1)[0]


@dataclass(frozen=True, kw_only=True)
class BoardHealth:
    """The state of a board from `t` on. Messages stand only while `state` is "receiving".

    The other states are "self-test", "self-test-failed", "host-fed", "no-input", "lanes-failed" and
    "bad-safety-code". `status` has the fields of `STATUS`. `coil_silent` says that the input is too
    quiet to have a coil on it; it withdraws no message.
    """

    t: float
    state: str
    shut_out: list[int]
    status: dict[str, bool]
    settings: Settings
    design: Design
    coil_silent: bool = False


class _Watcher:
    """Turns reports, and the lack of them, into changes. Its clock is the reports' stamps."""

    def __init__(self, port: BoardPort, design: Design) -> None:
        self._host, self._design = port.host, design
        self._finder = EventFinder()
        self._health: BoardHealth | None = None
        self._sample = 0
        self._stamp: int | None = None

    def report(self, report: np.void, seconds_since_last: float) -> Iterator[Event | BoardHealth]:
        sound = not report["failed"] and is_sealed(report)
        stamp = int(report["stamp"]) if sound else None
        follows = self._stamp is not None and stamp == (self._stamp + 1) % (1 << STAMP_BITS)
        self._sample += REPORT_SAMPLES if follows else round(seconds_since_last * SAMPLE_RATE)
        self._stamp = stamp
        fault = "lanes-failed" if report["failed"] else "bad-safety-code"
        yield from self._show(
            "receiving" if sound else fault, lanes_shut_out(report), report["word"]
        )

    def silence(self, seconds: float) -> Iterator[Event | BoardHealth]:
        self._sample += round(seconds * SAMPLE_RATE)
        status = self._host.status
        state = "host-fed" if status["host_fed"] else "no-input"
        state = state if status["self_test_passed"] else "self-test"
        yield from self._show(state, self._health.shut_out if self._health else [], _NO_MESSAGE)

    def is_stale(self, report: np.void) -> bool:
        """A report that does not move on is no news, and so its message lapses."""
        return not report["failed"] and report["stamp"] == self._stamp

    def withdraw(self) -> list[Event]:
        return self._finder.at(self._sample, _NO_MESSAGE)

    def _show(
        self, state: str, shut_out: list[int], word: np.void
    ) -> Iterator[Event | BoardHealth]:
        status = self._host.status
        health = BoardHealth(
            t=self._sample / SAMPLE_RATE,
            state="self-test-failed" if status["self_test_failed"] else state,
            shut_out=shut_out,
            status=status,
            settings=self._host.settings,
            design=self._design,
            coil_silent=state == "receiving" and self._host.coil_silent,
        )
        if self._health is None or health != replace(self._health, t=health.t):
            self._health = health
            yield health
        yield from self._finder.at(
            self._sample, word if health.state == "receiving" else _NO_MESSAGE
        )


def watch_board(
    port_name: str,
    *,
    seconds: float | None = None,
    alsn_carrier: str | None = None,
    transmission: int | None = None,
    restart: bool = False,
) -> Iterator[Event | BoardHealth]:
    """Yields each change of message or of health, for `seconds` by the wall or else for ever.

    The board is left as it is, but for the options given, which stay in force afterwards.
    When it is lost, standing messages are withdrawn and `BoardError` is raised.
    """
    if seconds is not None and not seconds > 0:
        raise CabsigError(f"the time to watch must be more than 0 s, not {seconds:g}")
    if alsn_carrier is not None:
        Settings(alsn_carrier=alsn_carrier)  # Refuses a wrong one before the board is touched.
    with closing(BoardPort(port_name)) as port:
        design, host = port.identify(), port.host
        settings = host.settings
        if alsn_carrier is not None:
            settings = replace(settings, alsn_carrier=alsn_carrier)
        if transmission is not None:
            host.transmit(transmission)
        if restart:
            host.go_live(settings)
        elif settings != host.settings:
            host.tune(settings)
        port.settle()

        watcher = _Watcher(port, design)
        try:
            yield from _changes(port, watcher, math.inf if seconds is None else seconds)
        except BoardError:
            yield from watcher.withdraw()
            raise


def _changes(port: BoardPort, watcher: _Watcher, seconds: float) -> Iterator[Event | BoardHealth]:
    last = time.monotonic()
    end, told = last + seconds, False
    while time.monotonic() < end or not told:
        overdue = time.monotonic() - last > _QUIET_SECONDS
        batches = [port.listen()]
        if overdue:
            port.host.ask()
            batches += port.exchange()
        now = time.monotonic()
        for report in np.concatenate(batches):
            if not watcher.is_stale(report):
                yield from watcher.report(report, now - last)
                last, told, overdue = now, True, False
        if overdue:
            yield from watcher.silence(now - last)
            last, told = now, True
