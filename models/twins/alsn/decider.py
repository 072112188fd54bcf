"""Twin of the time-selective decider."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.kernels import kernel
from cabsig.models.common.layout import Records, new_state
from cabsig.models.interface import ALSN_CARRIERS, ALSN_VERDICT
from cabsig.models.twins.alsn.streams import LENGTH_MAX, LONG_GAP_TICKS
from cabsig.models.twins.alsn.templates import beats, fitting_lengths

RUN_MAX = 15
STALE_TICKS = 480  # 3.84 s: a little more than two cycles of the slower transmitter.


@kernel
def _count_runs(
    state: Records,
    runs: NDArray[np.int64],
    table: NDArray[np.int64],
    fits: NDArray[np.bool_],
    pulse: int,
    closing: bool,
) -> None:
    """Lengthens or ends the run at each beat, given which beats the new pulse or gap fits."""
    s = state[0]
    s.held = 0
    for beat in range(len(table)):
        follows, code, transmitter, confirming, holding, renewing = table[beat]
        before = runs[0, follows] if pulse else runs[1, beat]
        run = runs[pulse, beat] = min(before + 1, RUN_MAX) if s.trusted and fits[beat] else 0
        standing = code == s.code and transmitter == s.transmitter
        if run >= confirming:
            if not standing:
                s.boundary = s.transmitter != 0 and s.transmitter != transmitter
            s.code, s.transmitter, s.age = code, transmitter, 0
        elif standing and run >= holding:
            s.held = 1
            if closing and run >= renewing:
                s.age = 0
    s.trusted = 1


@kernel
def _decide(
    state: Records,
    runs: NDArray[np.int64],
    table: NDArray[np.int64],
    fitting: NDArray[np.bool_],
    items: Records,
    carrier: int,
    out: Records,
) -> None:
    s = state[0]
    for n, item in enumerate(items):
        if item.fresh:
            # One whole cycle renews the standing message, but only at the long gap that closes it:
            # a green with a fourth pulse has nine fitting lengths in a row too.
            closing = not item.pulse and item.ticks > LONG_GAP_TICKS
            fits = fitting[:, item.pulse, item.ticks]
            _count_runs(state, runs, table, fits, item.pulse, closing)
        if item.blurred:
            s.trusted = 0
        if s.age < STALE_TICKS:
            s.age += 1
        elif not s.held or item.ticks == LENGTH_MAX:
            s.code = 0
        if s.code:
            out[n].code = s.code
            out[n].transmitter = s.transmitter
            out[n].carrier = carrier
            out[n].boundary = s.boundary


class TimeSelectiveDeciderTwin:
    """Gives the code whose template the last two cycles' pulses and gaps all fit.

    With `lengths`, that many in a row are enough.
    """

    def __init__(self, carrier: str, *, lengths: int | None = None) -> None:
        self._carrier = carrier
        self._state = new_state("code", "transmitter", "boundary", "age", "held", "trusted")
        self._table = np.array(
            [
                (b.follows, b.code, b.transmitter, lengths or b.confirming, b.holding, b.renewing)
                for b in beats()
            ]
        )
        self._runs = np.zeros((2, len(self._table)), np.int64)

    def retune(self, carrier: str) -> None:
        if carrier != self._carrier:
            self._carrier = carrier
            for name in "code", "transmitter", "trusted":
                self._state[name] = 0

    def feed(self, items: Records) -> Records:
        out = ALSN_VERDICT.zeros(len(items))
        carrier = ALSN_CARRIERS.index(self._carrier)
        tables = self._table, fitting_lengths()
        _decide(self._state, self._runs, *tables, items, carrier, out)
        return out
