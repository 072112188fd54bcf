"""The stream contract, for every core that has an output stream and is not excused below."""

from amaranth.hdl import Fragment, Signal, Value
from amaranth.lib import wiring

from cabsig.cocotb_tests.prover import Claims, break_code, prove, reach, refute
from cabsig.hdl.cores import CORES
from cabsig.hdl.streams import Stage
from cabsig.models.interface import Design

_VOTED = "`Redundant` has its own proof; its word falls to zero even on offer if the lanes part"
_MADE_OF_STAGES = "made of stages that are taken one by one"
_LONG_WORK = "works for many clocks on an item, and no lemma yet ties that to its output"
EXCLUDED = {
    **dict.fromkeys(("receiver", "transmitter-pair"), _VOTED),
    **dict.fromkeys(("crest-counter", "circuit-controller", "point-controller"), _VOTED),
    "self-test": "withdraws a sample when it resets the receiver that was to take it",
    **dict.fromkeys(("lane", "alsen-channel", "alsn-channel", "cdma-channel"), _MADE_OF_STAGES),
    **dict.fromkeys(("alsn-envelope", "cdma-correlator"), _LONG_WORK),
}
# Proved, but the first output is too far from reset for a quick cover statement.
SLOW_TO_START = {
    "interpolator", "alsen-filter", "phase-counter", "alsen-detector", "harmonic-canceller",
    "host-link", "uart-receiver", "can-controller", "audio",
}  # fmt: skip
# These settings reach the payload at once, so they must not change while it is on offer.
STEADY = {"alsen-detector": ("swap",), "alsn-decider": ("carrier",)}
# The lemma that a stage is at rest while it offers an item: this register is zero.
AT_REST = {"alsen-filter": "counter", "alsn-decider": "step", "harmonic-canceller": "fsm_state"}


def streams(core, *, giving):
    """The streams on which a core gives, or else takes, and that can be held up."""
    return {
        name: getattr(core, name)
        for name, member in core.signature.members.items()
        if member.is_signature
        and "ready" in member.signature.members
        and (member.signature.members["valid"].flow == wiring.Out) == giving
        and isinstance(getattr(core, name).ready, Signal)
    }


def stream_cores():
    cores = {name: core.make(Design()) for name, core in CORES.items() if name not in EXCLUDED}
    for core in cores.values():
        Fragment.get(core, None)  # Or Amaranth warns that it was never used.
    return [name for name, core in cores.items() if streams(core, giving=True)]


def held(c, port):
    """Whether a stream was held up on the last clock, and whether it offers the same item now."""
    payload = Value.cast(port.payload)
    return c.past(port.valid & ~port.ready), port.valid & (payload == c.past(payload))


def claims(names):
    c = Claims()
    for c.topic in names:
        core = CORES[c.topic].make(Design())
        registers = c.add(core)
        for path, member, port in core.signature.flatten(core):
            if path[0] in STEADY.get(c.topic, ()):
                c.m.d.comb += port.eq(c.constant(len(port)))
            elif member.flow == wiring.In and isinstance(Value.cast(port), Signal):
                c.set_free(port)
        for port in streams(core, giving=False).values():
            stalled, same = held(c, port)
            c.assume(~stalled | same)
        for name, port in streams(core, giving=True).items():
            stalled, same = held(c, port)
            c.always(f"{name} holds its item", same, when=stalled)
            c.cover(f"{name} is held up and then taken", stalled & port.valid & port.ready)
        if c.topic in AT_REST:
            c.always("lemma", registers[AT_REST[c.topic]] == 0, when=core.o.valid)
    return c


def test_every_output_stream_holds_its_item_until_it_is_taken():
    assert {*EXCLUDED, *SLOW_TO_START, *STEADY, *AT_REST} <= set(CORES)
    prove(claims(stream_cores()), depth=4)


def test_streams_can_be_held_up():
    reach(claims([name for name in stream_cores() if name not in SLOW_TO_START]), depth=14)


def test_a_stage_that_ignores_back_pressure_is_refuted(monkeypatch):
    break_code(monkeypatch, Stage, "one_for_one", " | self.o.valid & ~self.o.ready", "")
    refute(claims(["five-of-eight"]), "five-of-eight o holds its item", depth=4)
