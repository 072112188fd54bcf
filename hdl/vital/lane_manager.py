"""The lane manager: which lanes vote, which are on trial, and which are held in reset."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from cabsig.models.redundancy import READMISSIONS, Architecture


class LaneManager(wiring.Component):
    """The lane manager: shuts out a lane that hangs, or is not among the `agreeing` in a `vote`.

    Where the architecture readmits, that lane is restarted at the next `block_start` and runs
    without a vote for `trial` rounds. It votes again if it was `matching` the output for the last
    eighth of them; if not, it is restarted once more. A lane that has had its `READMISSIONS` and is
    shut out again stays out until reset. So do all lanes once there is no pair left.

    A restarted lane has its own timing from then on, and sees each change of message a little
    sooner or later than the others. So a disagreement that may be only that must last half a trial
    before it shuts a lane out. It costs nothing in safety: a word still needs a pair.
    """

    def __init__(self, architecture: Architecture, trial: int) -> None:
        if trial < 8 or trial.bit_count() != 1:
            raise ValueError(f"trial must be a power of two from 8 up, not {trial}")
        self._architecture, self._trial = architecture, trial
        count = architecture.lanes
        everyone = (1 << count) - 1
        super().__init__(
            {
                "block_start": In(1),
                "vote": In(1),
                "agreeing": In(count),
                "matching": In(count),
                "hung": In(count),
                "voting": Out(count, init=everyone),
                "running": Out(count, init=everyone),
                "losing": Out(count),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        odd = self.voting & ~self.agreeing
        leaving = self.hung | Mux(self.vote, self.losing, 0)
        m.d.comb += self.losing.eq(odd)
        m.d.sync += [
            self.voting.eq(self.voting & ~leaving),
            self.running.eq(self.running & ~leaving),
        ]
        if self._architecture.readmits:
            readmissions = [
                Signal(range(READMISSIONS + 1), name=f"readmissions{lane}")
                for lane in range(self._architecture.lanes)
            ]
            self._allow_for_skew(m, odd, Cat(count.any() for count in readmissions))
            self._give_trials(m, leaving, readmissions)
        return m

    def _allow_for_skew(self, m: Module, odd: Value, restarted: Value) -> None:
        rounds = Signal(range(self._trial // 2))
        with m.If(self.vote):
            m.d.sync += rounds.eq(Mux(odd.any(), rounds + 1, 0))
        in_step = self.voting & ~restarted
        any_pair_in_step = Cat(in_step[a] & in_step[b] for a, b in self._architecture.pairs).any()
        with m.If(~rounds.all()):
            m.d.comb += self.losing.eq(Mux(any_pair_in_step, odd & in_step, 0))

    def _give_trials(self, m: Module, leaving: Value, readmissions: list[Signal]) -> None:
        rounds = Signal(range(self._trial))
        doubted = Signal()
        out = ~self.voting
        on_trial = out & self.running
        barred = out & Cat(count >= READMISSIONS for count in readmissions)
        pair_left = Cat(self.voting[a] & self.voting[b] for a, b in self._architecture.pairs).any()
        # To match the zero that stands for "no pair" shows nothing.
        matches = (on_trial & self.matching).any() & self.agreeing.any()

        with m.If(~pair_left):
            m.d.sync += self.running.eq(self.running & self.voting & ~leaving)
        with m.Elif(self.block_start & (rounds == 0)):
            m.d.sync += self.running.eq(~barred & ~leaving)
        with m.Elif(self.vote & (on_trial.any() | (rounds != 0))):
            m.d.sync += [
                rounds.eq(rounds + 1),
                doubted.eq(rounds[-3:].all() & (doubted | ~matches)),
            ]
            with m.If(rounds.all() & matches & ~doubted):
                m.d.sync += self.voting.eq(~leaving)
                m.d.sync += [count.eq(count + out[n]) for n, count in enumerate(readmissions)]
            with m.Elif(rounds.all()):
                m.d.sync += self.running.eq(self.voting & ~leaving)
