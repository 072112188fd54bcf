"""The engine that streams samples to a board over its serial port."""

import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from cabsig.models.common.keywords import formerly
from cabsig.models.common.layout import Records
from cabsig.models.events import Event
from cabsig.models.interface import CHANNELS, STAMP_BITS, WORD, Design, Settings
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, Samples
from cabsig.sim.engines.base import WordEngine
from cabsig.sim.engines.board.port import (
    BoardError,
    BoardPort,
    describe_design,
    is_sealed,
    lanes_shut_out,
)


class BoardEngine(WordEngine):
    """A board as an engine: it is taken off its own input, and on closing put back as it was set.

    The board runs the design that it holds, which is `held`; `notify` hears how that falls short of
    `design`. Every report's safety code and stamp are checked. A run that breaks off raises
    `BoardError`, which carries the events found until then.
    """

    @formerly(patience="timeout")
    def __init__(
        self,
        design: Design,
        settings: Settings,
        *,
        port: str,
        notify: Callable[[str], None],
        timeout: float | None = None,
    ) -> None:
        super().__init__(settings)
        self._notify = notify
        self._unwanted = [name for name in CHANNELS if name not in design.channels]
        self._reports = 0
        self._words: list[np.void] = []
        self._named_lanes: set[int] = set()
        self._failure: BoardError | None = None
        with ExitStack() as stack:
            self._port = BoardPort(port, timeout=timeout)
            stack.callback(self._port.close)
            self._host = self._port.host
            self.held = self._port.identify()
            self._await_self_test()
            self._compare(design)
            stack.callback(self._hand_back, self._host.settings)
            self._host.reset(settings)
            try:
                self._port.settle()
            except BoardError as error:
                self._failure = error
                raise
            self._resources.push(stack.pop_all())

    def feed_words(self, samples: Samples) -> tuple[Records, list[Event]]:
        if self._failure:
            raise BoardError(*self._failure.args)
        self._words.clear()
        try:
            return super().feed_words(samples)
        except BoardError as error:
            seconds = self._reports * REPORT_SAMPLES / SAMPLE_RATE
            self._failure = BoardError(f"{error} (decoding stopped at {seconds:.3f} s)")
            self._failure.events = self._finder.feed(np.array(self._words, WORD.dtype))
            raise self._failure from error

    def _apply(self) -> None:
        self._host.tune(self._settings)

    def _run(self, samples: Samples) -> Records:
        first = len(self._words)
        self._host.queue(samples)
        for reports in self._port.exchange():
            if not self._host.status["host_fed"]:
                raise self._error("the board restarted in mid-run; check its power")
            for report in reports:
                self._accept(report)
        return np.array(self._words[first:], WORD.dtype)

    def _accept(self, report: np.void) -> None:
        lanes = lanes_shut_out(report)
        if report["failed"]:
            raise self._error("the board's lanes have failed: no two of them agree")
        if not is_sealed(report):
            raise self._error("a report has the wrong safety code, so the board is faulty")
        if report["stamp"] != self._reports % (1 << STAMP_BITS):
            raise self._error("a report is out of turn, so the board is faulty")
        for lane in set(lanes) - self._named_lanes:
            self._notify(f"{self._port.name}: lane {lane} was shut out; the others still agree")
        self._named_lanes.update(lanes)
        word = report["word"].copy()
        for name in self._unwanted:
            word[name] = 0
        self._words.append(word)
        self._reports += 1

    def _await_self_test(self) -> None:
        # Folded lanes hear the test's seconds of signal in little less than real time.
        deadline = time.monotonic() + self._port.timeout * (1 + self.held.folded)
        while not (status := self._host.status)["self_test_failed"]:
            if status["self_test_passed"]:
                return
            if time.monotonic() > deadline:
                raise self._error("the board's self-test does not end; switch it off and on")
            self._port.listen()
            self._port.identify()
        raise self._error("the board failed its self-test; switch it off and on, or load it again")

    def _compare(self, design: Design) -> None:
        lacking = [name for name in design.channels if name not in self.held.channels]
        holds = f"{self._port.name}: the board holds {describe_design(self.held)}"
        if lacking == list(design.channels):
            raise BoardError(f"{holds}, and so cannot receive {' or '.join(lacking)}")
        if lacking:
            self._notify(f"{holds}, and so will not find {' or '.join(lacking)}")
        elif design.alsen_decider != self.held.alsen_decider and "alsen" in design.channels:
            self._notify(holds)

    def _hand_back(self, settings: Settings) -> None:
        self._host.abandon()
        self._host.go_live(settings)
        if self._failure:
            self._port.timeout /= 4
        try:
            self._port.settle()
        except BoardError as error:
            # The failure that ended the run has been told, and one message is enough.
            if not self._failure:
                self._notify(f"{error} (it may not be live: see `cabsig monitor --restart`)")

    def _error(self, problem: str) -> BoardError:
        return BoardError(f"{self._port.name}: {problem}")
