"""The signals and codes that a train meets."""

from dataclasses import replace
from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cabsig.models.errors import CabsigError
from cabsig.models.meaning import Interpreter
from cabsig.models.physics.signalling import ORDER_KINDS, Block, Coding, Order, Signalling
from cabsig.models.protocol.transmission import pack_transmission
from cabsig.sim.formats.alsen_table import load_table

TABLE = load_table()
ALL = ("alsen", "alsn", "cdma")


def line(*orders, count=8, length=1000, table=TABLE, **coding):
    blocks = [Block(i * length, (i + 1) * length, ALL) for i in range(count)]
    return Signalling(blocks, table, coding=Coding(**coding), orders=orders)


def sent(signalling, channel, key, head_m=0):
    return [dict(feed)[channel][key] if feed else None for feed in signalling.feeds(head_m)]


@pytest.mark.parametrize(
    ("sequence", "commands"),
    [
        ("three-aspect", [9, 9, 9, 9, 6, 1]),
        ("four-aspect", [9, 9, 9, 6, 4, 1]),
        ("centralised", [9, 9, 8, 6, 4, 1]),
    ],
)
def test_cdma_sequences_are_the_published_ones(sequence, commands):
    assert sent(line(Order("occupied", 6), sequence=sequence), "cdma", "command")[:6] == commands


def test_a_fast_line_steps_down_one_command_a_block():
    fast = line(Order("closed", 8), count=9, line_kmh=250)
    assert sent(fast, "cdma", "command") == [14, 14, 13, 12, 11, 10, 9, 6, 1]


def test_lineside_aspects_and_alsn_before_an_occupied_block():
    three = line(Order("occupied", 4))
    assert three.aspects[:5] == ("green", "green", "yellow", "red", "green")
    assert sent(three, "alsn", "code")[:5] == ["green", "green", "yellow", "red-yellow", None]
    assert sent(three, "alsn", "transmitter")[:4] == ["kpt5", "kpt7", "kpt5", "kpt7"]
    four = line(Order("occupied", 4), sequence="four-aspect")
    assert four.aspects[:4] == ("green", "yellow-green", "yellow", "red")
    assert sent(line(alsn_carrier="50e"), "alsn", "carrier")[0] == 50


def test_kk_counts_the_free_blocks_and_claims_only_blocks_that_are_long():
    stop = Order("occupied", 7)
    assert sent(line(stop), "alsen", "kk")[:7] == [11, 11, 11, 9, 7, 5, 1]
    assert sent(line(stop, length=2000), "alsen", "kk")[:7] == [14, 13, 12, 10, 8, 6, 1]


def test_a_diverging_route():
    signalling = line(Order("diverging", 3, kmh=50))
    assert signalling.aspects[3] == "two-yellows"
    assert sent(signalling, "alsen", "kk")[1:5] == [9, 7, 4, 11]
    routes = [TABLE.sg[sg].route for sg in sent(signalling, "alsen", "sg")[2:5]]
    assert routes == ["straight", "diverging", "straight"]
    assert sent(signalling, "alsn", "code")[2:5] == ["green", "yellow", "green"]
    assert sent(signalling, "cdma", "command")[1:5] == [9, 6, 3, 9]
    assert signalling.sighting(3500, "freight") == (500, "two-yellows", 50, True)


def test_a_call_on_is_flashing_white_only_in_alsen():
    signalling = line(Order("call-on", 2))
    assert signalling.sent(2500, "freight").aspect == "flashing-white"
    assert sent(signalling, "alsn", "code")[1:4] == ["yellow", "red-yellow", None]
    assert sent(signalling, "cdma", "command")[2] == 1
    assert signalling.sighting(2900, "freight")[:3] == (100, "call-on", 20)


def test_a_train_takes_the_code_from_one_behind_it_in_the_block():
    signalling = line()
    signalling.update(0, [(3600, 4200), (2700, 3300)])
    assert signalling.aspects[:5] == ("yellow", "red", "red", "red", "green")
    assert signalling.feeds(3300)[3] == ()
    assert signalling.sent(3300, "freight") is None
    assert signalling.sent(4200, "freight").aspect == "green"


def test_aspects_follow_time_trains_and_faults():
    signalling = line(Order("closed", 1, from_s=10, until_s=20))
    seen = []
    for t, faulty in [(9.9, []), (10, []), (20, []), (21, [2]), (22, [])]:
        signalling.update(t, faulty=faulty)
        seen.append(signalling.aspects[1])
    assert seen == ["green", "red", "green", "red", "green"]


def test_only_a_train_that_passed_a_closed_signal_loses_its_code():
    for closes_s, aspect in [(0, None), (10, "green")]:
        signalling = line(Order("closed", 1, from_s=closes_s))
        signalling.update(5, [(1800, 2100)])
        signalling.update(15, [(1900, 2200)])
        assert getattr(signalling.sent(2200, "freight"), "aspect", None) == aspect


def test_what_is_in_sight():
    blocks = [Block(0, 2000), Block(2000, 4000), Block(4000, 6000, ())]
    signalling = Signalling(blocks, TABLE)
    assert signalling.sighting(900, "freight") is None
    assert signalling.sighting(1000, "freight").coded
    assert not signalling.sighting(3000, "freight").coded
    assert signalling.sighting(6000, "freight") is None
    assert [signalling.sent(m, "freight") for m in (-1, 5000, 6000)] == [None] * 3


@pytest.mark.parametrize("parities", list(product(("odd", "even"), repeat=3)))
def test_the_tuning_accepts_every_sg_as_a_boundary(parities):
    coding = dict(zip(("direction", "track", "first_block"), parities, strict=True))
    signalling = line(*(Order("diverging", i) for i in (0, 3, 4, 7)), **coding)
    interpreter = Interpreter(TABLE, tuning=signalling.tunings[0])
    readings = [interpreter.read(*feed[0]) for feed in signalling.feeds(0)]
    assert [reading.boundary for reading in readings] == [False] + [True] * 7
    first = readings[0].place
    assert (first.direction, first.track, first.block) == parities


def test_a_tables_own_next_lists_are_followed_and_its_dead_ends_avoided():
    odd, even = TABLE.sg[7], TABLE.sg[6]
    links = {1: (odd, {2, 4}), 2: (even, ()), 3: (odd, {5}), 4: (even, {3}), 5: (even, {1})}
    sgs = {sg: replace(place, next=frozenset(to)) for sg, (place, to) in links.items()}
    table = replace(TABLE, sg=sgs)
    assert line(count=5, table=table).tunings == (1, 4, 3, 5, 1)
    with pytest.raises(CabsigError, match="no SG for a diverging route in block 2"):
        line(Order("diverging", 2), table=table)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.sampled_from(ORDER_KINDS), st.integers(0, 7)), max_size=4),
    st.sampled_from([1000, 2000]),
)
def test_no_code_promises_more_than_is_free(orders, length):
    signalling = line(*(Order(*order) for order in orders), length=length)
    stops = [block - (kind == "occupied") for kind, block in orders if kind != "diverging"]
    for block, feed in enumerate(signalling.feeds(0)):
        free = min((stop - block for stop in stops if stop >= block), default=6)
        for channel, message in feed:
            assert pack_transmission(channel, message)
            assert Interpreter(TABLE).read(channel, message).meaning.free_blocks <= free
    meanings = [signalling.sent(block * length, "freight") for block in range(8)]
    for here, beyond in pairwise(meanings):
        if here and beyond and beyond.aspect != "flashing-white":
            assert here.target_kmh <= beyond.permitted_kmh


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: line(count=0), "at least one block"),
        (lambda: Signalling([Block(0, 5), Block(6, 9)], TABLE), "block 1 must start"),
        (lambda: Signalling([Block(0, 5, ("tvm",))], TABLE), "channels"),
        (lambda: line(Order("shut", 1)), "no order 'shut'"),
        (lambda: line(Order("closed", 8)), "the last is 7"),
        (lambda: line(Order("closed", 1, 5, 5)), "must end after"),
        (lambda: line(sequence="two-aspect"), "no sequence"),
        (lambda: line(track="third"), "no run of SGs"),
    ],
)
def test_impossible_lines_are_refused(make, words):
    with pytest.raises(CabsigError, match=words):
        make()
