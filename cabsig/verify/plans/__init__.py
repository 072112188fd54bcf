"""The cases of each core."""

from collections.abc import Callable
from dataclasses import dataclass

from cabsig.models.interface import Design
from cabsig.verify.cases import Case
from cabsig.verify.plans import logic, protocols, receiver, streams, transmitter


@dataclass(frozen=True)
class VerificationPlan:
    """How one core is verified.

    `cases` takes the core's name, the design and the seed. The `optional` ports may be missing.
    Nothing moving for `hang_clocks` is a hang. `leeway` stretches the waits of our own benches.
    A core that runs for millions of clocks is built `optimised`. Where a bench gathers items
    before it judges them, `most_items` in one case is a flood.
    """

    cases: Callable[[str, Design, int], list[Case]]
    optional: tuple[str, ...] = ("i__ready", "o__ready")
    hang_clocks: int | None = 15_000
    most_items: int | None = None
    leeway: int = 16
    optimised: bool = False


PLANS = {
    **{
        core: VerificationPlan(streams.cases, optimised=core.endswith("-channel"))
        for core in streams.BENCHES
    },
    "bauer-checker": VerificationPlan(logic.bauer_cases, ("clk", "rst"), None),
    "voter": VerificationPlan(logic.voter_cases, ("clk", "rst"), None),
    "lane": VerificationPlan(receiver.lane_cases, optimised=True),
    "receiver": VerificationPlan(receiver.receiver_cases, optimised=True),
    "self-test": VerificationPlan(receiver.self_test_cases, ()),
    "synthesiser": VerificationPlan(transmitter.cases),
    "transmitter-pair": VerificationPlan(transmitter.cases),
    "uart-receiver": VerificationPlan(protocols.uart_cases, (), most_items=2000),
    "uart-transmitter": VerificationPlan(protocols.uart_cases, ()),
    "can-controller": VerificationPlan(protocols.can_cases, (), 600_000, 2000, optimised=True),
    "audio": VerificationPlan(protocols.audio_cases, (), 500_000, 2000),
    "host-link": VerificationPlan(protocols.link_cases, (), 100_000, 30_000, leeway=4),
    "yard-node": VerificationPlan(protocols.node_cases, (), 300_000, optimised=True),
}
