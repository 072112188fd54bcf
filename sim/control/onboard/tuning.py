"""Which of the receiver's messages is this train's code."""

import math
from typing import NamedTuple

from cabsig.models.interface import ALSN_CODES
from cabsig.models.meaning import AlsenTable, Interpreter, Meaning
from cabsig.models.protocol.can.indication import Indicator
from cabsig.sim.control.consumer import State
from cabsig.sim.control.onboard.mechanisms import Mechanisms, accepts_names
from cabsig.sim.control.onboard.ports import TrainData

# The longest that the receiver shows a message after its signal has ended.
DROP_SECONDS = 5.0


class ReceivedCode(NamedTuple):
    meaning: Meaning
    channel: str | None
    route: str | None = None


@accepts_names
class CodeSelector:
    """Chooses the train's code from the receiver's messages. ALS-EN decides alone, unless its SG is
    another track's or block's: then it is not heard.

    `command` is that of CDMA-ALS, where it has a part in the code.
    """

    def __init__(self, table: AlsenTable, train: TrainData, fitted: Mechanisms) -> None:
        self.refusal: str | None = None
        self.command: int | None = None
        self._table = table
        self._train_class = train.train_class
        self._tunes = fitted.tuning
        self._indicator = Indicator(table, train.train_class)
        self._tune(train.tuning)
        self._heard = self._moved = -math.inf
        self._entered: int | None = None
        self._question: object = None
        self._code: ReceivedCode | None = None
        self._own_sg = False

    def step(
        self, t: float, state: State | None, moving: bool, entered: int | None
    ) -> ReceivedCode | None:
        if entered != self._entered and entered in self._table.sg:
            self._tune(entered)
        self._entered = entered
        if moving:
            self._moved = t
        # The old SG may outlast a stop just beyond the joint.
        moved = self._moved > self._heard - DROP_SECONDS
        question = (state and state.messages, moved, entered)
        if question != self._question:
            self._question = question
            self.refusal, self.command, self._own_sg = None, None, False
            self._code = self._read(state, moved) if state else None
        if self._own_sg:
            self._heard = t
        return self._code

    def _tune(self, sg: int | None) -> None:
        tuning = sg if self._tunes else None
        self._interpreter = Interpreter(self._table, train_class=self._train_class, tuning=tuning)

    def _read(self, state: State, moved: bool) -> ReceivedCode | None:
        alsen, alsn, cdma = (state.messages[name] for name in ("alsen", "alsn", "cdma"))
        if alsen:
            reading = self._interpreter.read("alsen", alsen, moved=moved)
            self.refusal = reading.refusal
            if reading.place:
                self._own_sg = True
                self._tune(int(alsen["sg"]))
                meaning = reading.meaning
                return ReceivedCode(meaning, "alsen", reading.place.route) if meaning else None
            if alsen["sg"] not in self._table.sg:
                return None
        self.command = int(cdma["command"]) if cdma else None
        meaning = self._indicator.without_alsen(
            ALSN_CODES.index(str(alsn["code"])) if alsn else 0, self.command
        ).meaning
        return ReceivedCode(meaning, "alsn" if alsn else "cdma") if meaning else None
