"""The times at which a channel holds two codes at once, whatever the receiver made of them."""

from dataclasses import replace

from cabsig.models.analysis.measure.segment import Segment
from cabsig.models.analysis.measure.signals import Signal
from cabsig.models.analysis.measure.two_codes import TwoCodes
from cabsig.sim.inspection import record
from cabsig.sim.inspection.faults import two_codes_found
from cabsig.sim.inspection.record import Dropout, Mixture

# Sightings this far apart are one mixture: two codes can look like one for a while.
_BRIDGED_SECONDS = 3.0
# What two codes look like in a stretch that could not part them.
_DISGUISES = (
    record.TWO_CODES,
    record.INTERFERENCE,
    record.IMPULSE,
    record.INVALID_WORD,
    record.TIMING,
    record.UNEXPLAINED,
)


class MixtureFinder:
    def __init__(self, *, calibrated: bool) -> None:
        self.mixtures: list[Mixture] = []
        self._calibrated = calibrated
        self._latest: dict[str, int] = {}

    def observe(self, stretch: Segment, signals: dict[str, Signal]) -> None:
        for channel, signal in signals.items():
            if not isinstance(signal, TwoCodes):
                continue
            evidence = two_codes_found(channel, signal, self._calibrated).evidence
            new = Mixture(
                channel, stretch.start, stretch.end, signal.codes, signal.levels, evidence
            )
            place = self._latest.get(channel)
            if place is not None and _continues(old := self.mixtures[place], new):
                self.mixtures[place] = replace(old if old.codes else new, t=old.t, until=new.until)
            else:
                self._latest[channel] = len(self.mixtures)
                self.mixtures.append(new)

    def explained(self, dropout: Dropout) -> Dropout:
        """With the cause and evidence of the mixture in which it began, if there is one."""
        for mixture in self.mixtures:
            early = 0 if dropout.had_message else _BRIDGED_SECONDS
            during = mixture.t - early <= dropout.t <= mixture.until
            if mixture.channel == dropout.channel and during and dropout.cause in _DISGUISES:
                return replace(dropout, cause=record.TWO_CODES, evidence=mixture.evidence)
        return dropout


def _continues(old: Mixture, new: Mixture) -> bool:
    same = not old.codes or not new.codes or old.codes in (new.codes, new.codes[::-1])
    return same and new.t < old.until + _BRIDGED_SECONDS
