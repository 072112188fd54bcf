"""The point controller."""

from collections.abc import Callable

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import Stage, struct
from cabsig.hdl.vital.dynamic import DynamicOutput
from cabsig.hdl.vital.redundant import Redundant
from cabsig.models.protocol.yard.interface import POINT, POINT_INPUTS
from cabsig.models.redundancy import ARCHITECTURES
from cabsig.models.twins.yard import point as twin


class PointLane(Stage):
    """The state machine of one point: takes `POINT_INPUTS` and gives a `POINT` word, once a tick.

    A throw starts with the other position detected and the section free, and then heeds neither the
    command nor the section. After `limit_ticks`, or `overcurrent_ticks` of overcurrent in a row, it
    is halted, and reversed once the section is free. `returned` then bars a new throw until a
    position is detected and the command is another. A reversal that fails is not repeated.
    """

    def __init__(
        self,
        *,
        limit_ticks: int = twin.THROW_LIMIT_TICKS,
        rest_ticks: int = twin.REST_TICKS,
        overcurrent_ticks: int = twin.OVERCURRENT_TICKS,
    ) -> None:
        if not 0 < rest_ticks <= limit_ticks:
            raise ValueError(f"a rest takes 1 to {limit_ticks} ticks, not {rest_ticks}")
        self._limit, self._rest, self._overcurrent = limit_ticks, rest_ticks, overcurrent_ticks
        super().__init__(struct(POINT_INPUTS), struct(POINT))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        taken, seen, word = self.one_for_one(m), self.i.payload, self.o.payload
        phase = Signal(2)
        following = Signal.like(phase, name="following")
        target = Signal(2)
        ticks = Signal(range(self._limit + 1))
        heavy = Signal(range(self._overcurrent + 1))
        ticks_now = _one_more(ticks, self._limit)
        heavy_now = Mux(seen.overcurrent, _one_more(heavy, self._overcurrent), 0)
        overloaded = heavy_now == self._overcurrent
        given_up = overloaded | (ticks_now == self._limit)
        rested = ticks_now >= self._rest
        lies = seen.detected.xor()
        may_start = seen.free & rested & ~overloaded

        m.d.comb += following.eq(phase)
        with m.If(taken), m.Switch(phase):
            with m.Case(twin.IDLE):
                with m.If(word.returned):
                    with m.If(lies & (seen.command != target)):
                        m.d.sync += [word.returned.eq(0), word.tripped.eq(0)]
                with m.Elif(may_start & lies & (seen.command == ~seen.detected)):
                    m.d.comb += following.eq(twin.THROWING)
                    m.d.sync += [target.eq(seen.command), word.drive.eq(seen.command)]
            with m.Case(twin.THROWING):
                with m.If(seen.detected == target):
                    m.d.comb += following.eq(twin.IDLE)
                with m.Elif(given_up):
                    m.d.comb += following.eq(twin.HALTED)
                    m.d.sync += [word.returned.eq(1), word.tripped.eq(overloaded)]
            with m.Case(twin.HALTED):
                with m.If(rested & lies):
                    m.d.comb += following.eq(twin.IDLE)
                with m.Elif(may_start):
                    m.d.comb += following.eq(twin.RETURNING)
                    m.d.sync += word.drive.eq(~target)
            with m.Case(twin.RETURNING):
                with m.If(seen.detected == ~target):
                    m.d.comb += following.eq(twin.IDLE)
                with m.Elif(given_up):
                    m.d.comb += following.eq(twin.IDLE)
                    m.d.sync += word.tripped.eq(1)

        stays = following == phase
        # Current that outlasts the drive tells of a welded contactor.
        sound = (seen.detected != twin.BOTH) & ~(stays & overloaded)
        with m.If(taken):
            m.d.sync += [
                phase.eq(following),
                ticks.eq(Mux(stays, ticks_now, 0)),
                heavy.eq(Mux(stays, heavy_now, 0)),
                word.sound.eq(sound),
                word.position.eq(Mux(sound & (following == twin.IDLE), seen.detected, 0)),
            ]
            with m.If((following == twin.IDLE) | (following == twin.HALTED)):
                m.d.sync += word.drive.eq(0)
        return m


class PointController(Stage):
    """Two of `PointLane` in 2oo2. After a disagreement every word is zero until reset.

    `motor` has a dynamic output for LEFT and one for RIGHT, which toggles a clock after each word
    with that drive is taken. It needs both the voter and, by a path around it, the two lanes.
    The inputs must be synchronised to the clock already.
    """

    def __init__(self, make_lane: Callable[[], Stage] = PointLane) -> None:
        self._make_lane = make_lane
        super().__init__(
            struct(POINT_INPUTS), struct(POINT), motor=Out(2), upset=In(2), failed=Out(1)
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first, second = self._make_lane(), self._make_lane()
        m.submodules.pair = pair = Redundant(iter((first, second)).__next__, ARCHITECTURES["2oo2"])
        wiring.connect(m, wiring.flipped(self.i), pair.i)
        wiring.connect(m, pair.o, wiring.flipped(self.o))
        m.d.comb += [pair.upset.eq(self.upset), self.failed.eq(pair.failed)]

        given = self.o.valid & self.o.ready
        for n, way in enumerate(("left", "right")):
            m.submodules[way] = output = DynamicOutput()
            m.d.comb += [
                output.beat.eq(given & first.o.p.drive[n] & second.o.p.drive[n]),
                output.permit.eq(self.o.p.drive[n]),
                self.motor[n].eq(output.o),
            ]
        return m


def _one_more(count: Value, most: int) -> Value:
    return Mux(count >= most, most, count + 1)
