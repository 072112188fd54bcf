"""A line's receivers in threads. Twins take the simulators' place, so that nothing is built."""

import threading

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.cosimulation import locomotive
from cabsig.sim.engines.model import ModelEngine
from cabsig.sim.line import loop
from tests.sim.line.short_line import events, run

# The first soon leaves the line, and the second runs on alone.
TRAINS = "train = [{ at_m = 3960, kmh = 72 }, { at_m = 500, kmh = 72 }]"


def run_in_threads(monkeypatch, engine):
    monkeypatch.setattr(loop, "cores", lambda: 2)
    monkeypatch.setattr(locomotive, "open_engine", lambda _, *a, **options: engine(*a, **options))
    return run(4, TRAINS, "rtl")


def test_receivers_run_at_once_and_change_nothing(monkeypatch):
    both, meetings = threading.Barrier(2, timeout=60), []

    class Meeting(ModelEngine):
        def feed(self, samples):
            if threading.current_thread() is not threading.main_thread():
                meetings.append(both.wait())
            return super().feed(samples)

    in_turn = run(4, TRAINS, "model")
    at_once = run_in_threads(monkeypatch, Meeting)
    assert len(meetings) > 2 * locomotive.LEAD_IN_STEPS
    assert events(at_once, "end-of-line")
    assert at_once.events == in_turn.events
    for ours, theirs in zip(at_once.trains, in_turn.trains, strict=True):
        assert ours.samples.tobytes() == theirs.samples.tobytes()


def test_no_receiver_is_closed_while_it_runs_when_another_fails(monkeypatch):
    both, closed = threading.Barrier(2, timeout=60), threading.Event()
    opened, closed_under_it = [], []

    class Failing(ModelEngine):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self._resources.callback(closed.set)
            opened.append(self)

        def feed(self, samples):
            both.wait()
            if self is opened[0]:
                raise CabsigError("hung")
            closed_under_it.append(closed.wait(0.2))
            return []

    with pytest.raises(CabsigError, match="hung"):
        run_in_threads(monkeypatch, Failing)
    assert (closed_under_it, closed.is_set()) == ([False], True)
