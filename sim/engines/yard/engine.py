"""A yard's nodes, as their twin or as gateware, behind one interface."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

from cabsig.models.protocol.yard.interface import Drives, LinesideInputs
from cabsig.models.protocol.yard.messages import BusFrame
from cabsig.models.railway.yard_plan import Plan
from cabsig.sim.engines import ENGINE_MEANINGS, check_simulated


class YardEngine(Protocol):
    """All the nodes of a plan, fresh from reset. The two masks apply from the next step on."""

    dead_buses: int  # a bit for each bus that is shorted
    upset: int  # a bit for each lane of the counter whose word has a bit inverted

    def step(
        self, field: LinesideInputs, commands: Sequence[BusFrame]
    ) -> tuple[Drives, list[BusFrame]]:
        """Delivers the commands and runs a step. Gives its drives, and the frames sent in it."""


@contextmanager
def open_yard_engine(name: str, plan: Plan, *, vcd: Path | None = None) -> Iterator[YardEngine]:
    """`vcd` appears only if the block succeeds."""
    check_simulated(name)
    with ExitStack() as resources:
        engine: YardEngine
        # Imported on demand, so that neither engine needs or waits for the other's tools.
        if name == "model":
            from cabsig.models.twins.yard.node import NodesTwin

            engine = NodesTwin(plan)
        else:
            from cabsig.sim.engines.yard.rtl import RtlYard

            engine = RtlYard(plan)
            resources.callback(engine.close)
        if vcd is not None:
            from cabsig.sim.engines.yard.waveform import recorded

            origin = f"engine {name} ({ENGINE_MEANINGS[name]}), a yard of {plan.tracks} tracks"
            engine = resources.enter_context(recorded(engine, plan, vcd, origin))
        yield engine
