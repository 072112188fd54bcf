"""The figures for a whole recording, gathered from the measurements of each segment."""

from collections import Counter, defaultdict
from statistics import median
from typing import TypeVar

import numpy as np

from cabsig.models.analysis.measure.alsen import AlsenSignal
from cabsig.models.analysis.measure.alsn import AlsnSignal, nearest_code
from cabsig.models.analysis.measure.cdma import CdmaSignal
from cabsig.models.analysis.measure.segment import Phasors, Reals
from cabsig.models.analysis.measure.signals import Signal
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.models.protocol.alsen import CARRIER_HZ as ALSEN_HZ
from cabsig.models.protocol.alsn import CYCLES
from cabsig.models.protocol.cdma import CARRIER_HZ as CDMA_HZ
from cabsig.sim.inspection.bounded import EvenSample
from cabsig.sim.inspection.record import (
    AlsenQuality,
    AlsnTiming,
    CdmaPeak,
    Constellation,
    MeasuredCarrier,
)

Found = TypeVar("Found")

_STRETCHES_IN_CONSTELLATION = 150


def nominal_carrier(signal: Signal) -> float:
    if isinstance(signal, AlsnSignal | TwoCodes):
        return float(signal.carrier)
    return ALSEN_HZ if isinstance(signal, AlsenSignal) else float(CDMA_HZ)


class SignalFigures:
    """A recording's figures, each the median over the segments in which its signal was found."""

    def __init__(self) -> None:
        self._signals: dict[tuple[str, float], EvenSample[Signal]] = defaultdict(EvenSample)
        self._seconds: dict[tuple[str, float], float] = defaultdict(float)
        self._until: dict[tuple[str, float], float] = defaultdict(float)
        self._cycles = defaultdict[tuple[int, str, str], EvenSample[tuple[float, ...]]](EvenSample)
        self._steps = EvenSample[tuple[Reals, Phasors]](_STRETCHES_IN_CONSTELLATION)

    def add(self, signals: dict[str, Signal], start: float, end: float) -> None:
        for channel, signal in signals.items():
            key = channel, nominal_carrier(signal)
            new = max(start, self._until[key])
            self._signals[key].add(signal)
            self._seconds[key] += end - new
            self._until[key] = end
            if isinstance(signal, AlsenSignal):
                self._steps.add((signal.t[signal.t >= new], signal.steps[signal.t >= new]))
            elif isinstance(signal, AlsnSignal):
                for cycle, ended in zip(signal.cycles, signal.cycle_ends, strict=True):
                    if ended >= new and (code := nearest_code(cycle)):
                        self._cycles[signal.carrier, *code].add(cycle)

    def carriers(self, seconds: float) -> tuple[MeasuredCarrier, ...]:
        """A single ragged sighting in a longer recording is taken for chance."""
        return tuple(
            MeasuredCarrier(
                *key,
                hz=median(signal.hz for signal in _clearest(sample.items)),
                level=median(signal.level for signal in _clearest(sample.items)),
                seconds=self._seconds[key],
            )
            for key, sample in sorted(self._signals.items())
            if sample.count > 1 or sample.items[0].clean or self._seconds[key] > seconds / 2
        )

    def alsn(self) -> tuple[AlsnTiming, ...]:
        return tuple(
            AlsnTiming(
                carrier,
                code,
                transmitter,
                measured=tuple(np.median(sample.items, axis=0).round(3).tolist()),
                nominal=CYCLES[transmitter][code],
                cycles=sample.count,
            )
            for (carrier, code, transmitter), sample in self._cycles.items()
        )

    def alsen(self) -> AlsenQuality | None:
        found = self._of(AlsenSignal)
        if not found:
            return None
        return AlsenQuality(
            phase_error_deg=median(signal.phase_error_deg for signal in found),
            margin_deg=median(signal.margin_deg for signal in found),
            symbol_rate=median(signal.symbol_rate for signal in found),
        )

    def cdma(self) -> CdmaPeak | None:
        """That of the message which was found most often."""
        found = self._of(CdmaSignal)
        if not found:
            return None
        message = Counter((signal.row, signal.command) for signal in found).most_common(1)[0][0]
        found = [signal for signal in found if (signal.row, signal.command) == message]
        peak, next_peak = median(s.peak for s in found), median(s.next_peak for s in found)
        return CdmaPeak(*message, peak, next_peak)

    def constellation(self) -> Constellation:
        return Constellation(
            t=np.concatenate([np.empty(0), *(t for t, _ in self._steps.items)]),
            points=np.concatenate([np.empty(0, complex), *(z for _, z in self._steps.items)]),
        )

    def _of(self, kind: type[Found]) -> list[Found]:
        samples = self._signals.values()
        return [signal for sample in samples for signal in sample.items if isinstance(signal, kind)]


def _clearest(signals: list[Signal]) -> list[Signal]:
    return [signal for signal in signals if signal.clean] or signals
