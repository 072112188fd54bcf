"""The device's side of the serial link to a host: framing, requests and replies."""

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import crc, data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from cabsig.hdl.io.uart import RECEIVED_BYTES
from cabsig.hdl.streams import SAMPLE, struct
from cabsig.models.interface import REPORT, SETTINGS, STATUS, Design, Settings
from cabsig.models.protocol.serial_link import (
    BODY_BYTES,
    CRC_BYTES,
    ESCAPE,
    ESCAPE_MASK,
    FLAG,
    HEADER_BYTES,
    REPORT_BYTES,
    REQUEST_SLOTS,
    SEQUENCES,
    STATE_BYTES,
    WINDOW,
    Kind,
    identity,
)
from cabsig.models.protocol.transmission import TRANSMISSION

_CRC = crc.catalog.CRC16_IBM_3740(data_width=8)
_CONTENT_BYTES = HEADER_BYTES + BODY_BYTES
_REQUEST_BYTES = _CONTENT_BYTES + CRC_BYTES
_REPORT_BODY_BYTES = STATE_BYTES + REPORT_BYTES
_COMMANDS = (Kind.RESET, Kind.GO_LIVE, Kind.TUNE, Kind.TRANSMIT, Kind.ASK)


def _frame_stream(width: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": width, "last": 1}))


class Deframer(wiring.Component):
    """A receiver of HDLC-like byte-stuffed frames, which gives each request as 16-bit words.

    It holds a request back until its length and CRC are known. A request that is damaged, or that
    finds every slot full, is dropped whole. The next flag always starts afresh. Words leave at up
    to one in two clocks, without the CRC, and `place` counts them from the header.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(RECEIVED_BYTES),
                "o": Out(_frame_stream(16)),
                "place": Out(range(_REQUEST_BYTES // 2)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(ceil_log2(_REQUEST_BYTES + 1))
        word = self.place
        # A slot is never read and written at once.
        m.submodules.slots = slots = memory.Memory(
            shape=16, depth=REQUEST_SLOTS << len(word), init=[], attrs={"no_rw_check": 1}
        )
        write, read = slots.write_port(granularity=8), slots.read_port()
        # One bit more than a slot's number tells full from empty.
        filling = Signal(exact_log2(REQUEST_SLOTS) + 1)
        draining = Signal.like(filling)
        full = (filling ^ draining) == REQUEST_SLOTS

        flag = Signal()
        escaped = Signal()
        spoiled = Signal()
        store = Signal()
        m.submodules.crc = check = ResetInserter(flag)(_CRC.create())
        byte = self.i.payload ^ Mux(escaped, ESCAPE_MASK, 0)
        complete = count == _REQUEST_BYTES
        m.d.comb += [
            flag.eq(self.i.valid & (self.i.payload == FLAG)),
            check.data.eq(byte),
            check.valid.eq(store),
            write.addr.eq(Cat(count[1:], filling[:-1])),
            write.data.eq(Cat(byte[:8], byte[:8])),
            write.en.eq(Cat(store & count[0], store & ~count[0])),
        ]
        with m.If(flag):
            m.d.sync += [count.eq(0), escaped.eq(0), spoiled.eq(0)]
            with m.If(complete & check.match_detected & ~spoiled & ~escaped):
                m.d.sync += filling.eq(filling + 1)
        with m.Elif(self.i.valid):
            m.d.sync += escaped.eq(self.i.payload == ESCAPE)
            with m.If(full | complete):
                m.d.sync += spoiled.eq(1)
            with m.Elif(self.i.payload != ESCAPE):
                m.d.comb += store.eq(1)
                m.d.sync += count.eq(count + 1)

        m.d.comb += [
            read.addr.eq(Cat(word, draining[:-1])),
            read.en.eq(~self.o.valid & (filling != draining)),
            self.o.payload.data.eq(read.data),
            self.o.payload.last.eq(word == _CONTENT_BYTES // 2 - 1),
        ]
        with m.If(read.en):
            m.d.sync += self.o.valid.eq(1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), word.eq(word + 1)]
            with m.If(self.o.payload.last):
                m.d.sync += [word.eq(0), draining.eq(draining + 1)]
        return m


class Framer(wiring.Component):
    """A sender of HDLC-like frames: content and CRC, escaped, between flags. It adds no clock."""

    def __init__(self) -> None:
        super().__init__({"i": In(_frame_stream(8)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        flag = Signal()
        in_content = Signal()
        escaped = Signal()
        byte = Signal(8)
        m.submodules.crc = check = ResetInserter(flag)(_CRC.create())

        sent = self.o.valid & self.o.ready
        escaping = ~flag & ~escaped & ((byte == FLAG) | (byte == ESCAPE))
        byte_sent = sent & ~escaping
        m.d.comb += [
            # Feeding the CRC its own high byte moves the low byte into that place.
            byte.eq(Mux(in_content, self.i.payload.data, check.crc[8:])),
            check.data.eq(byte),
            check.valid.eq(byte_sent),
            self.o.payload.eq(
                Mux(flag, FLAG, Mux(escaping, ESCAPE, byte ^ Mux(escaped, ESCAPE_MASK, 0)))
            ),
        ]
        with m.If(sent):
            m.d.sync += escaped.eq(escaping)

        with m.FSM():
            with m.State("open"):
                m.d.comb += [flag.eq(1), self.o.valid.eq(self.i.valid)]
                with m.If(sent):
                    m.next = "content"
            with m.State("content"):
                m.d.comb += [
                    in_content.eq(1),
                    self.o.valid.eq(self.i.valid),
                    self.i.ready.eq(byte_sent),
                ]
                with m.If(byte_sent & self.i.payload.last):
                    m.next = "crc high"
            for state, following in (("crc high", "crc low"), ("crc low", "close")):
                with m.State(state):
                    m.d.comb += self.o.valid.eq(1)
                    with m.If(byte_sent):
                        m.next = following
            with m.State("close"):
                m.d.comb += [flag.eq(1), self.o.valid.eq(1)]
                with m.If(sent):
                    m.next = "open"
        return m


class HostLink(wiring.Component):
    """The link's protocol: sends a host the live reports, and obeys its requests one at a time.

    While `host_fed`, only the block of samples that is next in sequence reaches the receiver. Its
    report is kept, so that a repeated request gets the same answer without the samples running
    again. `restart` is the receiver's synchronous reset, and `host_fed` changes only while it is
    high.

    `reports` is always ready. A live report that comes while the last still waits for the line is
    left out, and one that waits at a restart is forgotten. `settings` changes all at once, and
    `transmission` 16 bits at a time, two clocks apart. Both start as given here. With `coil_watch`
    there is an input `coil_silent`, which is sent in the bit after each report.
    """

    def __init__(
        self,
        design: Design,
        *,
        settings: Settings | None = None,
        transmission: int = 0,
        coil_watch: bool = False,
    ) -> None:
        if max(STATUS.width, SETTINGS.width) > 8:
            raise ValueError("the link has one byte each for the status and the settings")
        self._description = bytes(STATE_BYTES) + identity(design)
        first_settings = struct(SETTINGS).from_bits((settings or Settings()).pack())
        first_transmission = struct(TRANSMISSION).from_bits(transmission)
        super().__init__(
            {
                "i": In(RECEIVED_BYTES),
                "o": Out(stream.Signature(8)),
                "samples": Out(stream.Signature(SAMPLE)),
                "reports": In(stream.Signature(struct(REPORT))),
                "status": In(struct(STATUS)),
                "settings": Out(struct(SETTINGS), init=first_settings),
                "transmission": Out(struct(TRANSMISSION), init=first_transmission),
                "host_fed": Out(1),
                "restart": Out(1),
                **({"coil_silent": In(1)} if coil_watch else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.deframer = deframer = Deframer()
        m.submodules.framer = framer = Framer()
        wiring.connect(m, wiring.flipped(self.i), deframer.i)
        wiring.connect(m, framer.o, wiring.flipped(self.o))
        request, reply = deframer.o, framer.i
        word = request.payload.data
        request_ends = request.valid & request.ready & request.payload.last

        kind = Signal(range(max(Kind) + 1), reset_less=True)
        sequence = Signal(range(SEQUENCES), reset_less=True)
        newest = Signal.like(sequence)
        index = Signal(range(len(self._description)), reset_less=True)
        describing = Signal()
        m.d.comb += describing.eq((kind != Kind.SAMPLES) & (kind != Kind.LIVE_REPORT))

        report = Signal(8 * REPORT_BYTES, reset_less=True)
        report_waits = Signal()
        m.d.comb += self.reports.ready.eq(1)
        with m.If(~report_waits):
            sent = Cat(self.reports.payload, getattr(self, "coil_silent", 0))
            m.d.sync += [report.eq(sent), report_waits.eq(self.reports.valid)]

        # The bodies of replies: the latest reports in the lower half, the identity in the upper.
        # What is read during a write is never used.
        place = index[: ceil_log2(_REPORT_BODY_BYTES)]
        report_address = Cat(place, sequence[: exact_log2(WINDOW)])
        half = 1 << max(len(report_address), len(index))
        m.submodules.bodies = bodies = memory.Memory(
            shape=8, depth=2 * half, init=bytes(half) + self._description, attrs={"no_rw_check": 1}
        )
        write, read = bodies.write_port(), bodies.read_port()
        report_ends = place == _REPORT_BODY_BYTES - 1
        m.d.comb += [
            write.addr.eq(Mux(describing, half | index, report_address)),
            write.data.eq(report[:8]),
            read.addr.eq(write.addr),
            self.samples.payload.eq(word),
        ]

        with m.FSM():
            with m.State("header"):
                asked, number = word[8:], word[:8]
                # A device that lost power in mid-run is live again, and so takes no samples.
                of_this_run = self.host_fed & (asked == Kind.SAMPLES)
                age = (newest - number)[:8]
                m.d.comb += request.ready.eq(1)
                m.d.sync += index.eq(0)
                with m.If(request.valid):
                    m.d.sync += [kind.eq(asked), sequence.eq(number)]
                    with m.If(asked.matches(*_COMMANDS)):
                        m.next = "obey"
                    with m.Elif(of_this_run & age.all()):
                        m.next = "feed"
                    with m.Elif(of_this_run & (age[exact_log2(WINDOW) :] == 0)):
                        m.next = "repeat"
                    with m.Else():
                        m.next = "ignore"
                with m.Elif(report_waits & ~self.host_fed):
                    m.d.sync += kind.eq(Kind.LIVE_REPORT)
                    m.next = "keep status"
            with m.State("obey"):
                m.d.comb += request.ready.eq(1)
                with m.If(kind.matches(Kind.RESET, Kind.GO_LIVE)):
                    m.d.comb += self.restart.eq(1)
                    m.d.sync += [
                        self.host_fed.eq(kind == Kind.RESET),
                        newest.eq(sequence),
                        report_waits.eq(0),
                    ]
                with m.If(request.valid):
                    self._store(m, kind, deframer.place, word)
                with m.If(request_ends):
                    m.next = "keep status"
            with m.State("feed"):
                m.d.comb += [
                    self.samples.valid.eq(request.valid),
                    request.ready.eq(self.samples.ready),
                ]
                m.d.sync += [newest.eq(sequence), report_waits.eq(0)]
                with m.If(request_ends):
                    m.next = "await report"
            for state, following in (("repeat", "kind"), ("ignore", "header")):
                with m.State(state):
                    m.d.comb += request.ready.eq(1)
                    with m.If(request_ends):
                        m.next = following
            with m.State("await report"), m.If(report_waits):
                m.next = "keep status"
            with m.State("keep status"):
                m.d.comb += [write.en.eq(1), write.data.eq(self.status)]
                m.d.sync += index.eq(index + 1)
                m.next = "keep settings"
            with m.State("keep settings"):
                m.d.comb += [write.en.eq(1), write.data.eq(self.settings)]
                m.d.sync += index.eq(index + 1)
                with m.If(describing):
                    m.next = "kind"
                with m.Else():
                    m.next = "keep report"
            with m.State("keep report"):
                m.d.comb += write.en.eq(1)
                m.d.sync += [index.eq(index + 1), report[:-8].eq(report[8:])]
                with m.If(report_ends):
                    m.d.sync += report_waits.eq(0)
                    m.next = "kind"
            with m.State("kind"):
                m.d.comb += [reply.valid.eq(1), reply.payload.data.eq(kind)]
                m.d.sync += index.eq(0)
                with m.If(reply.ready):
                    m.next = "sequence"
            with m.State("sequence"):
                m.d.comb += [reply.valid.eq(1), reply.payload.data.eq(sequence)]
                with m.If(reply.ready):
                    m.next = "body"
            with m.State("body"):
                last = Mux(describing, index == len(self._description) - 1, report_ends)
                m.d.comb += [
                    reply.valid.eq(1),
                    reply.payload.data.eq(read.data),
                    reply.payload.last.eq(last),
                ]
                with m.If(reply.ready):
                    m.d.sync += index.eq(index + 1)
                    with m.If(last):
                        m.next = "header"
                    with m.Else():
                        m.next = "fetch"
            with m.State("fetch"):
                m.next = "body"
        return m

    def _store(self, m: Module, kind: Value, place: Value, word: Value) -> None:
        """Takes a request's argument from the first words of its body, the lowest first."""
        with m.If(kind.matches(Kind.RESET, Kind.GO_LIVE, Kind.TUNE) & (place == 1)):
            m.d.sync += self.settings.eq(word)
        for number, low in enumerate(range(0, TRANSMISSION.width, len(word)), start=1):
            with m.If((kind == Kind.TRANSMIT) & (place == number)):
                m.d.sync += Value.cast(self.transmission)[low : low + len(word)].eq(word)
