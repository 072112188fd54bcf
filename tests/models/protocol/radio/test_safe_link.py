"""Each of the seven threats is tried twice: it is met, and gets through without its defence."""

import hmac
import math
import random
import struct

import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.physics.radio.bearer import FAULTS, Bearer, BearerFaults
from cabsig.models.protocol.radio.messages import Orders, PositionReport, encode
from cabsig.models.protocol.radio.safe_link import DEFENCES, Endpoint, join_frame, split_frame

KEY = bytes(range(16))
CENTRE, TRAIN, OTHER_TRAIN = 0, 1, 2
GO, STOP = Orders(authority_m=9000.0), Orders(authority_m=1000.0, stop=True)
REPORT = PositionReport(0.0, 500.0, 15.0, 60.0, 400.0, True)

both_ways = pytest.mark.parametrize("defended", [True, False], ids=["met", "gets-through"])


def link(*without, train_id=TRAIN):
    """A centre that has heard its train at time 0, and the train."""
    centre = Endpoint(CENTRE, train_id, KEY, without=without)
    train = Endpoint(train_id, CENTRE, KEY, without=without)
    centre.open(0, train.seal(0, REPORT))
    return centre, train


def link_with(defended, defence):
    return link() if defended else link(defence)


def through(t, data, **faults):
    bearer = Bearer(BearerFaults(**faults), random.Random(1), latency_s=0)
    bearer.send(t, data)
    return bearer.receive(math.inf)


@both_ways
def test_repetition(defended):
    centre, train = link_with(defended, "sequence")
    opened = [train.open(1, data) for data in through(1, centre.seal(1, GO), repetition=1)]
    assert opened == [GO, None if defended else GO]
    assert train.refused["repeated"] == defended


@both_ways
def test_deletion(defended):
    centre, train = link_with(defended, "time-out")
    assert not train.alive(0)
    assert train.open(1, centre.seal(1, GO)) == GO
    assert through(2, centre.seal(2, STOP), loss=1) == []
    assert train.alive(6.9)
    assert train.alive(7.1) == (not defended)
    assert train.open(8, centre.seal(8, STOP)) == STOP
    assert train.missed == 1


@both_ways
def test_insertion(defended):
    _, train = link_with(defended, "identities")
    centre_to_other, _ = link(train_id=OTHER_TRAIN)
    assert train.open(1, centre_to_other.seal(1, GO)) == (None if defended else GO)
    assert train.refused["identity"] == defended


@both_ways
def test_resequencing(defended):
    centre, train = link_with(defended, "sequence")
    earlier, later = centre.seal(1, GO), centre.seal(1.5, STOP)
    assert train.open(2, later) == STOP
    assert train.open(2, earlier) == (None if defended else GO)
    assert train.refused["out-of-order"] == defended


@both_ways
def test_corruption(defended):
    believed = []
    size = len(link()[0].seal(1, STOP))
    for bit in range(8 * size):
        centre, train = link_with(defended, "check")
        damaged = int.from_bytes(centre.seal(1, STOP)) ^ 1 << bit
        believed.append(train.open(1, damaged.to_bytes(size)))
    assert (set(believed) == {None}) == defended
    assert (STOP._replace(stop=False) in believed) == (not defended)


@both_ways
def test_delay(defended):
    """The frame is the next in sequence and nothing overtakes it: only its age can tell."""
    centre, train = link_with(defended, "time-stamp")
    assert train.open(3.9, centre.seal(1, STOP)) == STOP
    assert train.open(7.1, centre.seal(4, GO)) == (None if defended else GO)
    assert train.refused["stale"] == defended


@both_ways
def test_masquerade(defended):
    centre, train = link_with(defended, "key")
    opened = [train.open(1, data) for data in through(1, centre.seal(1, STOP), forgery=1)]
    assert opened == ([None, STOP] if defended else [Orders(authority_m=6000.0), None])
    assert train.refused["check"] == defended


@both_ways
def test_reflection(defended):
    centre, train = link_with(defended, "identities")
    train.open(0, centre.seal(0, GO))
    train.seal(0.5, REPORT)
    assert train.open(1, train.seal(1, REPORT)) == (None if defended else REPORT)


@both_ways
def test_replay_to_a_restarted_receiver(defended):
    """Its clock and sequence have begun again, so the recording looks both fresh and new."""
    recorded = link()[0].seal(1, GO)
    train = Endpoint(TRAIN, CENTRE, KEY, session=1, without=() if defended else ["session"])
    assert train.open(1, recorded) == (None if defended else GO)


@both_ways
def test_replay_from_before_the_sender_restarted(defended):
    centre, train = link_with(defended, "session")
    recorded = centre.seal(1, GO)
    centre = Endpoint(CENTRE, TRAIN, KEY, session=1)
    centre.open(0, train.seal(1.5, REPORT))
    assert train.open(2, centre.seal(0.5, STOP)) == STOP
    assert train.open(2, recorded) == (None if defended else GO)


def test_the_first_frame_is_not_believed_since_its_age_is_unknown():
    centre, train = link()
    assert (centre.refused, centre.alive(0), centre.age(0)) == ({"unproven": 1}, False, math.inf)
    assert train.open(0, centre.seal(0, GO)) == GO
    assert centre.open(0, train.seal(0, REPORT)) == REPORT


def test_the_time_out_runs_from_sealing_not_from_arrival():
    centre, train = link()
    train.open(3.5, centre.seal(1, GO))
    assert train.age(3.5) == pytest.approx(2.5, abs=0.002)
    assert not train.alive(7.1)


def test_a_clock_that_steps_back_kills_the_link():
    centre, train = link()
    train.open(100, centre.seal(100, GO))
    assert not train.alive(50)
    assert train.open(50, centre.seal(101, GO)) is None


@pytest.mark.parametrize("restarted", ["", "train", "centre", "train and centre"])
def test_recovery_after_a_day_without_radio_takes_two_exchanges(restarted):
    centre, train = link()
    old_down = centre.seal(0, GO)
    train.open(0, old_down)
    old_up = train.seal(0, REPORT)
    if "train" in restarted:
        train = Endpoint(TRAIN, CENTRE, KEY, session=1)
    if "centre" in restarted:
        centre = Endpoint(CENTRE, TRAIN, KEY, session=1)
    for t in (86_400, 86_401):
        assert (train.open(t, old_down), centre.open(t, old_up)) == (None, None)
        down, up = centre.seal(t, STOP), train.seal(t, REPORT)
        opened = train.open(t, down), centre.open(t, up)
    assert opened == (STOP, REPORT)


@pytest.mark.parametrize("last", [2**16 - 1, 2**32 - 1])
def test_the_sequence_does_not_wrap(last):
    centre, train = link()
    first = centre.seal(1, GO)
    header, payload = split_frame(first)
    for sequence in (last, last + 1):
        assert train.open(1, join_frame(header._replace(sequence=sequence), payload, KEY)) == GO
    assert train.open(1, first) is None


def test_the_frame_is_that_of_the_documented_layout():
    body = bytes.fromhex("01 00000007 00000009 00000003 00000000 0000000000000001")
    body += struct.pack(">2d", 2.5, -math.inf) + encode(GO)
    check = hmac.new(KEY, body, "sha256").digest()[:16]
    assert Endpoint(7, 9, KEY, session=3).seal(2.5, GO) == body + check


def test_another_version_or_an_unknown_payload_is_refused_though_genuine():
    centre, train = link()
    header, payload = split_frame(centre.seal(1, GO))
    train.open(1, join_frame(header._replace(version=2), payload, KEY))
    train.open(1, join_frame(header, b"\x7f", KEY))
    assert (train.refused, train.alive(1)) == ({"format": 1, "content": 1}, False)


@pytest.mark.parametrize("without", [(), DEFENCES])
def test_arbitrary_bytes_never_raise(without):
    rng = random.Random(2)
    centre, train = link(*without)
    frame = centre.seal(1, Orders(1.0, 9, True, "N1", ((1.0, 2.0, 4.0),), 8.0))
    for _ in range(3000):
        kept = rng.randrange(len(frame) - 16)
        size = rng.choice([len(frame) - kept, rng.randrange(100)])
        train.open(1, frame[:kept] + rng.randbytes(size))
    assert train.accepted + train.refused.total() == 3000
    assert (train.accepted > 0) == bool(without)


@pytest.mark.parametrize("rate", [1 - 9e-4, 1, 1 + 9e-4])
@pytest.mark.parametrize("offset_s", [-1e5, 1.7e9])
def test_under_every_fault_with_unlike_clocks_only_true_fresh_orders_arrive(offset_s, rate):
    """The orders' authority is the true time of sealing, so their true age is known."""
    rng = random.Random(3)
    faults = [
        BearerFaults(**dict.fromkeys(FAULTS, 0.1)),
        BearerFaults(loss=1, start_s=100, end_s=200),
    ]
    up, down = Bearer(faults, rng), Bearer(faults, rng)
    down.overhear(up)
    centre, train = Endpoint(CENTRE, TRAIN, KEY), Endpoint(TRAIN, CENTRE, KEY)
    sealed = []
    for t in range(400):
        centre_t = offset_s + rate * t
        for data in up.receive(t):
            assert centre.open(centre_t, data) in (None, REPORT)
        for data in down.receive(t):
            if orders := train.open(t, data):
                assert orders == Orders(authority_m=round(orders.authority_m))
                assert 0 < t - orders.authority_m <= train.age(t) <= 3
                sealed.append(orders.authority_m)
        assert not (106 < t < 200 and train.alive(t))
        up.send(t, train.seal(t, REPORT))
        down.send(t, centre.seal(centre_t, Orders(authority_m=t)))
    assert sealed == sorted(set(sealed))
    # Loss, corruption, delay and reordering spare 0.9⁴, two thirds, of the last 200.
    assert sum(t >= 200 for t in sealed) > 110


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"key": b"short"}, "at least 16 bytes"),
        ({"own_id": -1}, "own_id"),
        ({"session": 2**32}, "session"),
        ({"peer_id": TRAIN}, "different identities"),
        ({"timeout_s": math.nan}, "timeout_s"),
        ({"without": ["luck"]}, "no defence 'luck'"),
    ],
)
def test_bad_settings_are_named(change, words):
    with pytest.raises(CabsigError, match=words):
        Endpoint(**{"own_id": TRAIN, "peer_id": CENTRE, "key": KEY} | change)
