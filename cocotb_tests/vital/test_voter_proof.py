import pytest
from amaranth.hdl import Cat

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.vital.voter import Voter
from cabsig.models.interface import SEALED
from cabsig.models.redundancy import ARCHITECTURES

# Whether a set of lanes is enough to carry a word, written out apart from `Architecture.pairs`.
ENOUGH = {
    "1oo1": lambda lanes: lanes[0],
    "2oo2": lambda lanes: lanes.all(),
    "2oo3": lambda lanes: sum(lanes) >= 2,
    "2oo4": lambda lanes: lanes[:2].all() | lanes[2:].all(),
}


def claims():
    c = Claims()
    for c.topic, architecture in ARCHITECTURES.items():
        voter, enough = Voter(SEALED.width, architecture), ENOUGH[c.topic]
        c.add(voter)
        c.set_free(*voter.lanes, voter.heard)
        truth = c.free(SEALED.width)
        right = voter.heard & Cat(word == truth for word in voter.lanes)
        wrong = voter.heard & ~right
        behind_output = voter.heard & Cat(word == voter.o for word in voter.lanes)
        decided = voter.agreeing.any()

        c.always("needs a quorum", enough(behind_output), when=decided)
        c.always("is otherwise zero", voter.o == 0, when=~decided)
        c.always("marks only supporters", voter.agreeing & ~behind_output == 0)
        c.always("masks", decided & (voter.o == truth), when=enough(right) & ~enough(wrong))
        c.always("never overrules a quorum", ~decided | (voter.o == truth), when=enough(right))
        c.cover("passes a word", (voter.o != 0) & right.all())
        c.cover("gives zero", ~decided & wrong.any() if len(wrong) > 1 else ~decided)
        if c.topic in ("2oo3", "2oo4"):
            one_fault = sum(right) >= architecture.lanes - 1
            c.always("masks any one lane", voter.o == truth, when=one_fault)
            c.cover("outvotes a lane", (voter.o != 0) & (voter.o == truth) & wrong.any())
        if c.topic != "1oo1":
            c.always("one lane cannot speak", ~decided | (voter.o == truth), when=sum(wrong) <= 1)
    return c


def test_each_voter_masks_what_it_promises_and_is_otherwise_zero():
    prove(claims(), depth=1)
    reach(claims(), depth=1)


@pytest.mark.parametrize(
    ("old", "new", "claim"),
    [
        ("words[a] == words[b]", "words[a][1:] == words[b][1:]", "2oo3 masks any one lane"),
        ("m.If(~contradiction)", "m.If(1)", "2oo4 never overrules a quorum"),
    ],
    ids=["blind to a bit", "blind to contradiction"],
)
def test_a_broken_voter_is_refuted(monkeypatch, old, new, claim):
    break_code(monkeypatch, Voter, "elaborate", old, new)
    refute(claims(), claim, depth=1)
