"""A top with the core's own ports around a design, in its language, so that any bench fits it."""

from pathlib import Path

from jinja2 import Environment, StrictUndefined

from cabsig.hdl.cache import cached_build
from cabsig.hdl.export.ports import Port
from cabsig.testkit.simulators import HdlDesign
from cabsig.verify.wiring import Wiring

ADAPTER = "cabsig_adapter"
_TEMPLATES = {"verilog": "adapter.v.j2", "vhdl": "adapter.vhd.j2"}
# As the node's bench has them: a pin for each wire of two CAN buses, and one to short each bus.
_WIRES = (
    *(Port(f"rx__{bus}", "input", 1) for bus in (0, 1)),
    *(Port(f"tx__{bus}", "output", 1) for bus in (0, 1)),
    Port("short", "input", 2),
)


def pins_of(wiring: Wiring) -> list[Port]:
    """The adapter's ports. It makes an `i__ready` if need be, and then has no `o__ready`."""
    never_stalled = wiring.is_paced or "o__ready" in wiring.absent
    hidden = ["o__ready"] * never_stalled + ["rx", "tx"] * _has_two_buses(wiring)
    return [p for p in wiring.ours if p.name not in hidden] + [*_WIRES] * _has_two_buses(wiring)


def _has_two_buses(wiring: Wiring) -> bool:
    return Port("rx", "input", 2) in wiring.ours


def write_adapter(design: HdlDesign, language: str, wiring: Wiring, pace: int) -> Path:
    """The adapter's file, in the cache. A design without `ready` gets an item in `pace` clocks."""
    template = _TEMPLATES[language]
    name_of = {port: ours for ours, port in wiring.bound.items()}
    jinja = Environment(trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined)
    text = jinja.from_string(Path(__file__).with_name(template).read_text()).render(
        adapter=ADAPTER,
        top=design.top,
        parameters=[setting.split("=", 1) for setting in design.verilog_parameters()],
        pins=pins_of(wiring),
        names=[pin.name for pin in pins_of(wiring)],
        joined=[(port, name_of.get(port)) for port in wiring.theirs],
        reset_active_low=wiring.reset_active_low,
        pace=pace if wiring.is_paced else 0,
        two_buses=_has_two_buses(wiring),
    )
    name = template.removesuffix(".j2")

    def write(folder: Path) -> None:
        (folder / name).write_text(text)

    return cached_build("adapter", [text], write) / name
