"""Runs a built bench on one signal, and reads what the design showed."""

import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cabsig.models.events import Event, Message
from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.sampling import SAMPLE_RATE
from cabsig.verify.conformance.bench import HANG_CLOCKS, MARK, PlainBench, shown_ports
from cabsig.verify.conformance.contract import Contract, message_on
from cabsig.verify.conformance.judge import Response, Violation
from cabsig.verify.conformance.signals import Signal

# The bench speaks every few thousand clocks. So long a silence is a loop without delay.
STANDSTILL_SECONDS = 60.0


def simulate(bench: PlainBench, signal: Signal, reached: Callable[[float], None]) -> Response:
    """One run from power-up. `reached` is told the share of the signal taken so far."""
    contract = bench.contract
    events: list[Event] = []
    standing: dict[str, Message | None] = dict.fromkeys(contract.channels)
    printed: deque[str] = deque(maxlen=6)
    taken = 0

    def breakdown(kind: str, title: str, text: str) -> Response:
        t = taken / SAMPLE_RATE
        return Response(events, Violation(kind, t, f"{title} {t:.3f} s (sample {taken}): {text}"))

    with _running(bench, signal) as (lines, watchdog):
        for line in lines:
            if not line.startswith(MARK):
                printed.extend(filter(None, [line.strip()]))
                continue
            watchdog.alive.set()
            _, what, count, *detail = line.split()
            taken = int(count)
            reached(taken / len(signal.samples))
            if what == "end":
                return Response(events)
            if what == "hang":
                said = f"{contract.bits['sample_ready']} stayed low for {HANG_CLOCKS:,} clocks"
                return breakdown("hang", "hang at", said)
            if what == "alive":
                continue
            values = _split(detail[0], contract) if what == "shown" else {detail[0]: "x"}
            if name := next((name for name in values if values[name].strip("01")), None):
                said = f"{contract.bits[name]} is {values[name].lower()}"
                return breakdown("unknown", "unknown output at", f"{said}; is it set by the reset?")
            numbers = {name: int(digits, 2) for name, digits in values.items()}
            for channel in contract.channels:
                if (message := message_on(channel, numbers)) != standing[channel]:
                    standing[channel] = message
                    events.append(Event(taken, channel, message))
    if watchdog.fired:
        return breakdown(
            "hang", "hang after", "simulated time stands still; is there a loop in the logic?"
        )
    return breakdown(
        "stopped", "the simulation stopped after", " ".join(printed) or "it gave no reason"
    )


def _split(digits: str, contract: Contract) -> dict[str, str]:
    values = {}
    for name, width in shown_ports(contract).items():
        values[name], digits = digits[:width], digits[width:]
    return values


class _Watchdog(threading.Thread):
    """Kills a simulator unless `alive` is set again and again."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        super().__init__(daemon=True)
        self._process = process
        self.alive, self.done, self.fired = threading.Event(), threading.Event(), False

    def run(self) -> None:
        while not self.done.wait(STANDSTILL_SECONDS):
            if not self.alive.is_set():
                self.fired = True
                self._process.kill()
            self.alive.clear()


@contextmanager
def _running(bench: PlainBench, signal: Signal) -> Iterator[tuple[Iterator[str], _Watchdog]]:
    with tempfile.TemporaryDirectory() as folder:
        setting = bytes([ALSN_CARRIERS.index(signal.carrier)])
        file = Path(folder, "samples.bin")
        file.write_bytes(setting + signal.samples.astype(">i2").tobytes())
        with subprocess.Popen(
            [*bench.command, f"{bench.samples_option}{file}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as process:
            watchdog = _Watchdog(process)
            watchdog.start()
            try:
                yield iter(process.stdout or ()), watchdog
            finally:
                watchdog.done.set()
                process.kill()
