"""The commands that use a board, against the device's gateware on a pseudo-terminal."""

import json
import random
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest

from cabsig.boards.icebreaker import ICEBREAKER
from cabsig.models.events import Event
from cabsig.models.interface import Settings
from cabsig.models.sampling import quantise
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.board import port as board_port
from cabsig.sim.engines.board import simulated
from cabsig.sim.engines.board.monitor import BoardHealth, watch_board
from cabsig.sim.engines.board.port import BoardPort
from cabsig.sim.engines.board.simulated import SimulatedBoard, device_simulator
from tests.recordings import KPT5_RED_YELLOW, alsen, alsn, save
from tests.sim.engines.board.cables import Cable

pytestmark = pytest.mark.evidence

DESIGN = ICEBREAKER.default_design
DECODE = "decode a.wav --scale 4 --json"
ON_BOARD = f"{DECODE} --engine board --port"
BYTES_A_SECOND = 134 * 125


@pytest.fixture(scope="module")
def simulator():
    return device_simulator(DESIGN)


@pytest.fixture
def board(simulator, monkeypatch):
    # On a busy machine the simulator can go without the processor for seconds.
    monkeypatch.setattr(board_port, "TIMEOUT_SECONDS", 10)
    with SimulatedBoard(simulator) as board:
        yield board


def health(cabsig, board, options=""):
    records = cabsig(f"monitor --json --seconds 0.01 {options} --port", board.port).records
    # A message may come after it: the board hears its own transmitter.
    return [record for record in records if "state" in record][-1]


def once_past(seconds, action):
    """Calls `action` when about so much of a recording has gone by."""
    left = seconds * BYTES_A_SECOND

    def outward(data):
        nonlocal left
        if 0 <= left < len(data):
            action()
        left -= len(data)
        return data

    return outward


def test_decoding_through_garbage_equals_the_model_and_leaves_the_board_live(cabsig, board):
    save("a.wav", alsn(3.6, 0.5, 75, KPT5_RED_YELLOW) + alsen(3.6, 0.1))
    expected = cabsig(f"{DECODE} --alsen-swap").records
    messages = [record["message"] for record in expected if record["message"]]
    assert {"kk": 3, "sg": 1} in messages
    assert [message["carrier"] for message in messages if "code" in message] == [75]

    def damaging(every):
        """Puts rubbish in the place of one byte in `every`, however the bytes are grouped."""
        rng, passed = random.Random(every), 0

        def damage(data):
            nonlocal passed
            place, passed = (300 - passed) % every, passed + len(data)
            if place >= len(data):
                return data
            damaged.append(every)
            return data[:place] + rng.randbytes(rng.choice([0, 1, 200])) + data[place + 1 :]

        return damage

    damaged = []
    before = health(cabsig, board, "--alsn-carrier 50e")["settings"]
    with Cable(damaging(14_009), damaging(1999), board) as cable:
        outcome = cabsig(ON_BOARD, cable.port, "--alsen-swap")
    assert outcome.records == expected
    assert min(damaged.count(14_009), damaged.count(1999)) > 4
    assert "holds alsen, alsn in 2oo2" in outcome.err
    after = health(cabsig, board)
    assert (after["state"], after["settings"]) == ("receiving", before)
    assert before["alsn_carrier"] == "50e"


def test_retuning_takes_effect_at_the_same_block_as_in_the_model(board):
    samples = quantise(alsn(3.5, 2, 75, KPT5_RED_YELLOW))

    def events(name, **options):
        with open_engine(name, DESIGN, Settings(alsn_carrier="75"), **options) as engine:
            before = engine.feed(samples[:27_001])
            engine.retune(Settings(alsn_carrier="50"))
            return before, engine.feed(samples[27_001:])

    [found], [lost] = expected = events("model")
    assert (found.message["carrier"], lost.message) == (75, None)
    assert events("board", port=board.port) == expected


@pytest.mark.parametrize("cause", ["was the cable pulled?", "restarted in mid-run"])
def test_a_broken_run_gives_its_events_and_one_message(cabsig, board, cause):
    def pull():
        raise EOFError

    save("a.wav", alsen(30, 0.25))
    mishap = pull if "cable" in cause else board.power_cycle
    with Cable(once_past(2.6, mishap), board=board) as cable:
        outcome = cabsig(ON_BOARD, cable.port)
    assert outcome.status == 2
    assert [json.loads(line) for line in outcome.out.splitlines()] == cabsig(DECODE).records != []
    _holds, error = outcome.err.splitlines()
    assert cause in error
    if "cable" in cause:
        assert health(cabsig, board)["state"] == "host-fed"
        assert health(cabsig, board, "--restart")["state"] == "receiving"


def test_the_monitor_hears_what_the_board_is_told_to_send(cabsig, board):
    health(cabsig, board, "--transmit alsen,5,10 --restart")
    with closing(watch_board(board.port, seconds=120)) as changes:
        event = next(change for change in changes if isinstance(change, Event))
    assert event.message == {"kk": 5, "sg": 10}

    well = cabsig("monitor --json --seconds 0.01 --port", board.port).records[0]
    assert (well["state"], well["shut_out"]) == ("receiving", [])
    assert [flag for flag, raised in well["status"].items() if raised] == ["self_test_passed"]

    # Looped back digitally, a silent transmitter is an ADC whose word stands still.
    with closing(watch_board(board.port, seconds=60, transmission=0)) as changes:
        assert any(isinstance(c, BoardHealth) and c.state == "no-input" for c in changes)


@pytest.mark.evidence
def test_three_folded_lanes_pass_the_self_test_and_hear_line_in_at_a_boards_pace(monkeypatch):
    monkeypatch.setattr(board_port, "TIMEOUT_SECONDS", 10)
    design = replace(DESIGN, redundancy="2oo3", folded=True)
    with SimulatedBoard(device_simulator(design)) as board:
        with closing(watch_board(board.port, seconds=900)) as changes:
            states = list(takewhile(lambda change: not isinstance(change, Event), changes))
        with closing(watch_board(board.port, seconds=60)) as changes:
            event = next(change for change in changes if isinstance(change, Event))
    assert event.message == {"kk": 1, "sg": 3}
    assert (states[-1].state, states[-1].design) == ("receiving", design)
    assert not any(state.shut_out for state in states)


def test_a_silent_input_is_reported_over_the_link(board):
    with closing(BoardPort(board.port)) as port:
        port.identify()
        port.host.reset(Settings())
        told = []
        for samples in (np.tile([100, -100], 32), np.zeros(64 * 260), np.tile([100, -100], 32)):
            port.host.queue(samples.astype(np.int16))
            port.settle()
            told.append(port.host.coil_silent)
    assert told == [False, True, False]


def test_simulate_board_prints_the_port_of_a_running_board(cabsig, simulator, monkeypatch):
    def ask(board, seconds):
        with closing(BoardPort(board.port)) as port:
            found.append({"port": board.port, "design": port.identify()})

    found = []
    monkeypatch.setattr(simulated, "device_simulator", {DESIGN: simulator}.get)
    monkeypatch.setattr(SimulatedBoard, "wait", ask)
    [record] = cabsig("simulate-board --json").records
    assert found == [{"port": record["port"], "design": DESIGN}]
