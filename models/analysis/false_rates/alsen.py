"""False ALS-EN messages, from a Markov chain of the soft combiner's sequential test."""

import numpy as np
from numpy.typing import NDArray

from cabsig.models.common.layout import Records
from cabsig.models.protocol.alsen import BAUER_WORDS, FRAME_SYMBOLS, SYMBOL_RATE
from cabsig.models.twins.alsen.soft_combiner import ENOUGH, LLR_CHANGES, LLR_MAX, Enough

VALID_SHARE = len(BAUER_WORDS) ** 2 * FRAME_SYMBOLS / 4**FRAME_SYMBOLS
_ERASED, _PLAIN, _CLEAN = _KINDS = range(3)
_SYMBOLS_TO_SETTLE = 300


def false_per_hour(steps: Records, enough: Enough = ENOUGH) -> float:
    """Symbols an hour at which noise passes the sequential test, and its frame is a message.

    The phase of noise owes nothing to what is expected, so it lies in each eighth of a turn
    equally often. `steps` says only how erased, plain and clean steps follow each other. No credit
    is taken for the bits' weights or for the check on beating.
    """
    follows = _succession(steps[steps["fresh"] == 1])
    llrs = np.arange(LLR_MAX + 1)
    # By log-likelihood and history: erased, plain, or else so many clean steps in a row.
    chances = np.zeros((len(llrs), _CLEAN + enough.streak))
    chances[0, _PLAIN] = 1
    for _ in range(_SYMBOLS_TO_SETTLE):
        before, chances = chances, np.zeros_like(chances)
        for history in range(before.shape[1]):
            longer = min(max(history + 1, _CLEAN), before.shape[1] - 1)
            for kind, following in zip(_KINDS, (_ERASED, _PLAIN, longer), strict=True):
                changes = LLR_CHANGES[kind == _ERASED]
                share = before[:, history] * follows[min(history, _CLEAN), kind] / len(changes)
                for change in changes:
                    np.add.at(chances[:, following], np.clip(llrs + change, 0, LLR_MAX), share)
    passing = chances[enough.llr :, :-1].sum() + chances[enough.llr_clean :, -1].sum()
    return float(3600 * SYMBOL_RATE * VALID_SHARE * passing)


def _succession(steps: Records) -> NDArray[np.float64]:
    """The chance of each kind of step after each. Every pair is counted once more than seen."""
    kinds = np.where(steps["erased"], _ERASED, np.where(steps["clean"], _CLEAN, _PLAIN))
    pairs = np.ones((len(_KINDS), len(_KINDS)))
    np.add.at(pairs, (kinds[:-1], kinds[1:]), 1)
    return pairs / pairs.sum(axis=1, keepdims=True)
