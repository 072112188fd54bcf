"""The processor that runs a folded stage's program."""

from collections.abc import Sequence

from amaranth.hdl import Array, Cat, Module, Mux, ShapeLike, Signal, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from cabsig.hdl.fold.alu import Alu
from cabsig.hdl.fold.assembler import Assembly
from cabsig.hdl.fold.broadcast import BROADCAST, is_intact
from cabsig.hdl.fold.instructions import (
    ARGUMENT_BITS,
    HALF_BITS,
    IMMEDIATE_BITS,
    INSTRUCTION,
    INSTRUCTION_BITS,
    PLACE_BITS,
    WORD_BITS,
    Op,
)
from cabsig.hdl.fold.scheduler import Scheduler
from cabsig.hdl.memories import block_ram

_NOTHING = Op.JUMP  # By the time that a jump is executed, it has been made.


class Processor(wiring.Component):
    """An accumulator machine that runs the routines of a program's blocks while they are awake.

    After reset it copies the program from `broadcast` into a RAM of its own, and starts only if the
    copy is intact. An instruction takes one clock, or up to three with a table. A bit of `wake`
    wakes that routine. With `stored`, the `accumulator` goes to the word of state at `address`.
    """

    def __init__(self, assembly: Assembly, inputs: Sequence[ShapeLike]) -> None:
        self._assembly = assembly
        super().__init__(
            {
                "broadcast": In(BROADCAST),
                "inputs": In(data.StructLayout({f"port{n}": s for n, s in enumerate(inputs)})),
                "wake": In(len(assembly.sizes)),
                "stored": Out(1),
                "address": Out(IMMEDIATE_BITS),
                "accumulator": Out(signed(WORD_BITS)),
                "between_routines": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # One address for both ports lets it be the iCE40 UltraPlus's large RAM.
        m.submodules.code = code = memory.Memory(
            shape=INSTRUCTION_BITS, depth=self._assembly.depth, init=[], attrs={"ram_style": "huge"}
        )
        m.submodules.alu = alu = Alu()
        m.submodules.scheduler = scheduler = Scheduler(len(self.wake))
        fetch, put = code.read_port(), code.write_port()
        # The address of the last instruction fetched, and of the last word of a table.
        counter, pointer = Signal(len(fetch.addr)), Signal(ARGUMENT_BITS)
        following = (counter + 1)[: len(counter)]
        running, fetched = Signal(), Signal()
        idle, entering, looking_up = Signal(), Signal(), Signal()

        # While one instruction is executed, the coming one has its operand read. If it is a jump,
        # it is made already, by the other's result.
        coming, now = INSTRUCTION(fetch.data), Signal(INSTRUCTION, init={"op": _NOTHING})
        operand = self._operand(m, coming, now, fetch.data, clearing=~running, cleared=counter)
        m.d.comb += [
            *(alu.instruction.eq(now), alu.a.eq(self.accumulator), alu.x.eq(operand)),
            *(scheduler.instruction.eq(now), scheduler.differs.eq(alu.differs)),
            scheduler.wake.eq(self.wake),
            fetch.addr.eq(following),
            fetch.en.eq(~put.en),
            put.addr.eq(fetch.addr),
            put.data.eq(Mux(running, alu.result, self.broadcast.word)),
            self.between_routines.eq(idle | (now.op == Op.NEXT)),
        ]
        m.d.sync += [now.eq(coming), self.accumulator.eq(alu.result), counter.eq(fetch.addr)]
        m.d.sync += [fetched.eq(running), idle.eq(0), entering.eq(0), looking_up.eq(0)]
        with m.If(~fetched):
            m.d.sync += now.op.eq(_NOTHING)

        origin = Mux(looking_up, self.accumulator, following)
        moved = origin + Mux(looking_up, now.argument, coming.argument)
        with m.If(~running):
            m.d.comb += put.en.eq(~self.broadcast.pause)
            intact = is_intact(m, self.broadcast, self._assembly)
            m.d.sync += [running.eq(intact), idle.eq(intact)]
            with m.If(self.broadcast.pause):
                m.d.sync += counter.eq(-1)
        with m.Elif(idle | fetched & (coming.op == Op.NEXT)):
            entry = self._assembly.ram_words | scheduler.chosen
            m.d.comb += [scheduler.start.eq(1), fetch.addr.eq(entry)]
            m.d.sync += [fetched.eq(0), entering.eq(scheduler.found), idle.eq(~scheduler.found)]
        with m.Elif(entering):
            m.d.comb += fetch.addr.eq(fetch.data)
        with m.Elif(looking_up):
            m.d.comb += fetch.addr.eq(moved)
            m.d.sync += [pointer.eq(moved), counter.eq(counter), fetched.eq(0), now.op.eq(Op.FETCH)]
        with m.Elif(fetched), m.Switch(coming.op):
            with m.Case(Op.JUMP, Op.JUMP_IF, Op.JUMP_UNLESS):
                with m.If(coming.op != Mux(alu.result[0], Op.JUMP_UNLESS, Op.JUMP_IF)):
                    m.d.comb += fetch.addr.eq(moved)
            with m.Case(Op.FETCH):
                m.d.sync += [looking_up.eq(1), counter.eq(counter), fetched.eq(0)]
            with m.Case(Op.PUT):
                m.d.comb += [fetch.addr.eq(pointer), put.en.eq(1)]
                m.d.sync += [counter.eq(counter), fetched.eq(0)]
        return m

    def _operand(
        self,
        m: Module,
        coming: data.View,
        now: data.View,
        table_word: Value,
        *,
        clearing: Value,
        cleared: Value,
    ) -> Value:
        """The memory of state. Gives the operand of the instruction that is being executed."""
        a, (high, both, immediate) = self.accumulator, now.argument[PLACE_BITS:]
        m.d.comb += [
            self.stored.eq(now.op.matches(Op.STORE, Op.KEEP)),
            self.address.eq(now.argument),
        ]
        halves = []
        for name, written, value in (
            ("low", ~high, a),
            ("high", high | both, Mux(both, a[HALF_BITS:], a)),
        ):
            m.submodules[name] = half = block_ram(signed(HALF_BITS), 1 << PLACE_BITS)
            read, write = half.read_port(), half.write_port()
            m.d.comb += [
                read.addr.eq(coming.argument),
                write.addr.eq(Mux(clearing, cleared, now.argument)),
                write.data.eq(value),
                write.en.eq(clearing | self.stored & written),
            ]
            halves.append(read.data)

        ports = Array(self.inputs[name] for name, _ in self.inputs.shape())
        narrow = Signal(signed(HALF_BITS))
        with m.If(now.op == Op.FETCH):
            m.d.comb += narrow.eq(table_word)
        with m.Elif(immediate):
            m.d.comb += narrow.eq(now.argument[:IMMEDIATE_BITS].as_signed())
        with m.Elif(high & both):
            m.d.comb += narrow.eq(ports[now.argument[: ceil_log2(len(ports))]])
        with m.Else():
            m.d.comb += narrow.eq(Mux(high, halves[1], halves[0]))
        is_wide = (now.op != Op.FETCH) & both & ~high & ~immediate
        return Cat(narrow, Mux(is_wide, halves[1], narrow >> HALF_BITS))
