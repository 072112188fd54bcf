"""The judge and the pass rule, against stand-ins for a design."""

from dataclasses import replace
from math import comb

import pytest

from cabsig.models.events import Event
from cabsig.verify.conformance.judge import Response, Violation, judge
from cabsig.verify.conformance.rows import ROWS
from cabsig.verify.conformance.signals import Current, Signal
from cabsig.verify.conformance.trial import misses_allowed, try_row

SENT, OLD, OTHER = ({"kk": kk, "sg": 3} for kk in (1, 2, 5))
# Due from 4.5 s to 14.5 s, so that 1 % is 0.1 s.
HELD = Signal((Current("", None, "alsen", SENT, start=1),), 14.5, held_from=3.5)
JOINT = replace(HELD, currents=(*HELD.currents, Current("", None, "alsen", OLD, end=1)))
NOISE = Signal((Current("", None),), 10)


def shows(*changes, channel="alsen"):
    return Response([Event(round(8000 * t), channel, message) for t, message in changes])


@pytest.mark.parametrize(
    ("signal", "changes"),
    [
        (HELD, [(2, SENT)]),
        (HELD, [(4.59, SENT)]),
        (HELD, [(2, SENT), (3, None), (4, SENT), (8, None), (8.09, SENT)]),
        (JOINT, [(0.5, OLD), (4.5, SENT)]),
        (NOISE, []),
    ],
)
def test_what_conforms(signal, changes):
    assert judge(signal, shows(*changes)) is None


@pytest.mark.parametrize(
    ("signal", "changes", "kind", "t"),
    [
        (HELD, [], "missing", 4.5),
        (HELD, [(4.61, SENT)], "late", 4.5),
        (HELD, [(2, SENT), (8, None), (8.11, SENT)], "interrupted", 8),
        (HELD, [(2, SENT), (3, None), (4, SENT), (14, None)], "interrupted", 14),
        (HELD, [(2, SENT), (8, OTHER), (8, SENT)], "wrong", 8),
        (HELD, [(1.5, OTHER), (2, SENT)], "wrong", 1.5),
        (HELD, [(0.9, SENT)], "wrong", 0.9),
        (HELD, [(9, OTHER)], "wrong", 9),
        (JOINT, [(0.5, OLD), (4.51, SENT)], "stale", 4.5),
        (JOINT, [(2, SENT), (7, OLD), (7.01, SENT)], "stale", 7),
        (JOINT, [(0.5, OLD), (6, OTHER)], "wrong", 6),
        (NOISE, [(9.99, SENT)], "wrong", 9.99),
    ],
)
def test_what_does_not(signal, changes, kind, t):
    finding = judge(signal, shows(*changes))
    assert (finding.kind, finding.t) == (kind, pytest.approx(t))
    assert finding.text.startswith(f"{kind} message")


def test_a_finding_says_what_was_shown_when_and_what_was_required():
    assert judge(HELD, shows((2, OTHER), (3, SENT))).text == (
        "wrong message: showed ALS-EN KK 5, SG 3 from 2.000 s to 3.000 s; "
        "required ALS-EN KK 1, SG 3 or no message"
    )
    assert judge(HELD, shows((5.5, SENT))).text == (
        "late message: first shown at 5.500 s, so it stood for 90 %; "
        "required ALS-EN KK 1, SG 3 for 99 % of the time from 4.500 s to 14.500 s"
    )


def test_a_message_on_another_channel_is_wrong():
    events = [*shows((2, SENT)).events, Event(80_000, "cdma", {"row": 1, "command": 3})]
    assert judge(HELD, Response(events)).kind == "wrong"


@pytest.mark.parametrize(("channel", "limit"), [("alsen", 3.5), ("alsn", 5), ("cdma", 2)])
def test_each_systems_drop_time(channel, limit):
    signal = row_of(channel, "dropped").signal(0, 0)
    sent = signal.currents[0]
    for late, kind in [(-0.001, None), (0.001, "stale")]:
        found = judge(
            signal, shows((1, sent.message), (sent.end + limit + late, None), channel=channel)
        )
        assert (found and found.kind) == kind
    assert judge(signal, shows()).kind == "missing"


@pytest.mark.parametrize(("transmitter", "kind"), [(None, None), ("kpt5", None), ("kpt7", "wrong")])
def test_an_alsn_transmitter_need_not_be_named_but_must_not_be_misnamed(transmitter, kind):
    sent = Current("", None, "alsn", {"code": "green", "transmitter": "kpt5"})
    shown = {"code": "green"} | ({"transmitter": transmitter} if transmitter else {})
    found = judge(Signal((sent,), 10, 6), shows((4, shown), channel="alsn"))
    assert (found and found.kind) == kind


def row_of(channel, name):
    return next(row for row in ROWS[channel] if row.name == name)


def stand_in(*, deaf=(), lying=(), hung=()):
    """A receiver that is told the message, and spoils the signals of these numbers."""
    numbers = iter(range(1000))

    def respond(signal):
        number, sent = next(numbers), signal.currents[0].message
        if number in hung:
            return Response([], Violation("hang", 0, ""))
        message = sent | {"kk": sent["kk"] ^ 1} if number in lying else sent
        return shows() if number in deaf else shows((signal.currents[0].start + 2, message))

    return respond


@pytest.mark.parametrize(
    ("name", "faults", "signals", "failure"),
    [
        ("clean", {}, 6, None),
        ("clean", {"deaf": [4]}, 6, (4, "missing")),
        ("clean", {"deaf": [0], "lying": [3]}, 4, (3, "wrong")),
        ("clean", {"hung": [1]}, 2, (1, "hang")),
        ("noise", {}, 6, None),
        ("noise", {"deaf": [5]}, 20, None),
        ("noise", {"deaf": [1, 7, 19]}, 20, None),
        ("noise", {"deaf": [1, 7, 8, 19]}, 20, (1, "missing")),
        ("noise", {"deaf": range(20)}, 6, (0, "missing")),
        ("noise", {"lying": [2]}, 3, (2, "wrong")),
        ("noise", {"deaf": [0], "lying": [15]}, 16, (15, "wrong")),
    ],
)
def test_the_pass_rule(name, faults, signals, failure):
    verdict = try_row(row_of("alsen", name), stand_in(**faults), 0, 6)
    assert verdict.signals == signals
    number, _, _, finding = verdict.example
    assert (finding and (number, finding.kind)) == failure
    assert verdict.passed == (failure is None)


def test_one_draw_is_enough_to_fail_a_deaf_receiver_in_noise():
    assert not try_row(row_of("alsen", "noise"), stand_in(deaf=range(20)), 0, 1).passed


@pytest.mark.parametrize("signals", [20, 50, 256, 1000])
def test_a_receiver_that_misses_1_in_100_fails_less_than_once_in_10_000(signals):
    def more_than(misses):
        terms = (comb(signals, k) * 0.01**k * 0.99 ** (signals - k) for k in range(misses + 1))
        return 1 - sum(terms)

    allowed = misses_allowed(signals)
    assert more_than(allowed) < 1e-4 < more_than(allowed - 1)
