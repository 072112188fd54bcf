"""The receiver: redundant lanes and their voter."""

from functools import partial

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from cabsig.hdl.fold.broadcast import ProgramRom
from cabsig.hdl.fold.folded import Folding
from cabsig.hdl.lane import Lane, NarrowChannels, tuning_port
from cabsig.hdl.streams import SAMPLE, Stage, pass_on, struct
from cabsig.hdl.vital.redundant import Redundant
from cabsig.hdl.vital.tuner import in_table, last_sg
from cabsig.models.interface import REPORT, SEALED, SETTINGS, STAMP_BITS, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.sampling import REPORT_SAMPLES

# In clocks. A folded lane takes about 10,000 to load its program, and as many for a hard sample.
FOLDED_TIMEOUT = 1 << 16


class Receiver(Stage):
    """The redundant receiver: samples of rail current in, a voted, sealed report out for every 64.

    Reports are stamped from zero after reset. `upset` is for the self-test: leave it at zero. With
    `tuned_by`, each lane has a `Tuner` with that table, and there is a port `tuning`.
    """

    def __init__(self, design: Design, *, tuned_by: AlsenTable | None = None) -> None:
        self._design, self._tuned_by = design, tuned_by
        super().__init__(
            SAMPLE,
            struct(REPORT),
            settings=In(struct(SETTINGS)),
            upset=In(design.architecture.lanes),
            **tuning_port(design, tuned_by),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.redundant = lanes = self._lanes(m)
        stamp = Signal(STAMP_BITS)
        wiring.connect(m, wiring.flipped(self.i), lanes.i)
        m.d.comb += [self.o.p[name].eq(lanes.o.p[name]) for name in SEALED.fields]
        m.d.comb += [
            lanes.settings.eq(self.settings),
            lanes.stamp.eq(stamp),
            lanes.upset.eq(self.upset),
            lanes.o.ready.eq(self.o.ready),
            self.o.valid.eq(lanes.o.valid),
            *pass_on(lanes, self.o.p, "shut_out", "failed"),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += stamp.eq(stamp + 1)
        if self._tuned_by:
            # A lane that is restarted has lost its tuning, and starts from the last one voted.
            heard = self.o.p.word.alsen
            accepted = self.tuning.enabled & heard.valid & in_table(self._tuned_by, heard.sg)
            voted = last_sg(m, self.tuning.sg, heard.sg, self.o.valid & self.o.ready & accepted)
            m.d.comb += [lanes.tuning.eq(self.tuning), lanes.tuning.sg.eq(voted)]
        return m

    def _lanes(self, m: Module) -> Redundant:
        lane = partial(Lane, self._design, tuned_by=self._tuned_by)
        redundant = partial(Redundant, architecture=self._design.architecture, block=REPORT_SAMPLES)
        if not self._design.folded:
            return redundant(lane)
        folding = Folding(NarrowChannels(self._design))
        m.submodules.program = program = ProgramRom(folding.program.assembly)
        lanes = redundant(partial(lane, folding=folding), timeout=FOLDED_TIMEOUT)
        m.d.comb += lanes.broadcast.eq(program.o)
        return lanes
