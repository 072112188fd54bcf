from pathlib import Path

import pytest

from cabsig.sim.control.onboard.recorder import Recorder
from tests.sim.control.onboard.cab import RED_YELLOW, Cab


@pytest.fixture
def trip(cabsig):
    with Recorder("trip") as recorder, Cab(kk=RED_YELLOW, kmh=30, recorder=recorder) as cab:
        cab.run(1.28)
        cab.run(6.4, kk=None)
    return Path("trip")


def test_events_are_listed_and_checked(cabsig, trip):
    *events, summary = cabsig("replay trip --json").records
    assert [events[-1][key] for key in ("kind", "detail", "actual_kmh")] == [
        "brake",
        "red-speed",
        30,
    ]
    assert [summary[key] for key in ("steps", "complete", "difference")] == [60, True, None]
    assert "60 steps replayed: a fresh unit made the same" in cabsig("replay trip").out


def test_a_unit_that_decides_otherwise_fails(cabsig, trip, monkeypatch):
    monkeypatch.setattr("cabsig.sim.control.onboard.aspect.BRIDGE_SECONDS", 1.0)
    outcome = cabsig("replay trip")
    assert outcome.status == 1
    assert "at 2.304 s, aspect was 'red-yellow' and is now 'red'" in outcome.out


@pytest.mark.parametrize(
    ("change", "status", "remark"),
    [
        (lambda data: data[:-100], 0, "cut short"),
        (lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n") + b"\r\n", 0, ""),
        (lambda data: data.replace(b"red-speed", b"vigilance"), 1, "does not match its checksum"),
        (lambda data: data + data, 1, "follows the end"),
    ],
)
def test_changed_files(cabsig, trip, change, status, remark):
    trip.write_bytes(change(trip.read_bytes()))
    outcome = cabsig("replay trip")
    assert (outcome.status, bool(outcome.err)) == (status, bool(remark))
    assert remark in outcome.err


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"RIFF\xff\0", "is not a file of the onboard recorder"),
        (b"cabsig-recorder 3\n", "is of format 3; this release reads 1 and 2"),
        (b"cabsig-recorder 1\na3a6bf43 {}\n", "line 2: is not a record"),
        (None, "cannot be read"),
    ],
)
def test_other_files_are_refused(cabsig, data, cause):
    if data is not None:
        Path("other").write_bytes(data)
    cabsig("replay other").assert_refused(cause)
