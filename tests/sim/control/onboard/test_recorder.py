import signal
import subprocess
import sys
from pathlib import Path

import can
import cantools
import pytest

from cabsig.models.errors import CabsigError
from cabsig.models.protocol.can.database import dbc_text
from cabsig.sim.control.onboard.frames import position_frame
from cabsig.sim.control.onboard.ports import LineMap, MapObject, SpeedLimit
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.replay import replay
from cabsig.sim.formats.can_log import CanLog
from tests.sim.control.onboard.cab import FOUR_FREE, RED_YELLOW, Cab

LINE = LineMap(
    limits=(SpeedLimit(500, float("inf"), 80),),
    objects=(MapObject(900, "Ч2\n[red]"),),
    posts=((0, 48.443496, 34.825815), (100, 48.443821, 34.827080), (200, 48.443979, 34.828414)),
)


@pytest.fixture
def short_record(tmp_path):
    with Recorder(tmp_path / "short") as recorder, Cab(kk=FOUR_FREE, recorder=recorder) as cab:
        cab.run(0.64)
    return (tmp_path / "short").read_bytes()


def test_a_replay_makes_the_same_decisions(tmp_path):
    path = tmp_path / "trip"
    with Recorder(path) as recorder, Cab(LINE, kk=FOUR_FREE, kmh=50, recorder=recorder) as cab:
        cab.bus.send(position_frame(0, 48.443496, 34.825815))
        cab.run(3.2, radio_limit_kmh=70.5)
        cab.unit.inject("copy-frozen", copy=1)
        cab.run(3.2, kk=RED_YELLOW, sg=1)
        cab.unit.inject("frames-corrupt")
        cab.run(6.4)
    result = replay(path)
    assert cab.details("brake") == ["red-speed"]
    assert [event for event, _ in result.events] == cab.unit.events
    assert (result.steps, result.complete, result.setup.line_map) == (100, True, LINE)
    assert (result.difference, result.damage) == (None, None)


def test_a_record_from_before_the_radio_block_still_replays():
    result = replay(Path(__file__).with_name("format-1.rec"))
    assert (result.steps, result.complete) == (24, True)
    assert (result.difference, result.damage) == (None, None)
    assert result.events[-1][1].brake_cause == "radio-stop"


@pytest.mark.slow
def test_a_cut_at_any_byte_keeps_every_whole_step(tmp_path, short_record):
    path, first_line = tmp_path / "cut", len(b"cabsig-recorder 1")
    for size in range(len(short_record) + 1):
        path.write_bytes(kept := short_record[:size])
        if size < first_line:
            with pytest.raises(CabsigError):
                replay(path)
            continue
        result = replay(path)
        assert result.steps == min(max(kept.count(b"\n") - 2, 0), 5)
        assert result.complete == (size >= len(short_record) - 1)
        assert (result.difference, result.damage) == (None, None)


@pytest.mark.slow
def test_a_kill_loses_no_step_that_returned(tmp_path):
    program = (
        "import sys\n"
        "from cabsig.sim.control.onboard.recorder import Recorder\n"
        "from cabsig.sim.formats.can_log import CanLog\n"
        "from tests.sim.control.onboard.cab import Cab\n"
        "cab = Cab(kk=11, kmh=50, recorder=Recorder(sys.argv[1]), can_log=CanLog(sys.argv[2]))\n"
        "for _ in range(100_000): print(cab.run().aspect, flush=True)\n"
    )
    command = [sys.executable, "-c", program, tmp_path / "trip", tmp_path / "trip.log"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[4]) as child:
        heard = [child.stdout.readline() for _ in range(50)]
        child.kill()
        heard += child.stdout.readlines()
    assert child.returncode == -signal.SIGKILL
    result = replay(tmp_path / "trip")
    assert len(heard) <= result.steps <= len(heard) + 1
    assert (result.complete, result.difference, result.damage) == (False, None, None)
    assert (tmp_path / "trip.log").read_text().count(" 0C4#") >= len(heard)


@pytest.mark.parametrize(
    "spoil",
    [lambda line: b"", lambda line: line.replace(b'"t":0', b'"t":1'), lambda line: b"\xff\n"],
)
def test_a_changed_or_missing_line_is_found(tmp_path, short_record, spoil):
    lines = short_record.splitlines(keepends=True)
    lines[4] = spoil(lines[4])
    (tmp_path / "spoilt").write_bytes(b"".join(lines))
    result = replay(tmp_path / "spoilt")
    assert (result.steps, result.damage) == (2, "line 5 does not match its checksum")


def test_a_record_is_never_written_over(tmp_path, short_record):
    with pytest.raises(CabsigError, match="already exists"):
        Recorder(tmp_path / "short")
    assert (tmp_path / "short").read_bytes() == short_record


def test_python_can_and_cantools_read_the_log(tmp_path):
    path = tmp_path / "trip.log"
    odd = [
        can.Message(arbitration_id=0x0C4, is_extended_id=True, data=bytes([255] * 8)),
        can.Message(arbitration_id=0x123, is_extended_id=False, is_remote_frame=True),
    ]
    with CanLog(path) as log, Cab(kk=FOUR_FREE, kmh=37, can_log=log) as cab:
        for message in odd:
            cab.bus.send(message)
        assert cab.run(1.28).actual_kmh == 37
    with can.LogReader(path) as reader:
        messages = list(reader)
    assert (messages[0].is_extended_id, messages[1].is_remote_frame) == (True, True)
    identifiers = {message.arbitration_id for message in messages[2:]}
    assert identifiers == {0x050, 0x058, 0x08D, 0x08E, 0x08F, 0x0C4, 0x0D4, 0x68F}
    assert messages[-1].timestamp == 1.28

    database = cantools.database.load_string(dbc_text())
    with path.open() as file:
        frames = [frame for frame in cantools.logreader.Parser(file) if frame.frame_id == 0x0D4]
    assert [database.decode_message(0x0D4, frame.data)["kmh"] for frame in frames] == [37] * 10
