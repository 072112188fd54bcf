"""Stages drawn at random from all of Amaranth that can be folded, and what they should give."""

import operator
import random

from amaranth.hdl import Array, Cat, Const, Module, Mux, Shape, Signal, unsigned
from amaranth.lib import memory
from amaranth.sim import Simulator

from cabsig.hdl.streams import SAMPLE, Stage

_BINARY = [
    getattr(operator, name) for name in ("add", "sub", "and_", "or_", "xor", "lt", "le", "eq", "ne")
]
_BUSY_CLOCKS = 3


class RandomStage(Stage):
    """Blocks that read each other's registers and outputs for three clocks after each item."""

    def __init__(self, seed, blocks=4):
        self._seed, self._blocks = seed, blocks
        super().__init__(SAMPLE, unsigned(32))

    def elaborate(self, platform):
        self._rng = random.Random(self._seed)
        m = Module()
        item, left = Signal(SAMPLE), Signal(range(_BUSY_CLOCKS + 1))
        m.d.comb += self.i.ready.eq((left == 0) & ~self.o.valid)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += [item.eq(self.i.payload), left.eq(_BUSY_CLOCKS)]
        with m.Elif(left != 0):
            m.d.sync += [left.eq(left - 1), self.o.valid.eq(left == 1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        registers = [[self._signal() for _ in range(3)] for _ in range(self._blocks)]
        self._known = [item, item, left, *(each for own in registers for each in own)]
        for own in registers:
            m.submodules += (block := Module())
            for output in (self._signal() for _ in range(2)):
                self._statements(block, "comb", [output], depth=1)
                self._known.append(output)
            self._known.append(self._memory(block, busy=left != 0))
            with block.If(left != 0):
                self._statements(block, "sync", own, depth=2)
        m.d.comb += self.o.payload.eq(sum(self._known))
        return m

    def _signal(self):
        shape = Shape(self._rng.choice([1, 1, 2, 3, 5, 8, 15, 16, 21]), self._rng.random() < 0.4)
        return Signal(shape, init=Const(self._rng.getrandbits(24), shape).value)

    def _memory(self, m, busy):
        rng, writes = self._rng, self._rng.random() < 0.5
        bits = rng.choice([2, 4] if writes else [3, 8])
        shape = Shape(rng.choice([1, 4, 16] if writes else [1, 3, 8, 20]), rng.random() < 0.5)
        words = [Const(rng.getrandbits(20), shape).value for _ in range((1 << bits) * (not writes))]
        m.submodules += (store := memory.Memory(shape=shape, depth=1 << bits, init=words))
        read = store.read_port()
        m.d.comb += [read.addr.eq(self._value()), read.en.eq(busy)]
        if writes:
            write = store.write_port()
            m.d.comb += [write.addr.eq(self._value()), write.data.eq(self._value())]
            m.d.comb += write.en.eq(busy & self._value()[0])
        return read.data

    def _statements(self, m, domain, targets, depth):
        rng = self._rng
        for _ in range(rng.randint(1, 3)):
            kind = rng.choice(["assign", "assign", "if", "switch"] if depth else ["assign"])
            if kind == "assign":
                target = rng.choice(targets)
                target = self._slice(target) if rng.random() < 0.2 else target
                m.d[domain] += target.eq(self._value() if rng.random() < 0.8 else rng.randrange(2))
            elif kind == "if":
                for branch in (m.If, m.Elif, lambda _: m.Else())[: rng.randint(1, 3)]:
                    with branch(self._value(1)[0]):
                        self._statements(m, domain, targets, depth - 1)
            else:
                with m.Switch(Cat(self._value(1)[0] for _ in range(2))):
                    for pattern in rng.sample(["00", "1-", "01", "11"], 2):
                        with m.Case(pattern):
                            self._statements(m, domain, targets, depth - 1)

    def _slice(self, value):
        start = self._rng.randrange(len(value))
        return value[start : self._rng.randint(start + 1, len(value))]

    def _value(self, depth=2):
        rng = self._rng
        if not depth or rng.random() < 0.15:
            number = rng.choice([0, 1, -1, 5, -512, 512, 40_000, -1_234_567])
            return Const(number) if rng.random() < 0.15 else rng.choice(self._known)
        a, b, c = (self._value(depth - 1) for _ in range(3))
        forms = [
            *[lambda: rng.choice(_BINARY)(a, b)] * 8,
            lambda: a[:15] * b[:16].as_signed(),
            lambda: rng.choice([operator.neg, operator.invert, abs])(a),
            lambda: rng.choice([a.any, a.all, a[:4].xor, a.as_signed, a.as_unsigned])(),
            lambda: self._slice(a),
            lambda: Cat(self._slice(a), b[:3], c[-1].replicate(2)),
            lambda: Mux(a[0], b, c),
            # Amaranth's simulator reads ones beyond the end of `~x`, unless that is sliced.
            lambda: a[:].bit_select(b[:4].as_unsigned(), rng.randint(1, 5)),
            lambda: rng.choice([operator.lshift, operator.rshift])(a[:9], b[:2].as_unsigned()),
            lambda: Array(rng.randrange(-99, 99) for _ in range(8))[a[:3].as_unsigned()] + 0,
        ]
        value = rng.choice(forms)()
        return value[:24].as_signed() if len(value) > 24 else value


def simulated(stage, items):
    """What the stage gives for the items, as it is, in Amaranth's own simulator."""
    given = []

    async def bench(ctx):
        ctx.set(stage.o.ready, 1)
        for item in items:
            ctx.set(stage.i.payload, item)
            ctx.set(stage.i.valid, 1)
            await ctx.tick().until(stage.i.ready)
            ctx.set(stage.i.valid, 0)
            given.extend(await ctx.tick().sample(stage.o.payload).until(stage.o.valid))

    simulator = Simulator(stage)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return given
