"""Watches any case for a hang, a flood and unknown outputs, after which no more cases are run."""

import signal
from collections.abc import Callable
from dataclasses import dataclass

from cocotb.triggers import Timer

from cabsig.testkit import PERIOD_NS, values
from cabsig.testkit.ports import Handle, binding_of

_LOOK_CLOCKS = 1000


@dataclass
class Watch:
    """A bench may set `awaited` to say what it is waiting for."""

    awaited: Callable[[], str] | None = None
    broken: bool = False


watch = Watch()


def expect_time_to_pass() -> None:
    """Ends the process unless this is called again soon: a loop without delay never yields.

    The timer counts processor time, so a busy machine does not set it off.
    """
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_VIRTUAL, values()["standstill_seconds"])


async def watch_for_a_hang(dut: Handle) -> None:
    look, limit = Timer(_LOOK_CLOCKS * PERIOD_NS, "ns"), values()["hang_clocks"]
    transfers, still, most = 0, 0, values()["most_items"]
    while limit is None or still < limit:
        expect_time_to_pass()
        await look
        moved = transfers != (transfers := binding_of(dut).transfers)
        still = 0 if moved else still + _LOOK_CLOCKS
        if most and transfers > most:
            watch.broken = True
            raise AssertionError(
                f"no end: {most} items have not ended the case; {_handshakes(dut)}"
            )
    watch.broken = True
    awaited = f"{watch.awaited()}; " if watch.awaited else ""
    raise AssertionError(f"hang: nothing moved for {limit} clocks; {awaited}{_handshakes(dut)}")


def _handshakes(dut: Handle) -> str:
    pins = [name for name in values()["layouts"] if name.endswith(("__valid", "__ready"))]
    return ", ".join(f"{name}={_level(dut, name)}" for name in pins)


def unknown_output(dut: Handle) -> str | None:
    """Names an output with an X or a Z in it. A payload counts only while it is valid."""
    for name in values()["outputs"]:
        stream, _, role = name.rpartition("__")
        if role == "payload" and _level(dut, f"{stream}__valid") != "1":
            continue
        if (level := _level(dut, name)).strip("01"):
            watch.broken = True
            return f"unknown output: {name} is {level}, and every bit must be 0 or 1, not X or Z"
    return None


def _level(dut: Handle, name: str) -> str:
    return str(binding_of(dut).port(name).handle.value)
