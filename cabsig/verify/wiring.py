"""Which of a design's ports stands for each port of a core."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from cabsig.hdl.export.ports import Port
from cabsig.models.errors import CabsigError
from cabsig.testkit.ports import CLOCKS, RESETS, is_active_low


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """The core's ports, the design's, and by our name the design's port that is `bound` to it."""

    ours: Sequence[Port]
    theirs: Sequence[Port]
    bound: Mapping[str, Port]
    reset_active_low: bool

    @property
    def absent(self) -> list[str]:
        return [port.name for port in self.ours if port.name not in self.bound]

    @property
    def is_paced(self) -> bool:
        """Whether the design cannot hold its input up. Its output is then never stalled either."""
        return "i__ready" in self.absent

    @property
    def idle_inputs(self) -> list[str]:
        """The design's inputs that the core has not. They are held at zero."""
        spare = [port for port in self.theirs if port not in self.bound.values()]
        return [port.name for port in spare if port.direction == "input"]


def wire_up(
    ours: Sequence[Port],
    theirs: Sequence[Port],
    *,
    top: str,
    mapping: Mapping[str, str],
    optional: Collection[str],
    reset_active_low: bool | None,
) -> Wiring:
    """Finds each port in any letter case, with one underscore for two, or as `mapping` says."""
    listing = f"it has {', '.join(port.name for port in theirs) or 'none'}"
    bound: dict[str, Port] = {}
    for given, name in mapping.items():
        if (our := _named([given], ours)) is None:
            choices = ", ".join(port.name for port in ours)
            raise CabsigError(f"--port {given}={name}: the core has no {given}; it has {choices}")
        if (port := _named([name], theirs)) is None:
            raise CabsigError(f"--port {given}={name}: {top} has no port {name} ({listing})")
        if port in bound.values():
            raise CabsigError(f"--port {given}={name}: {name} is given for two ports")
        bound[our.name] = port
    for our in ours:
        free = [port for port in theirs if port not in bound.values()]
        if our.name not in bound and (port := _named(_spellings(our.name), free)):
            bound[our.name] = port
    if missing := [port.name for port in ours if port.name not in (*bound, *optional)]:
        raise CabsigError(
            f"{top} has no port {', '.join(missing)} ({listing}); "
            f"map one of another name, as in --port {missing[0]}=YOURS"
        )
    for our in ours:
        if port := bound.get(our.name):
            _check(our, port, top)
    if reset_active_low is None:
        reset_active_low = "rst" in bound and is_active_low(bound["rst"].name)
    return Wiring(ours=ours, theirs=theirs, bound=bound, reset_active_low=reset_active_low)


def _spellings(name: str) -> Sequence[str]:
    return {"clk": CLOCKS, "rst": RESETS}.get(name, [name])


def _named(names: Sequence[str], ports: Sequence[Port]) -> Port | None:
    for fold in (str, lambda name: name.lower().replace("__", "_")):
        by_name = {fold(port.name): port for port in ports}
        if port := next(filter(None, (by_name.get(fold(name)) for name in names)), None):
            return port
    return None


def _check(our: Port, port: Port, top: str) -> None:
    if port.direction != our.direction:
        raise CabsigError(
            f"{top}: port {port.name} is an {port.direction}, "
            f"and the core's {our.name} is an {our.direction}"
        )
    if port.width != our.width:
        raise CabsigError(
            f"{top}: port {port.name} has a width of {port.width}, "
            f"and the core's {our.name} of {our.width}"
        )
