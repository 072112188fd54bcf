"""The fixed things in a scenario: the line, its signals and its sources of interference."""

from dataclasses import MISSING, fields
from math import inf
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, CHANNELS
from cabsig.models.physics.signalling import CDMA_SEQUENCES, Coding
from cabsig.models.physics.track import layout
from cabsig.models.protocol.alsn import CYCLES
from cabsig.models.sampling import FULL_SCALE_AMPERES
from cabsig.sim.formats.toml_schema import TomlTable
from cabsig.sim.scenario.values import Entries, ExtentEntry, Kmh, Metres, Name, check_keys, one_of

# The shortest that the fastest train cannot cross within one step.
_SHORTEST_BLOCK_M = 50

_Codes = Annotated[
    list[Annotated[str, one_of([*CHANNELS, "none"])]],
    Field(min_length=1, max_length=len(CHANNELS)),
    BeforeValidator(lambda code: [code] if isinstance(code, str) else code),
]
_Carrier = Annotated[
    str, one_of(ALSN_CARRIERS), BeforeValidator(lambda hz: str(hz) if type(hz) is int else hz)
]
_Parity = Annotated[str, one_of(["odd", "even"])]
_Weather = Annotated[str, one_of(layout.BALLAST)]
_Nibble = Annotated[int, Field(ge=0, le=15)]
_Span = Annotated[float, Field(ge=0.01, le=10_000)]


class SignalEntry(TomlTable):
    """A signal, and the block that leads up to it."""

    name: Name
    at_m: Metres
    code: _Codes | None = None
    weather: _Weather | None = None
    level: Annotated[float, Field(ge=0, le=10)] = 1.0


class LimitEntry(ExtentEntry):
    kmh: Annotated[Kmh, Field(ge=5)]


class GradientEntry(ExtentEntry):
    per_mille: Annotated[float, Field(ge=-60, le=60)]


class TurnoutEntry(TomlTable):
    at_m: Metres
    branch_m: _Span = layout.Turnout.branch_m


class MapObjectEntry(TomlTable):
    name: Name
    at_m: Metres


class LineEntry(TomlTable):
    signals: Annotated[Entries[SignalEntry], Field(min_length=1)]
    code: _Codes = Field(default_factory=lambda: ["alsen"])
    weather: _Weather = "dry"
    limit_kmh: Annotated[Kmh, Field(ge=5)] = 120.0
    limits: Entries[LimitEntry] = Field(default_factory=list)
    gradients: Entries[GradientEntry] = Field(default_factory=list)
    turnouts: Entries[TurnoutEntry] = Field(default_factory=list)
    objects: Entries[MapObjectEntry] = Field(default_factory=list)
    sequence: Annotated[str, one_of(CDMA_SEQUENCES)] = Coding.sequence
    direction: _Parity = Coding.direction
    track: _Parity = Coding.track
    table: Annotated[str, Field(pattern=r"^[^\x00]+$", max_length=1000)] | None = None
    alsn_carrier: _Carrier = Coding.alsn_carrier
    cdma_row: _Nibble = Coding.cdma_row

    @property
    def length_m(self) -> float:
        return self.signals[-1].at_m

    def channels(self, signal: SignalEntry) -> tuple[str, ...]:
        """The systems that code the block leading up to `signal`."""
        return tuple(channel for channel in CHANNELS if channel in (signal.code or self.code))

    def check(self) -> None:
        start_m, names = 0.0, set()
        for number, signal in enumerate(self.signals, 1):
            place = f"line.signals[{number}]"
            if not _SHORTEST_BLOCK_M <= signal.at_m - start_m <= layout.LONGEST_CIRCUIT_M:
                raise ValueError(
                    f"{place}.at_m: should be {_SHORTEST_BLOCK_M} to {layout.LONGEST_CIRCUIT_M:g} "
                    f"m beyond {start_m:g}, where its block starts, not {signal.at_m:g}"
                )
            if signal.name in names:
                raise ValueError(f"{place}.name: another signal is named {signal.name!r}")
            codes = signal.code or self.code
            if "none" in codes and len(codes) > 1:
                raise ValueError(f"{place if signal.code else 'line'}.code: none must stand alone")
            start_m = signal.at_m
            names.add(signal.name)


_SOURCES: dict[str, Any] = {
    "ac-traction": layout.TractionCurrent,
    "dc-traction": layout.TractionCurrent,
    "tonal-circuit": layout.TonalCircuit,
    "25-hz-circuit": layout.Circuit25Hz,
    "power-line": layout.PowerLine,
    "relay-arcing": layout.RelayArcing,
    "insulated-joint": layout.InsulatedJoint,
    "magnetised-rails": layout.MagnetisedRails,
    "magnetised-part": layout.MagnetisedPart,
    "crosstalk": layout.Crosstalk,
}
_OUR_KEYS = {"start_m": "from_m", "end_m": "to_m", "channel": "message"}
_Amperes = Annotated[float, Field(gt=0, le=10 * round(FULL_SCALE_AMPERES))]


class MessageEntry(TomlTable):
    """A message as `cabsig decode --json` gives it."""

    kk: _Nibble | None = None
    sg: _Nibble | None = None
    code: Annotated[str, one_of(filter(None, ALSN_CODES))] | None = None
    carrier: int | None = None
    transmitter: Annotated[str, one_of(CYCLES)] | None = None
    row: _Nibble | None = None
    command: _Nibble | None = None

    @property
    def channel(self) -> str:
        stated = self.model_fields_set
        return (
            "alsen" if stated & {"kk", "sg"} else "cdma" if stated & {"row", "command"} else "alsn"
        )


class InterferenceEntry(ExtentEntry):
    """A source of interference. Its keys and their defaults are those of the kind's own model."""

    kind: Annotated[str, one_of(_SOURCES)]
    at_m: Metres | None = None
    amperes: _Amperes | None = None
    scale: Annotated[float, Field(ge=0, le=10)] | None = None
    hz: float | None = None
    keying_hz: Annotated[float, Field(ge=1, le=100)] | None = None
    per_second: Annotated[float, Field(gt=0, le=100)] | None = None
    reach_m: _Span | None = None
    rail_m: Annotated[_Span, Field(ge=1)] | None = None
    width_m: Annotated[_Span, Field(le=10)] | None = None
    gap_m: Annotated[float, Field(ge=0, le=100)] | None = None
    kick_amperes: Annotated[_Amperes, Field(ge=0)] | None = None
    message: MessageEntry | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        keys = {_OUR_KEYS.get(each.name, each.name): each for each in fields(_SOURCES[self.kind])}
        needs = [key for key, each in keys.items() if each.default is MISSING]
        check_keys(self, self.kind, needs=needs, takes=["kind", *keys])
        try:
            self.source()
        except CabsigError as error:
            raise ValueError(str(error)) from None
        return self

    def source(self) -> layout.Source:
        options = self.model_dump(exclude_unset=True, exclude={"kind", "from_m", "to_m"})
        model = _SOURCES[self.kind]
        if issubclass(model, layout.ExtendedSource):
            options |= {"start_m": self.from_m or -inf, "end_m": self.to_m}
        if model is layout.TractionCurrent:
            options["kind"] = self.kind.removesuffix("-traction")
        if self.message:
            options["channel"] = self.message.channel
        return model(**options)
