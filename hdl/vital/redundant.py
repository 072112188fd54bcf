"""N-modular redundancy for any stage: 2oo2, 2oo3 (TMR) and their kin."""

from collections.abc import Callable

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib.wiring import In, Out

from cabsig.hdl.streams import Stage, pass_on
from cabsig.hdl.vital.lane_manager import LaneManager
from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.hdl.vital.voter import Voter
from cabsig.models.common.keywords import formerly
from cabsig.models.redundancy import TRIAL, Architecture

TIMEOUT = 1024


class Redundant(Stage):
    """Copies of a lane on the same input, and a voter that gives the output on which a pair agrees.

    A lane is any stage that gives one item for each `block` it takes, that does not wait for
    `valid` to become ready, and whose zero output is the restrictive one. Its other inputs appear
    here under their own names. See `LaneManager` for what becomes of a lane that disagrees.

    A lane that keeps the others waiting for `timeout` clocks is shut out, so an output comes for
    every block whatever the lanes do. While one is on offer, `shut_out` names the lanes that have
    no vote in it or lose theirs by it, and `failed` says that it is zero for want of a pair.
    `upset` inverts one bit of a lane's output, for testing the voter. It adds no clock to the
    lanes' latency.
    """

    @formerly(patience="timeout")
    def __init__(
        self,
        make_lane: Callable[[], Stage],
        architecture: Architecture,
        *,
        block: int = 1,
        timeout: int = TIMEOUT,
        trial: int = TRIAL,
    ) -> None:
        self._architecture, self._block = architecture, block
        self._timeout, self._trial = timeout, trial
        self._lanes = [make_lane() for _ in range(architecture.lanes)]
        first = self._lanes[0]
        self._shared = {
            name: member
            for name, member in first.signature.members.items()
            if member.is_port and member.flow == In
        }
        super().__init__(
            first.i.payload.shape(),
            first.o.payload.shape(),
            upset=In(architecture.lanes),
            shut_out=Out(architecture.lanes),
            failed=Out(1),
            **self._shared,
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.voter = voter = Voter(self.o.payload.shape(), self._architecture)
        m.submodules.roster = manager = LaneManager(self._architecture, self._trial)
        taken, given = self.i.valid & self.i.ready, self.o.valid & self.o.ready
        due = Signal()
        offered = Signal()
        # A lane restarted as a block ends has seen none of it, and owes nothing for it.
        owing = Signal(len(self._lanes))
        giving = Signal.like(owing)

        for index, lane in enumerate(self._lanes):
            m.submodules[LANE_NAMES[index]] = ResetInserter(~manager.running[index])(lane)
            m.d.comb += pass_on(self, lane, *self._shared)
            m.d.comb += [
                lane.i.payload.eq(self.i.payload),
                lane.i.valid.eq(taken),
                lane.o.ready.eq(given & owing[index]),
                voter.lanes[index].eq(Value.cast(lane.o.payload) ^ self.upset[index]),
                giving[index].eq(lane.o.valid & owing[index] & manager.running[index]),
                manager.matching[index].eq(_matches_a_pair(voter, index) & giving[index]),
            ]

        count = Signal(range(self._block))
        last = count == self._block - 1
        not_taking = manager.running & ~Cat(lane.i.ready for lane in self._lanes)
        # A lane that takes its word back loses its vote, and cannot take the output back with it.
        not_giving = Mux(offered, 0, manager.running & owing & ~giving)
        m.d.sync += offered.eq(self.o.valid & ~self.o.ready)
        m.d.comb += [
            self.i.ready.eq(~not_taking.any() & ~(last & due)),
            self.o.valid.eq(~not_giving.any() & due),
            self.o.payload.eq(voter.o),
            self.shut_out.eq(~manager.voting | manager.losing),
            self.failed.eq(~voter.agreeing.any()),
            voter.heard.eq(manager.voting & giving),
            manager.agreeing.eq(voter.agreeing),
            manager.vote.eq(given),
            manager.block_start.eq(taken & last),
        ]
        with m.If(given):
            m.d.sync += due.eq(0)
        with m.If(taken):
            m.d.sync += count.eq(Mux(last, 0, count + 1))
            with m.If(last):
                m.d.sync += [due.eq(1), owing.eq(manager.running)]

        awaited = Mux(due, not_giving, Mux(self.i.valid, not_taking, 0))
        waited = Signal(range(self._timeout))
        expired = waited == self._timeout - 1
        m.d.sync += waited.eq(Mux(awaited.any() & ~expired, waited + 1, 0))
        m.d.comb += manager.hung.eq(Mux(expired, awaited, 0))
        return m


def _matches_a_pair(voter: Voter, lane: int) -> Value:
    """Whether a lane has the voted word. Asked this way, it shares the voter's comparisons."""
    words = [Value.cast(word) for word in voter.lanes]
    others = (other for other in range(len(words)) if other != lane)
    return Cat(voter.agreeing[other] & (words[other] == words[lane]) for other in others).any()
