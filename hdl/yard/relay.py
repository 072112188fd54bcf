"""Which commands a node believes, and from which bus."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.hdl.io.can.controller import RECEIVED_FRAMES
from cabsig.hdl.yard.frames import STAMP_BITS, code_of, field
from cabsig.models.protocol.can.frame import CAN_DATA, ID_BITS, MOST_BYTES
from cabsig.models.protocol.yard.frames import COMMAND_FRAME, EARLY_TICKS, LAPSE_TICKS
from cabsig.models.protocol.yard.interface import BUSES, LEFT, NODE_POINTS, RIGHT


class CommandChecker(wiring.Component):
    """The command filter of one bus: holds the last good command, and is `heard` until it lapses.

    A good one is for this node, bears the right code, and has a stamp that is near `now` and no
    older than that of the one held. Its life runs from its stamp, so a delay or a repeat adds
    nothing to it. After reset it holds a command that asks for nothing. `now` goes up with `tick`.
    """

    def __init__(self, number: int) -> None:
        self._identifier = COMMAND_FRAME.identifiers[number]
        super().__init__(
            {
                "i": In(RECEIVED_FRAMES),
                "now": In(STAMP_BITS),
                "tick": In(1),
                "heard": Out(1),
                "left": Out(NODE_POINTS),
                "right": Out(NODE_POINTS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, data = self.i.payload, Value.cast(self.i.payload.data)
        left, right = field(COMMAND_FRAME, "left", data), field(COMMAND_FRAME, "right", data)
        life = Signal(range(LAPSE_TICKS + EARLY_TICKS + 1), init=LAPSE_TICKS)
        new_life, lasting, good = Signal(STAMP_BITS), Signal.like(life), Signal()

        # Spare bits must be zero, which keeps them out of the code's logic.
        used = data & Const(~COMMAND_FRAME.spare, CAN_DATA.width)
        code = code_of(m, Const(self._identifier, ID_BITS), used)
        ours = (frame.id == self._identifier) & ~frame.remote & (frame.length == MOST_BYTES)
        whole = (data == used) & (field(COMMAND_FRAME, "code", data) == code)
        fresh = (new_life >= life) & (new_life <= LAPSE_TICKS + EARLY_TICKS)
        m.d.comb += [
            new_life.eq(field(COMMAND_FRAME, "stamp", data) + LAPSE_TICKS - self.now),
            good.eq(self.i.valid & ours & whole & fresh),
            lasting.eq(Mux(good, new_life, life)),
            self.heard.eq(life.any()),
        ]
        m.d.sync += life.eq(lasting - (self.tick & lasting.any()))
        with m.If(good):
            m.d.sync += [self.left.eq(left & ~right), self.right.eq(right & ~left)]
        return m


class Relay(wiring.Component):
    """The merger of both buses: gives each point what every bus still heard asks, else nothing.

    So two buses must agree, one serves both halves of the node once the other's command has lapsed,
    and with neither there is no command. A frame takes effect one clock after it came.
    """

    def __init__(self, number: int) -> None:
        self._number = number
        super().__init__(
            {
                "i": In(RECEIVED_FRAMES).array(len(BUSES)),
                "now": In(STAMP_BITS),
                "tick": In(1),
                "hears": Out(len(BUSES)),
                "commands": Out(2).array(NODE_POINTS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        halves = [CommandChecker(self._number) for _ in BUSES]
        for name, half, frames in zip(BUSES, halves, self.i, strict=True):
            m.submodules[f"checker_{name.lower()}"] = half
            wiring.connect(m, wiring.flipped(frames), half.i)
            m.d.comb += [half.now.eq(self.now), half.tick.eq(self.tick)]
        m.d.comb += self.hears.eq(Cat(half.heard for half in halves))
        for point, command in enumerate(self.commands):
            left = Cat(half.left[point] | ~half.heard for half in halves).all()
            right = Cat(half.right[point] | ~half.heard for half in halves).all()
            with m.If(self.hears.any()):
                m.d.comb += command.eq(Mux(left, LEFT, 0) | Mux(right, RIGHT, 0))
        return m
