"""The architectures in which lanes check each other, and the twin of their voter."""

from collections import Counter
from dataclasses import dataclass

from cabsig.models.errors import CabsigError

# Outputs for which a restarted lane runs without a vote: 8.2 s of reports.
TRIAL = 1024
# How often one lane may get its vote back between resets. A lasting fault can keep quiet through
# any trial, and with a vote it waits for the same fault in another lane.
READMISSIONS = 2


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """A word counts if both lanes of any of the `pairs` give it.

    `readmits` says that a lane which was shut out gets another trial, up to `READMISSIONS`.
    """

    name: str
    pairs: tuple[tuple[int, int], ...]
    readmits: bool = False

    @property
    def lanes(self) -> int:
        return 1 + max(map(max, self.pairs))


ARCHITECTURES = {
    architecture.name: architecture
    for architecture in (
        # No protection at all: what the others are measured against.
        Architecture(name="1oo1", pairs=((0, 0),)),
        Architecture(name="2oo2", pairs=((0, 1),)),
        Architecture(name="2oo3", pairs=((0, 1), (0, 2), (1, 2)), readmits=True),
        Architecture(name="2oo4", pairs=((0, 1), (2, 3))),
    )
}
MOST_LANES = max(architecture.lanes for architecture in ARCHITECTURES.values())


def find_architecture(name: str) -> Architecture:
    if name not in ARCHITECTURES:
        raise CabsigError(f"no redundancy named {name!r}; choose from {', '.join(ARCHITECTURES)}")
    return ARCHITECTURES[name]


class RosterTwin:
    """The voter and the roster, for lanes that never hang. Lanes are sets of their numbers."""

    def __init__(self, architecture: Architecture, trial: int = TRIAL) -> None:
        self._architecture, self._trial = architecture, trial
        self._everyone = frozenset(range(architecture.lanes))
        self._voting, self.running = set(self._everyone), set(self._everyone)
        self._readmissions: Counter[int] = Counter()
        self._disagreements = self._rounds = 0
        self._doubted = False

    def _has_pair(self, lanes: set[int]) -> bool:
        return any({a, b} <= lanes for a, b in self._architecture.pairs)

    def end_block(self, outputs: dict[int, int]) -> tuple[int | None, set[int]]:
        """From each running lane's output: the voted one, or None, and the lanes shut out."""
        readmits = self._architecture.readmits and self._has_pair(self._voting)
        if readmits and self._rounds == 0:
            spent = {lane for lane, count in self._readmissions.items() if count >= READMISSIONS}
            self.running = self._voting | (self._everyone - spent)

        heard = {lane: outputs[lane] for lane in self._voting & outputs.keys()}
        pairs = [
            (a, b) for a, b in self._architecture.pairs if a in heard and heard[a] == heard.get(b)
        ]
        words = {heard[a] for a, _ in pairs}
        voted = words.pop() if len(words) == 1 else None
        agreeing = set() if voted is None else {lane for pair in pairs for lane in pair}
        losing = self._losing(self._voting - agreeing)
        shut_out = set(self._everyone - self._voting) | losing

        on_trial = self.running - self._voting
        self._voting -= losing
        self.running -= losing
        if readmits and (on_trial or self._rounds):
            self._judge(
                voted is not None and any(outputs.get(n) == voted for n in on_trial), losing
            )
        if self._architecture.readmits and not self._has_pair(self._voting):
            self.running &= self._voting
        return voted, shut_out

    def _losing(self, odd: set[int]) -> set[int]:
        if not self._architecture.readmits:
            return odd
        grace = self._trial // 2
        expired = self._disagreements == grace - 1
        self._disagreements = (self._disagreements + 1) % grace if odd else 0
        in_step = self._voting - self._readmissions.keys()
        return odd if expired else odd & in_step if self._has_pair(in_step) else set()

    def _judge(self, matches: bool, losing: set[int]) -> None:
        if self._rounds == self._trial - 1:
            if matches and not self._doubted:
                self._readmissions.update(self._everyone - self._voting)
                self._voting = set(self._everyone - losing)
            else:
                self.running = set(self._voting)
        self._doubted = self._rounds >= self._trial * 7 // 8 and (self._doubted or not matches)
        self._rounds = (self._rounds + 1) % self._trial
