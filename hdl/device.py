"""What a bitstream holds: the vital path with its inputs, its lamps and a bench transmitter."""

from dataclasses import dataclass, field

from amaranth.hdl import Module, Mux, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.audio import Audio
from cabsig.hdl.io.backlog import Backlog
from cabsig.hdl.io.lamps import ASPECT_LAMPS, Lamps
from cabsig.hdl.io.link import HostLink
from cabsig.hdl.io.uart import UartReceiver, UartTransmitter
from cabsig.hdl.streams import in_series, pass_on
from cabsig.hdl.transmit.transmitter import TransmitterPair
from cabsig.hdl.vital.coil_watch import CoilWatch
from cabsig.hdl.vital.dynamic import PulsedInput
from cabsig.hdl.vital_path import VitalPath
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.meaning import TRAIN_CLASSES, AlsenTable
from cabsig.models.protocol.can.frame import BIT_RATE
from cabsig.models.protocol.serial_link import BAUD
from cabsig.models.protocol.transmission import pack_transmission
from cabsig.models.redundancy import MOST_LANES
from cabsig.models.twins.io.audio import SENSORS

# Sent from power-up, so that a cable from line out to line in is a whole bench.
_PUBLISHED_VECTOR = pack_transmission("alsen", {"kk": 1, "sg": 3})
FOLDED_CLOCK_HZ = 12e6


@dataclass(frozen=True, kw_only=True)
class Fittings:
    """What a device has besides its receiver, and how it is set until a host says otherwise."""

    train_class: str = "freight"
    sensor: str = "current"
    transmitters: bool = True
    settings: Settings = field(default_factory=Settings)
    transmission: int = _PUBLISHED_VECTOR
    tuning: int | None = None

    def __post_init__(self) -> None:
        for what, name, names in (
            ("class of train", self.train_class, TRAIN_CLASSES),
            ("sensor", self.sensor, SENSORS),
        ):
            if name not in names:
                raise CabsigError(f"no {what} named {name!r}; choose from {', '.join(names)}")


class Device(wiring.Component):
    """The top of a bitstream: a receiver of its audio input, or of a host. Every port is a pin."""

    def __init__(
        self,
        design: Design,
        *,
        table: AlsenTable,
        clock_hz: float,
        fittings: Fittings | None = None,
        baud: float = BAUD,
        can_bit_rate: float = BIT_RATE,
    ) -> None:
        if design.folded and clock_hz < FOLDED_CLOCK_HZ:
            raise CabsigError(
                f"folded lanes need a clock of {FOLDED_CLOCK_HZ / 1e6:g} MHz or more to keep up, "
                f"not {clock_hz / 1e6:g} MHz"
            )
        self._design, self._fittings = design, fittings or Fittings()
        self._line = {"clock_hz": clock_hz, "baud": baud}
        self._audio = Audio(clock_hz=clock_hz, sensor=self._fittings.sensor)
        self._path = VitalPath(
            design,
            table=table,
            clock_hz=clock_hz,
            can_bit_rate=can_bit_rate,
            train_class=self._fittings.train_class,
            tuning=self._fittings.tuning,
        )
        super().__init__(
            {
                **{"rx": In(1, init=1), "tx": Out(1, init=1)},
                **{"can_rx": In(1, init=1), "can_tx": Out(1, init=1), "valve": Out(1)},
                **{"mclk": Out(1), "lrck": Out(1), "sclk": Out(1), "sdout": Out(1), "sdin": In(1)},
                **{"handle_test": Out(2), "rb": In(2), "rbs": In(2)},
                **{"aspect_lamps": Out(len(ASPECT_LAMPS)), "lane_lamps": Out(MOST_LANES)},
                **{"transmitter_partial": Out(1), "transmitter_total": Out(1)},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.vital = path = self._path
        m.submodules.audio = audio = self._audio
        link = self._link(m)
        heard = self._backlog(m) if self._design.folded else audio.o
        m.d.comb += [
            path.i.payload.eq(Mux(link.host_fed, link.samples.payload, heard.payload)),
            path.i.valid.eq(Mux(link.host_fed, link.samples.valid, heard.valid)),
            link.samples.ready.eq(path.i.ready),
            heard.ready.eq(path.i.ready | link.host_fed),
            path.can_rx.eq(self.can_rx),
            *pass_on(path, self, "can_tx", "valve"),
            audio.sdin.eq(self.sdin),
            *pass_on(audio, self, "mclk", "lrck", "sclk", "sdout"),
        ]
        m.d.comb += self.handle_test.eq(attach_handles(m, path, self.rb, self.rbs))
        self._lamps(m, link, self._coil_watch(m, link))
        if self._fittings.transmitters:
            self._transmitters(m, link)
        return m

    def _backlog(self, m: Module) -> stream.Interface:
        backlog, status = Backlog(), self._path.status
        m.d.comb += backlog.listening.eq(status.self_test_passed | status.self_test_failed)
        return in_series(m, self._audio.o, backlog=backlog)

    def _link(self, m: Module) -> HostLink:
        path, fittings = self._path, self._fittings
        m.submodules.uart_rx = uart_rx = UartReceiver(**self._line)
        m.submodules.uart_tx = uart_tx = UartTransmitter(**self._line)
        m.submodules.link = link = HostLink(
            self._design,
            settings=fittings.settings,
            transmission=fittings.transmission,
            coil_watch=True,
        )
        wiring.connect(m, uart_rx.o, link.i)
        wiring.connect(m, link.o, uart_tx.i)
        m.d.comb += [
            uart_rx.rx.eq(self.rx),
            self.tx.eq(uart_tx.tx),
            link.reports.valid.eq(path.o.valid),
            link.reports.payload.eq(path.o.payload),
            link.status.eq(path.status),
            *pass_on(link, path, "settings", "restart"),
            path.surroundings.host_fed.eq(link.host_fed),
        ]
        return link

    def _coil_watch(self, m: Module, link: HostLink) -> CoilWatch:
        m.submodules.coil_watch = watch = CoilWatch()
        path = self._path
        m.d.comb += [
            watch.i.payload.eq(path.i.payload),
            watch.i.valid.eq(path.i.valid),
            watch.tick.eq(path.o.valid),
            path.coil_silent.eq(watch.silent),
            link.coil_silent.eq(watch.silent),
        ]
        return watch

    def _lamps(self, m: Module, link: HostLink, watch: CoilWatch) -> None:
        m.submodules.lamps = lamps = Lamps(self._design.architecture.lanes)
        wiring.connect(m, self._path.o, lamps.reports)
        m.d.comb += [
            lamps.aspect.eq(self._path.aspect),
            lamps.flowing.eq(self._audio.adc_alive | link.host_fed),
            self.aspect_lamps.eq(lamps.aspect_lamps),
            self.lane_lamps.eq(Mux(watch.blink, 0, lamps.lane_lamps)),
        ]

    def _transmitters(self, m: Module, link: HostLink) -> None:
        m.submodules.transmitters = pair = TransmitterPair(self._design.channels)
        wiring.connect(m, pair.o, self._audio.i)
        status = self._path.surroundings
        m.d.comb += [
            pair.transmission.eq(link.transmission),
            self.transmitter_partial.eq(pair.partial_failure),
            self.transmitter_total.eq(pair.total_failure),
            status.transmitter_partial.eq(pair.partial_failure),
            status.transmitter_total.eq(pair.total_failure),
        ]


def attach_handles(m: Module, path: VitalPath, rb: Value, rbs: Value) -> Value:
    """Reads the returns of both handles for a vital path. Gives the test outputs."""
    m.submodules.handles = handles = PulsedInput(2)
    m.d.comb += [
        handles.tick.eq(path.o.valid),
        handles.returns[0].eq(rb),
        handles.returns[1].eq(rbs),
        path.surroundings.rb.eq(handles.pressed[0]),
        path.surroundings.rbs.eq(handles.pressed[1]),
        path.surroundings.handle_fault.eq(handles.fault.any()),
        path.released.eq(handles.released),
    ]
    return handles.test
