"""A stage in folded form: the same items in and out, from a processor and a program."""

from amaranth.hdl import ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.lib.wiring import In

from cabsig.hdl.fold.broadcast import BROADCAST
from cabsig.hdl.fold.netlist import Netlist
from cabsig.hdl.fold.processor import Processor
from cabsig.hdl.fold.program import compile_netlist
from cabsig.hdl.streams import Stage


class _Hosted(Elaboratable):
    """What is compiled: a stage between an inlet and an outlet, which meet the real ports.

    The program takes many clocks for each of the stage's, so each side toggles a bit for an item.
    """

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self.settings = {
            name: member
            for name, member in stage.signature.members.items()
            if member.is_port and member.flow == In
        }
        self._taken = [
            Value.cast(x) for x in (stage.i.p, *(getattr(stage, n) for n in self.settings))
        ]
        self.inputs = [Signal(name="offered"), Signal(name="collected")]
        self.inputs += [Signal(x.shape(), name=f"port{n}") for n, x in enumerate(self._taken)]
        item = Signal.like(stage.o.payload, name="item")
        self.outputs = [Signal(name="accepted"), Signal(name="given"), Value.cast(item)]

    def elaborate(self, platform: object) -> Module:
        m, inlet, outlet = Module(), Module(), Module()
        m.domains.sync = ClockDomain(reset_less=True)
        m.submodules.inlet, m.submodules.stage, m.submodules.outlet = inlet, self._stage, outlet
        i, o = self._stage.i, self._stage.o
        (offered, collected, *ports), (accepted, given, item) = self.inputs, self.outputs
        with inlet.If(i.valid):
            with inlet.If(i.ready):
                inlet.d.sync += i.valid.eq(0)
        with inlet.Elif(offered != accepted):
            inlet.d.sync += [i.valid.eq(1), accepted.eq(~accepted)]
            inlet.d.sync += [x.eq(port) for x, port in zip(self._taken, ports, strict=True)]
        with outlet.If(o.ready):
            with outlet.If(o.valid):
                outlet.d.sync += [o.ready.eq(0), given.eq(~given), item.eq(o.payload)]
        with outlet.Elif(collected == given):
            outlet.d.sync += o.ready.eq(1)
        return m


class Folding:
    """A stage's `program`, from which any number of `Folded` copies can be made."""

    def __init__(self, stage: Stage) -> None:
        hosted = _Hosted(stage)
        self.program = compile_netlist(Netlist(hosted, hosted.inputs, hosted.outputs))
        self.shapes = stage.i.payload.shape(), stage.o.payload.shape()
        self.settings = hosted.settings
        self.input_shapes = [signal.shape() for signal in hosted.inputs]


class Folded(Stage):
    """A stage that gives the same items as the one that was folded, hundreds of times more slowly.

    `ready` waits for `valid`. The stage's other inputs are read with each item, and its other
    outputs are left out. `broadcast` comes from a `ProgramRom`.
    """

    def __init__(self, folding: Folding) -> None:
        self._folding = folding
        super().__init__(*folding.shapes, broadcast=In(BROADCAST), **folding.settings)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program = self._folding.program
        m.submodules.processor = processor = Processor(program.assembly, self._folding.input_shapes)
        offered, collected, item, *settings = (
            processor.inputs[n] for n, _ in processor.inputs.shape()
        )
        accepted, given = Signal(), Signal()
        for output, pieces in zip((accepted, given, self.o.payload), program.outputs, strict=True):
            for bits, address in pieces.items():
                with m.If(processor.stored & (processor.address == address)):
                    m.d.sync += Value.cast(output)[bits.start : bits.stop].eq(processor.accumulator)

        # They come from afar, and the processor's longest path starts at its inputs.
        for port, name in zip(settings, self._folding.settings, strict=True):
            m.d.sync += port.eq(getattr(self, name))
        waiting = Signal()
        arriving, giving = self.i.valid & ~waiting, self.o.valid & self.o.ready
        m.d.comb += [
            item.eq(self.i.payload),
            processor.broadcast.eq(self.broadcast),
            processor.wake[program.blocks.index(("inlet",))].eq(arriving),
            processor.wake[program.blocks.index(("outlet",))].eq(giving),
        ]
        # A routine's stores come in any order, so they count only once it has ended.
        with m.If(processor.between_routines):
            m.d.comb += self.i.ready.eq(waiting & (offered == accepted))
            m.d.sync += self.o.valid.eq(given != collected)
        m.d.sync += [waiting.eq(self.i.valid & ~self.i.ready), offered.eq(offered ^ arriving)]
        with m.If(giving):
            m.d.sync += [self.o.valid.eq(0), collected.eq(~collected)]
        return m
