"""The engines, which are receivers that take samples and give events: twin, Verilator or board."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.meaning import AlsenTable
from cabsig.sim.engines.base import Engine

__all__ = ["ENGINES", "ENGINE_MEANINGS", "Engine", "check_simulated", "cores", "open_engine"]

ENGINES = ("model", "rtl", "board")
# Those that need no hardware, as every account and report words them.
ENGINE_MEANINGS = {
    "rtl": "the gateware, simulated by Verilator",
    "model": "the gateware's bit-exact twin, not the gateware",
}


def check_simulated(name: str) -> None:
    if name not in ENGINE_MEANINGS:
        raise CabsigError(f"a scenario cannot run on the engine {name!r}; choose rtl or model")


def cores() -> int:
    """How many simulators this process may run at once."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def open_engine(
    name: str,
    design: Design,
    settings: Settings,
    *,
    vcd: Path | None = None,
    table: AlsenTable | None = None,
    train_class: str = "freight",
    port: str | None = None,
    notify: Callable[[str], None] = warnings.warn,
) -> Engine:
    """A fresh receiver. Use it in a `with` block: `vcd` appears only if the block succeeds.

    With a `table`, it also makes the CAN frames for that class of train: see `take_frames`.
    `port` is the serial port of a board, and `notify` takes remarks on that board.
    """
    if name not in ENGINES:
        raise CabsigError(f"no engine named {name!r}; choose model, rtl or board")
    if name != "board" and port is not None:
        raise CabsigError(f"the {name} engine has no port; give --engine board with --port")
    # Imported on demand, so that no engine needs or waits for another's tools.
    if name == "model":
        from cabsig.sim.engines.model import ModelEngine

        return ModelEngine(design, settings, vcd=vcd, table=table, train_class=train_class)
    if name == "rtl":
        from cabsig.sim.engines.rtl.engine import RtlEngine

        return RtlEngine(design, settings, vcd=vcd, table=table, train_class=train_class)
    if vcd is not None:
        raise CabsigError("a board gives no waveforms; use --vcd with --engine rtl or model")
    from cabsig.sim.engines.board.engine import BoardEngine

    return BoardEngine(design, settings, port=port or "", notify=notify)
