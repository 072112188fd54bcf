"""The cases of the two combinational cores."""

from collections.abc import Sequence
from itertools import product

from cabsig.cocotb_tests.alsen.test_bauer import VERDICTS
from cabsig.cocotb_tests.seeds import python_rng
from cabsig.cocotb_tests.vital.test_voter import WORDS, majority, standby
from cabsig.models.interface import WORD, Design
from cabsig.verify.benches.logic import Vector
from cabsig.verify.cases import Case

_LOGIC = "cabsig.verify.benches.logic"
_ONES = (1 << WORD.width) - 1


def _cases(vectors: dict[str, Sequence[Vector]], probes: Sequence[Vector]) -> list[Case]:
    return [
        *(
            Case(name, f"{_LOGIC}:gives_each", {"vectors": each, "probes": probes})
            for name, each in vectors.items()
        ),
        Case("changes_cleanly", f"{_LOGIC}:changes_cleanly", {"probes": probes}),
    ]


def bauer_cases(core: str, design: Design, seed: int) -> list[Case]:
    def vector(kk: int, sg: int) -> Vector:
        return (kk, sg), (VERDICTS.get((kk, sg), 0),)

    rng = python_rng(1)
    # Each good pair, then another, then that one spoilt by a bit.
    others = rng.sample(list(VERDICTS), len(VERDICTS))
    probes = [
        vector(*pair)
        for good, other in zip(VERDICTS, others, strict=True)
        for pair in (good, other, divmod((other[0] << 8 | other[1]) ^ 1 << rng.randrange(16), 256))
    ]
    return _cases({"every_pair_of_words": [vector(*divmod(n, 256)) for n in range(65536)]}, probes)


def vote(design: Design, inputs: Sequence[int]) -> Vector:
    """What a voter must give for the words of its lanes, followed by `heard`."""
    *lanes, heard = inputs
    words = [word if heard >> lane & 1 else None for lane, word in enumerate(lanes)]
    rule = {"1oo1": lambda _: [0] * heard, "2oo4": standby}.get(design.redundancy, majority)
    agreeing = rule(words)
    return tuple(inputs), (lanes[agreeing[0]] if agreeing else 0, sum(1 << n for n in agreeing))


def voter_cases(core: str, design: Design, seed: int) -> list[Case]:
    rng, count = python_rng(1), design.architecture.lanes
    everyone = (1 << count) - 1
    # Our bench's words of three bits, repeated to fill the width.
    wide = [word * (_ONES // 0b111) & _ONES for word in WORDS if word is not None]
    patterns = [(*w, heard) for w in product(wide, repeat=count) for heard in range(everyone + 1)]
    bits = [
        (*(word ^ (odd >> lane & 1) << bit for lane in range(count)), everyone)
        for word in (0, _ONES, rng.getrandbits(WORD.width))
        for bit in range(WORD.width)
        for odd in range(everyone + 1)
    ]
    pools = ([rng.getrandbits(WORD.width) for _ in range(2)] for _ in range(2000))
    drawn = [(*rng.choices(pool, k=count), rng.randint(0, everyone)) for pool in pools]
    inputs = {"every_pattern_of_agreement": patterns, "every_bit_of_every_lane": bits}
    inputs["random_words"] = drawn
    vectors = {name: [vote(design, each) for each in some] for name, some in inputs.items()}
    return _cases(dict(vectors), vectors["random_words"][:300])


def counterexample_case(name: str, design: Design, inputs: Sequence[int]) -> Case:
    return Case(name, f"{_LOGIC}:gives_each", {"vectors": [vote(design, inputs)], "probes": []})
