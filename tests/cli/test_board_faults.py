"""What the host makes of ports and boards that are at fault. A stand-in plays the board."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
import serial

from cabsig.models.interface import Design, Settings
from cabsig.models.protocol.serial_link import Kind
from cabsig.models.sampling import quantise
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.board import port
from tests.recordings import alsen, alsn, save
from tests.sim.engines.board.cables import Cable, StandIn

pytestmark = pytest.mark.slow

MESSAGE = {"kk": 1, "sg": 3}
DECODE = "decode a.wav --scale 4 --json --engine board --port"
COMMANDS = pytest.mark.parametrize("command", [DECODE, "monitor --seconds 1 --port"])
FAULT_AT = 450  # Reports, so 3.6 s, by when the message stands.
LIVE = quantise(alsen(4, 1))


@pytest.fixture(autouse=True)
def recording(cabsig):
    save("a.wav", alsen(4, 0.25))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(port, "TIMEOUT_SECONDS", 0.6)


def lines(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def story(outcome):
    return [record.get("state") or record["message"] for record in lines(outcome)]


def watched(cabsig, board, *options):
    """The monitor's output until the cable is pulled, once it has seen the board fall quiet."""

    def far_end(data):
        answer = board(data)
        if board.asked_when_quiet > 1:
            raise EOFError
        return answer

    with Cable(far_end) as cable:
        return cabsig("monitor --port", cable.port, *options)


def from_the_fault_on(**fields):
    def spoil(number, report):
        for name, value in fields.items():
            if number >= FAULT_AT:
                report[name] = value

    return spoil


def pull_the_cable(number, report):
    if number == FAULT_AT + 40:
        raise EOFError


@COMMANDS
def test_a_port_that_cannot_be_opened(cabsig, command):
    Path("notes").write_text("mine")
    cabsig(command, "absent").assert_refused("absent: no such port")
    cabsig(command, "notes").assert_refused("notes: is not a serial port")
    assert Path("notes").read_text() == "mine"
    with Cable() as cable, serial.Serial(cable.port, exclusive=True):
        cabsig(command, cable.port).assert_refused("in use by another program")


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("far_end", "cause"),
    [
        (lambda data: b"", "nothing answers"),
        (lambda data: data, "not a cabsig board"),
        (lambda data, noise=random.Random(1): noise.randbytes(50), "not a cabsig board"),  # noqa: B008
    ],
    ids=["silent", "echo", "babble"],
)
def test_a_port_with_no_board(cabsig, far_end, cause):
    with Cable(far_end) as cable:
        cabsig(DECODE, cable.port).assert_refused(cause)


def test_options_that_do_not_go_together(cabsig):
    cabsig("decode a.wav --engine board").assert_refused("needs --port")
    cabsig("decode a.wav --port p").assert_refused("give --engine board")
    cabsig(DECODE, "p", "--vcd", "a.vcd").assert_refused("no waveforms")
    cabsig(DECODE, "p", "--redundancy", "2oo2").assert_refused("in its bitstream")
    cabsig("decode a.wav --engine rtl --redundancy 3oo2").assert_refused("'3oo2'")
    cabsig("monitor").assert_refused("--port")
    cabsig("monitor --port p --seconds nan").assert_refused("more than 0 s")
    cabsig("monitor --port p --alsn-carrier 60").assert_refused("'60'")
    cabsig("monitor --port p --transmit alsen,1").assert_refused("alsen,KK,SG")
    cabsig("monitor --port p --transmit alsen,1,16").assert_refused("16")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (from_the_fault_on(failed=1), "lanes have failed"),
        (from_the_fault_on(code=1), "wrong safety code"),
        (pull_the_cable, "cable pulled"),
    ],
)
def test_a_run_that_breaks_off_keeps_its_events(cabsig, spoil, cause):
    with Cable(StandIn(spoil=spoil)) as cable:
        outcome = cabsig(DECODE, cable.port)
    assert (outcome.status, story(outcome)) == (2, [MESSAGE])
    [line] = outcome.err.splitlines()
    assert cause in line
    assert "decoding stopped at 3." in line


def test_a_report_out_of_turn_is_refused(cabsig):
    earlier = []

    def repeat_the_first(number, report):
        earlier.append(report.copy())
        report["stamp"], report["code"] = earlier[0]["stamp"], earlier[0]["code"]

    with Cable(StandIn(spoil=repeat_the_first)) as cable:
        cabsig(DECODE, cable.port).assert_refused("out of turn")


def test_events_before_a_change_of_carrier_outlive_a_later_fault(cabsig):
    save("a.wav", np.r_[alsn(6, 0.5), alsn(6.5, 0.5, hz=75)])

    def fail_once_retuned(number, report):
        report["failed"] = board.commands[-1][0] == Kind.TUNE

    board = StandIn(spoil=fail_once_retuned)
    with Cable(board) as cable:
        outcome = cabsig(DECODE, cable.port)
    assert outcome.status == 2
    assert lines(outcome) == cabsig("decode a.wav --scale 4 --json").records[:1]


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("failed", "cause"), [(1, "failed its self-test"), (0, "does not end")])
def test_a_board_that_has_not_passed_its_self_test_is_not_used(cabsig, failed, cause):
    board = StandIn(self_test_passed=0, self_test_failed=failed)
    with Cable(board) as cable:
        cabsig(DECODE, cable.port).assert_refused(cause)
    assert {kind for kind, _ in board.commands} == {Kind.ASK}


def test_a_missing_channel_and_a_lost_lane_are_remarked_once(cabsig):
    board = StandIn(Design(channels=("alsen",)), spoil=from_the_fault_on(shut_out=0b100))
    with Cable(board) as cable:
        outcome = cabsig(DECODE, cable.port, "--alsn-carrier", "75")
    assert outcome.records == cabsig("decode a.wav --scale 4 --json").records
    holds, lane = outcome.err.splitlines()
    assert "holds alsen in 2oo3" in holds
    assert "will not find alsn or cdma" in holds
    assert "lane 2 was shut out" in lane
    assert board.commands[-1] == (Kind.GO_LIVE, Settings().pack())


def test_channels_that_were_not_asked_for_give_no_events():
    with Cable(StandIn()) as cable:
        with open_engine("board", Design(channels=("alsn",)), Settings(), port=cable.port) as board:
            assert board.feed(LIVE) == []


@pytest.mark.parametrize(
    ("spoil", "state"),
    [
        (from_the_fault_on(failed=1), "lanes-failed"),
        (from_the_fault_on(code=1), "bad-safety-code"),
        (from_the_fault_on(), "no-input"),
    ],
)
def test_the_monitor_withdraws_a_message_that_it_cannot_trust(cabsig, spoil, state):
    board = StandIn(live=LIVE, spoil=spoil)
    assert story(watched(cabsig, board, "--json"))[:4] == ["receiving", MESSAGE, state, None]
    assert {kind for kind, _ in board.commands} == {Kind.ASK}


def test_the_monitor_withdraws_a_message_when_the_cable_is_pulled(cabsig):
    with Cable(StandIn(live=LIVE, spoil=pull_the_cable)) as cable:
        outcome = cabsig("monitor --json --port", cable.port)
    assert (outcome.status, story(outcome)) == (2, ["receiving", MESSAGE, None])
    assert "cable pulled" in outcome.err


@pytest.mark.parametrize(
    ("status", "words"),
    [
        ({"self_test_passed": 0}, "the self-test is running"),
        ({"self_test_passed": 0, "self_test_failed": 1}, "FAILED its self-test"),
        ({"host_fed": 1}, "--restart puts it back"),
        ({"transmitter_partial": 1}, "from the ADC; ALSN carrier 25; one transmitter has failed"),
    ],
)
def test_the_monitor_says_why_a_board_is_quiet(cabsig, status, words):
    with Cable(StandIn(**status)) as cable:
        [line] = cabsig("monitor --seconds 0.01 --port", cable.port).out.splitlines()
    assert words in line


def test_the_monitor_reports_a_silent_coil_and_keeps_the_message(cabsig):
    board = StandIn(live=LIVE)
    board.coil_silent = True
    health, message, *_ = watched(cabsig, board).out.splitlines()
    assert "is the coil unplugged?" in health
    assert "KK  1  SG  3" in message


def test_the_monitor_names_a_lane_and_a_meaning(cabsig):
    board = StandIn(live=LIVE, spoil=from_the_fault_on(shut_out=0b010))
    sound, message, lane, *_ = watched(cabsig, board).out.splitlines()
    assert "all lanes agree" in sound
    assert "KK  1  SG  3" in message
    assert "red-yellow" in message
    assert "lane 1 shut out" in lane
