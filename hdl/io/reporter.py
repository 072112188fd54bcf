"""What the receiver says on the CAN bus, and when."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from cabsig.hdl.dsp.arithmetic import among, count_round
from cabsig.hdl.memories import rom
from cabsig.hdl.streams import struct
from cabsig.hdl.vital.safety_code import code_at_once
from cabsig.models.common.layout import Layout
from cabsig.models.interface import CODE_BITS, HEALTH, REPORT, STATUS
from cabsig.models.protocol.can.contents import (
    CYCLE_REPORTS,
    DUE_REPORTS,
    SENDING_ORDER,
    UNWATCHED,
    ReporterSetup,
    flatten,
)
from cabsig.models.protocol.can.database import (
    COMPANION,
    DIAGNOSTICS,
    HEALTH_FRAME,
    STATE,
    definition,
    field_bits,
)
from cabsig.models.protocol.can.frame import CAN_DATA, CAN_FRAME, MOST_BYTES
from cabsig.models.protocol.can.indication import LINE_LIMIT, NOTHING_GRANTED, Indication

_ASPECT_BITS = 4
_SPEEDS = Layout(target_kmh=LINE_LIMIT.bit_length(), permitted_kmh=LINE_LIMIT.bit_length())
# The ROMs' address. `number` is KK, and `valid` says that SG is in the table; or without ALS-EN
# they are the CDMA-ALS verdict's. Zero is no message at all.
_KEY = Layout(number=4, valid=1, alsn_code=2, alsen=1)


class Reporter(ReporterSetup, wiring.Component):
    """The source of the CAN frames: companion, state, diagnostics and health.

    It offers them every 500 ms and on any change. `i` is always ready. The other inputs are read
    with each report. The four frames come from one report, and no other is copied until the last
    has been taken; a change or a period that falls meanwhile is made good at the next report after
    that. `health_code` is the safety code of the `HEALTH` fields. It is made outside, so that it
    shows a fault in the copies kept here.

    `aspect` follows each report one clock later, whatever the bus does. It and the state frame show
    no message until the self-test has passed, because the test sends one through the lanes.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        wiring.Component.__init__(
            self,
            {
                "i": In(stream.Signature(struct(REPORT))),
                "status": In(struct(STATUS)),
                "alsn_carrier": In(2),
                "coil_silent": In(1),
                "health_code": In(CODE_BITS),
                "o": Out(stream.Signature(struct(CAN_FRAME))),
                "aspect": Out(_ASPECT_BITS),
            },
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        live = flatten(REPORT, self.i.p) | flatten(STATUS, self.status)
        live |= {"carrier_setting": self.alsn_carrier, "coil_silent": self.coil_silent}
        watched = [name for name in live if name not in UNWATCHED]
        live["health_code"] = self.health_code
        held = {name: Signal(len(value), name=f"held_{name}") for name, value in live.items()}
        changed = Cat(live[name] ^ held[name] for name in watched).any()

        count = Signal(range(CYCLE_REPORTS))
        overdue, due, copy = Signal(), Signal(), Signal()
        turn = Signal(range(len(SENDING_ORDER)))
        m.d.comb += [
            self.i.ready.eq(1),
            due.eq(overdue | count.matches(*DUE_REPORTS)),
            copy.eq(self.i.valid & ~self.o.valid & (due | changed)),
        ]
        with m.If(self.i.valid):
            m.d.sync += count.eq(count_round(count, CYCLE_REPORTS))
            m.d.sync += overdue.eq(due & self.o.valid)
        with m.If(copy):
            m.d.sync += [held[name].eq(live[name]) for name in live]
            m.d.sync += self.o.valid.eq(1)
        with m.If(self.o.valid & self.o.ready):
            # Four frames fill the two bits of `turn`, so it ends at zero.
            m.d.sync += [turn.eq(turn + 1), self.o.valid.eq(~turn.all())]

        plain = held | self._identity | {"health_code": held["health_code"] ^ held["code"]}
        state = self._look_up(m, live, copy) | self._messages(m, held)
        contents = {COMPANION: plain, STATE: state, DIAGNOSTICS: plain, HEALTH_FRAME: plain}
        # Chosen apart from the payload: its constant bits would else get an `always @*` with
        # nothing to wake it.
        identifier, data = Signal.like(self.o.p.id), Signal(CAN_DATA.width)
        m.d.comb += [self.o.p.id.eq(identifier), self.o.p.data.eq(data)]
        m.d.comb += self.o.p.length.eq(MOST_BYTES)
        with m.Switch(turn):
            for place, name in enumerate(SENDING_ORDER):
                with m.Case(place) if name != SENDING_ORDER[-1] else m.Default():
                    m.d.comb += identifier.eq(definition(name).frame_id)
                    m.d.comb += data.eq(_data(name, contents[name]))
        return m

    def _look_up(self, m: Module, live: Mapping[str, Value], copy: Value) -> dict[str, Value]:
        """Drives `aspect`, and gives the aspect and speeds of the report that was last copied."""
        key = Signal(struct(_KEY))
        with m.If(live["self_test_passed"] & live["alsen_valid"]):
            in_table = among(live["alsen_sg"], self.table.sg)
            m.d.comb += [key.alsen.eq(1), key.number.eq(live["alsen_kk"]), key.valid.eq(in_table)]
        with m.Elif(live["self_test_passed"]):
            m.d.comb += [
                key.number.eq(live["cdma_command"]),
                key.valid.eq(live["cdma_valid"]),
                key.alsn_code.eq(live["alsn_code"]),
            ]

        rows = [self._row(address) for address in _KEY.unpack(range(1 << _KEY.width))]
        m.submodules.aspects = aspects = Memory(
            shape=_ASPECT_BITS,
            depth=len(rows),
            init=[row.aspect for row in rows],
            attrs={"ram_style": "block"},  # Yosys would build so small a ROM of logic.
        )
        m.submodules.speeds = speeds = rom(_SPEEDS.width, [_SPEEDS.pack(vars(row)) for row in rows])
        aspect_port, speed_port = aspects.read_port(), speeds.read_port()
        started, copied, held_aspect = Signal(), Signal(), Signal(_ASPECT_BITS)
        m.d.comb += [
            aspect_port.addr.eq(key),
            aspect_port.en.eq(self.i.valid),
            speed_port.addr.eq(key),
            speed_port.en.eq(copy),
            self.aspect.eq(Mux(started, aspect_port.data, NOTHING_GRANTED.aspect)),
        ]
        # The aspect comes a clock late, which is in time because the state frame goes second.
        m.d.sync += [started.eq(started | self.i.valid), copied.eq(copy)]
        with m.If(copied):
            m.d.sync += held_aspect.eq(aspect_port.data)
        return {"aspect": held_aspect, **flatten(_SPEEDS, struct(_SPEEDS)(speed_port.data))}

    def _row(self, key: Any) -> Indication:
        number = int(key["number"])
        if key["alsen"]:
            return self._indicator.alsen(number, bool(key["valid"]))
        return self._indicator.without_alsen(key["alsn_code"], number if key["valid"] else None)

    def _messages(self, m: Module, held: Mapping[str, Value]) -> dict[str, Value | int]:
        """The fields of the state frame that need no ROM."""
        passed = held["self_test_passed"]
        alsen, alsn = Signal(), Signal()
        m.d.comb += [
            alsen.eq(passed & held["alsen_valid"]),
            alsn.eq(passed & held["alsn_code"].any()),
        ]
        fields = {
            name: Mux(passed, held[name], 0)
            for name in ("alsen_kk", "alsen_sg", "alsn_code", "alsn_transmitter")
        }
        for route in ("straight", "diverging"):
            fields[route] = alsen & among(held["alsen_sg"], self._indicator.routed(route))
        return fields | {
            "alsen_active": alsen,
            "alsn_active": alsn,
            "alsn_carrier": Mux(alsn, held["alsn_carrier"], held["carrier_setting"]),
            "block_length": 0,
        }


def _data(frame: str, fields: Mapping[str, Value | int]) -> Value:
    """A frame's data, with each field's bits where the DBC file puts them."""
    bits = [Const(0, 1)] * CAN_DATA.width
    for name, places in field_bits(frame).items():
        for place, bit in zip(places, Value.cast(fields[name]), strict=False):
            bits[place] = bit
    return Cat(bits)


def health_code(report: Any, status: Any, **others: Value | int) -> Value:
    """What `Reporter.health_code` wants: the code of the `HEALTH` fields, as their sources say."""
    fields = flatten(REPORT, report) | flatten(STATUS, status) | others
    return code_at_once(Cat(fields[name] for name in HEALTH.fields))
