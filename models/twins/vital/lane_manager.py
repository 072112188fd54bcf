"""Twin of the voter and of the lane manager, which shuts lanes out and readmits them."""

from collections import Counter

from cabsig.models.redundancy import READMISSIONS, TRIAL, Architecture


class LaneManagerTwin:
    """The voter and the lane manager, for lanes that never hang. A lane is its number."""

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
