"""The train's end of the radio link: from bytes to the unit's inputs, and from its display back."""

from collections.abc import Iterable
from math import inf

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.radio.messages import Orders, PositionReport
from cabsig.models.protocol.radio.safe_link import Endpoint
from cabsig.sim.control.onboard.ports import Display, Inputs, SpeedLimit, TrainData

REPORT_SECONDS = 1.0


class RadioTerminal:
    """The train's radio terminal. Call `receive` before each step of the unit, `report` after.

    What restricts a train outlasts the link: a stop order, the temporary limits and the measured
    length. An authority, a permission and a cab-signal command are passed on only while it lives.
    """

    def __init__(
        self, endpoint: Endpoint, train_data: TrainData, *, report_s: float = REPORT_SECONDS
    ) -> None:
        if not 0 < report_s < inf:
            raise CabsigError(f"report_s should be above 0 and finite, not {report_s}")
        self.endpoint = endpoint
        self.orders = Orders()
        self._length_m = train_data.length_m
        self._report_s = report_s
        self._due = -inf
        self._measured_m: float | None = None
        self._inputs = Inputs()

    def receive(self, t: float, received: Iterable[bytes], *, whole: bool = True) -> Inputs:
        """The radio's part of the inputs. `whole` is the train's proof that it has not parted."""
        before = self.orders
        for data in received:
            if isinstance(message := self.endpoint.open(t, data), Orders):
                self.orders = message
        alive, inputs = self.endpoint.alive(t), self._inputs
        if self.orders is not before or alive != inputs.link_alive or whole != inputs.whole:
            self._inputs = self._as_inputs(alive, whole)
        return self._inputs

    def report(self, t: float, display: Display) -> bytes | None:
        """A sealed position report, if one is due. It is sent whether or not the link lives."""
        if t < self._due:
            return None
        self._due = t + self._report_s
        report = PositionReport(
            t=t,
            head_m=None if display.error_m is None else display.position_m,
            error_m=display.error_m or 0.0,
            kmh=display.actual_kmh,
            length_m=max(self._length_m, self._measured_m or 0),
            whole=self._inputs.whole,
        )
        return self.endpoint.seal(t, report)

    def _as_inputs(self, alive: bool, whole: bool) -> Inputs:
        orders = self.orders
        granted = orders if alive else Orders()
        if orders.length_m is not None:
            self._measured_m = orders.length_m
        return Inputs(
            stop_order=orders.stop,
            pass_red=granted.pass_red is not None,
            link_alive=alive,
            authority_m=granted.authority_m,
            whole=whole,
            temporary_limits=tuple(map(SpeedLimit._make, orders.limits)),
            cab_command=granted.command,
            pass_signal=granted.pass_red,
            measured_length_m=self._measured_m,
        )
