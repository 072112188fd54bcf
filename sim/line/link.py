"""One train's radio: both ends of its safe link, and the bearers between them."""

from collections import Counter
from math import ceil, inf
from random import Random

from cabsig.models.physics.radio.bearer import Bearer, BearerFaults
from cabsig.models.protocol.radio.messages import Orders, PositionReport
from cabsig.models.protocol.radio.safe_link import LEAST_KEY_BYTES, Endpoint
from cabsig.models.sampling import STEP_SECONDS
from cabsig.sim.control.onboard.ports import Display, Inputs, TrainData
from cabsig.sim.control.onboard.radio import RadioTerminal
from cabsig.sim.scenario.radio_line import RadioLine, concerning

_CENTRE_ID = 0


class Link:
    """A train's radio link. `number` is its identity, from 1. Keys are seeded and guard no secret.

    Before 0 s a placed train is held still while its equipment warms up. It then reports the
    `start_kmh` that it is about to have.
    """

    def __init__(
        self,
        line: RadioLine,
        name: str,
        number: int,
        train_data: TrainData,
        start_kmh: float,
        rng: Random,
    ) -> None:
        self.furthest_sent_m = -inf
        self._start_kmh = ceil(start_kmh)
        key = rng.randbytes(LEAST_KEY_BYTES)
        faults = [
            BearerFaults(
                **{fault.kind: fault.rate}, start_s=fault.from_s or -inf, end_s=fault.until_s
            )
            for fault in concerning(name, line.link_fault)
        ]
        self._up, self._down = Bearer(faults, rng), Bearer(faults, rng)
        self._at_centre = Endpoint(_CENTRE_ID, number, key)
        self._on_board = Endpoint(number, _CENTRE_ID, key)
        # The line keeps the beat, so a report is due whenever it asks for one.
        self._terminal = RadioTerminal(self._on_board, train_data, report_s=STEP_SECONDS)
        self._coverage = line.radio.coverage()
        self._outages = concerning(name, line.outage)

    @property
    def refusals(self) -> Counter[str]:
        return self._at_centre.refused + self._on_board.refused

    def overhear(self, other: "Link") -> None:
        """Each may be handed the other's genuine messages."""
        for ours, theirs in ((self._up, other._up), (self._down, other._down)):
            ours.overhear(theirs)
            theirs.overhear(ours)

    def inputs(self, t: float, *, whole: bool) -> Inputs:
        return self._terminal.receive(t, self._down.receive(t), whole=whole)

    def send_report(self, t: float, head_m: float, display: Display) -> None:
        if t <= 0:
            display = display._replace(actual_kmh=self._start_kmh)
        if data := self._terminal.report(t, display):
            self._up.send(t, data, self._works(t, head_m))

    def reports(self, t: float) -> list[PositionReport]:
        messages = [self._at_centre.open(t, data) for data in self._up.receive(t)]
        return [message for message in messages if isinstance(message, PositionReport)]

    def send_orders(self, t: float, head_m: float, orders: Orders) -> None:
        if orders.authority_m is not None:
            self.furthest_sent_m = max(self.furthest_sent_m, orders.authority_m)
        self._down.send(t, self._at_centre.seal(t, orders), self._works(t, head_m))

    def _works(self, t: float, head_m: float) -> bool:
        if self._coverage and not self._coverage.covered(head_m):
            return False
        return not any(out.holds_at(t) and out.from_m <= head_m < out.to_m for out in self._outages)
