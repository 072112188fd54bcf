"""The ports that a receiver needs to be judged, and where a design has them."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cabsig.hdl.export.ports import Port
from cabsig.models.common.layout import Layout
from cabsig.models.errors import CabsigError
from cabsig.models.events import Message
from cabsig.models.interface import ALSN_CODES, ALSN_TRANSMITTERS, REPORT, SETTINGS, WORD
from cabsig.models.sampling import SAMPLE_BITS
from cabsig.testkit.ports import CLOCKS, RESETS, is_active_low

# The outputs that show each channel's message. While the first is zero there is none.
MESSAGE_PORTS = {
    "alsen": {"alsen_valid": 1, "alsen_kk": 4, "alsen_sg": 4},
    "alsn": {"alsn_code": 2, "alsn_transmitter": 2},
    "cdma": {"cdma_valid": 1, "cdma_row": 4, "cdma_command": 4},
}
_INPUTS = {"clk": 1, "rst": 1, "sample": SAMPLE_BITS, "sample_valid": 1, "alsn_carrier": 2}
WIDTHS = _INPUTS | {"sample_ready": 1}
WIDTHS |= {name: width for ports in MESSAGE_PORTS.values() for name, width in ports.items()}

# What the numbers on ALSN's ports stand for. Zero says nothing.
_NAMES: dict[str, tuple[str | None, ...]] = {
    "code": ALSN_CODES,
    "transmitter": (*ALSN_TRANSMITTERS, "transmitter 3"),
}
_OPTIONAL = ("sample_ready", "alsn_transmitter")
_OTHER_NAMES = {
    "clk": CLOCKS,
    "rst": RESETS,
    "sample": ("i__payload",),
    "sample_valid": ("i__valid",),
    "sample_ready": ("i__ready",),
}
_PART = re.compile(r"(?P<port>.+?)(?:\[(?P<high>\d+)(?::(?P<low>\d+))?\])?")


def message_on(channel: str, values: Mapping[str, int]) -> Message | None:
    """What these values of the ports show on one channel."""
    fields = {name.removeprefix(f"{channel}_"): values[name] for name in MESSAGE_PORTS[channel]}
    if channel != "alsn":
        return dict(fields) if fields.pop("valid") else None
    named = {field: name for field, number in fields.items() if (name := _NAMES[field][number])}
    return dict(named) if "code" in named else None


def ports_showing(channel: str, message: Message | None) -> dict[str, int]:
    """The inverse of `message_on`."""
    values = dict.fromkeys(MESSAGE_PORTS[channel], 0)
    for field, value in (message or {}).items():
        values[f"{channel}_{field}"] = _NAMES[field].index(value) if field in _NAMES else int(value)
    return values | ({f"{channel}_valid": 1} if message and channel != "alsn" else {})


class Bits(NamedTuple):
    """`width` bits of one of the design's ports, from bit `low` up."""

    port: Port
    low: int
    width: int

    def overlaps(self, other: "Bits") -> bool:
        return self.port == other.port and -other.width < other.low - self.low < self.width

    def __str__(self) -> str:
        if self.width == self.port.width:
            return self.port.name
        return f"{self.port.name}[{self.low + self.width - 1}:{self.low}]"


@dataclass(frozen=True)
class Contract:
    """The design's `ports`, and the `bits` of them that stand for each port of the contract.

    Our own receiver has two more: its messages are read only at a `strobe`, and `one` is held high.
    """

    ports: Sequence[Port]
    bits: Mapping[str, Bits]
    reset_active_low: bool = False

    @property
    def channels(self) -> list[str]:
        """Those whose messages the design shows. One that nobody sent is wrong on any of them."""
        return [name for name in MESSAGE_PORTS if all(p in self.bits for p in _needs(name))]

    @property
    def idle_inputs(self) -> list[str]:
        """The inputs that the contract knows nothing of. They are held at zero."""
        used = {bits.port for bits in self.bits.values()}
        return [port.name for port in self.ports if port.direction == "input" and port not in used]


def bind_contract(
    channel: str, top: str, ports: Sequence[Port], mapping: Mapping[str, str]
) -> Contract:
    """Finds the contract's ports in any letter case. `mapping` gives a port, or bits of one."""
    by_name = {port.name.lower(): port for port in ports}
    given = {ours.lower(): theirs for ours, theirs in mapping.items()}
    if unknown := [name for name in given if name not in WIDTHS]:
        raise CabsigError(f"--port {unknown[0]}: no such port; choose from {', '.join(WIDTHS)}")
    bits = _exported_receiver(by_name)
    for name in WIDTHS:
        if name in given:
            bits[name] = _mapped(name, given[name], top, by_name)
        elif port := next(
            filter(None, map(by_name.get, (name, *_OTHER_NAMES.get(name, ())))), None
        ):
            bits[name] = Bits(port, 0, port.width)
    needed = ["clk", "rst", "sample", "sample_valid", *_needs(channel)]
    if missing := [name for name in needed if name not in bits]:
        raise CabsigError(
            f"{top} has no port {', '.join(missing)} (it has {', '.join(p.name for p in ports)}); "
            f"map one of another name, as in --port {missing[0]}=YOURS"
        )
    for name in filter(bits.__contains__, WIDTHS):
        _check(name, bits[name], top)
    for one, other in itertools.combinations(bits, 2):
        if bits[one].overlaps(bits[other]):
            raise CabsigError(f"{top}: {bits[other]} cannot serve as both {one} and {other}")
    return Contract(ports, bits, is_active_low(bits["rst"].port.name))


def _needs(channel: str) -> list[str]:
    setting = ["alsn_carrier"] if channel == "alsn" else []
    return [name for name in (*setting, *MESSAGE_PORTS[channel]) if name not in _OPTIONAL]


def _mapped(name: str, theirs: str, top: str, by_name: Mapping[str, Port]) -> Bits:
    part = _PART.fullmatch(theirs)
    if part is None or (port := by_name.get(part["port"].lower())) is None:
        raise CabsigError(f"--port {name}={theirs}: {top} has no such port")
    if part["high"] is None:
        return Bits(port, 0, port.width)
    high, low = int(part["high"]), int(part["low"] or part["high"])
    if not low <= high < port.width:
        raise CabsigError(f"--port {name}={theirs}: {port.name} has bits {port.width - 1} to 0")
    return Bits(port, low, high - low + 1)


def _check(name: str, bits: Bits, top: str) -> None:
    direction = "input" if name in _INPUTS else "output"
    if bits.port.direction != direction:
        raise CabsigError(f"{top}: {bits} must be an {direction}, to serve as {name}")
    if bits.width != WIDTHS[name]:
        raise CabsigError(f"{top}: {bits} has {bits.width} bits, and {name} has {WIDTHS[name]}")


def _exported_receiver(by_name: Mapping[str, Port]) -> dict[str, Bits]:
    """The fields of our own packed words, if these are the ports of `cabsig export receiver`."""
    ours = {"o__payload": REPORT.width, "o__valid": 1, "o__ready": 1, "settings": SETTINGS.width}
    if any(name not in by_name or by_name[name].width != width for name, width in ours.items()):
        return {}
    bits = {
        "strobe": Bits(by_name["o__valid"], 0, 1),
        "one": Bits(by_name["o__ready"], 0, 1),
        "alsn_carrier": Bits(by_name["settings"], SETTINGS.offset("alsn_carrier"), 2),
    }
    for channel, names in MESSAGE_PORTS.items():
        verdict, base = WORD.fields[channel], REPORT.offset("word") + WORD.offset(channel)
        assert isinstance(verdict, Layout)
        for name, width in names.items():
            low = base + verdict.offset(name.removeprefix(f"{channel}_"))
            bits[name] = Bits(by_name["o__payload"], low, width)
    return bits
