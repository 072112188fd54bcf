"""The cases of the synthesiser, alone or as a pair."""

from cabsig.cocotb_tests.seeds import numpy_rng
from cabsig.cocotb_tests.systems import random_message
from cabsig.cocotb_tests.transmit.test_synthesiser import PLANS
from cabsig.models.interface import Design
from cabsig.models.protocol.transmission import OFF, TRANSMISSION, pack_transmission
from cabsig.models.twins.transmit.transmitter import SynthesiserTwin
from cabsig.verify.cases import Case, Run, Step
from cabsig.verify.plans.streams import stream_cases


def cases(core: str, design: Design, seed: int) -> list[Case]:
    health = ("out_of_use", "partial_failure", "total_failure") * (core == "transmitter-pair")

    def run(*plan: tuple[int, int]) -> Run:
        twin, sound = SynthesiserTwin(design.channels), dict.fromkeys(health, 0)
        return [Step((), twin.take(ask, n), {"transmission": ask}, sound) for ask, n in plan]

    # When a signal begins after silence depends on latency. A change in mid-frame does not.
    changes = [
        run(*audible, (OFF, 15_000))
        for plan in PLANS.values()
        if (audible := [step for step in plan if any(run((step[0], 8))[0].outputs)])
    ]
    rng = numpy_rng(1)
    drawn = [pack_transmission(name, random_message(name, rng)) for name in design.channels]
    runs = {
        "begins_each_request_or_is_silent": [run((n, 8)) for n in range(1 << TRANSMISSION.width)],
        "changes_its_message_between_frames": changes,
        "random_messages": [run((request, 6000)) for request in drawn],
    }
    return stream_cases(runs, again=runs["random_messages"])
