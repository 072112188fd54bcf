"""The runner and its journal, on tasks whose answers are plain."""

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.campaigns import tasks
from cabsig.sim.campaigns.tasks import batches, run_tasks
from cabsig.sim.campaigns.workers import Workers

ONE = Workers(jobs=1)


@pytest.fixture(autouse=True)
def journals(monkeypatch, tmp_path):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path))
    return lambda: list(tmp_path.glob("campaigns/*"))


class Squarer:
    __name__ = "square"

    def __init__(self, failing=None):
        self.failing, self.done = failing, []

    def __call__(self, number):
        if self.failing is not None and number >= self.failing:
            raise CabsigError("no more")
        self.done.append(number)
        return number * number


def squares(work, count=8, **options):
    return [result for _, result in run_tasks(work, range(count), ONE, **options)]


def interrupted_after(count):
    coming = run_tasks(Squarer(failing=count), range(8), ONE)
    for _ in range(count):
        next(coming)
    coming.close()


def test_results_come_in_order_and_leave_nothing_behind(journals):
    done = run_tasks(Squarer(), range(50), Workers(jobs=4, threads=True))
    assert list(done) == [(n, n * n) for n in range(50)]
    assert not journals()


def test_only_what_is_missing_is_done_again():
    interrupted_after(5)
    work, told = Squarer(), []
    assert squares(work, on_resume=lambda *counts: told.append(counts))[-3:] == [25, 36, 49]
    assert (work.done, told) == ([5, 6, 7], [(5, 8)])


def test_results_that_came_before_a_failure_are_kept():
    with pytest.raises(CabsigError, match="no more"):
        squares(Squarer(failing=5))
    squares(work := Squarer())
    assert work.done == [5, 6, 7]


def test_damaged_and_half_written_lines_are_done_again(journals):
    interrupted_after(5)
    [journal] = journals()
    journal.write_bytes(journal.read_bytes().replace(b"[3, 9]", b"[3, 8]")[:-2])
    assert squares(work := Squarer()) == [0, 1, 4, 9, 16, 25, 36, 49]
    assert work.done == [3, 4, 5, 6, 7]


def test_another_campaign_or_version_starts_afresh(monkeypatch):
    interrupted_after(5)
    squares(work := Squarer(), count=7)
    assert len(work.done) == 7
    monkeypatch.setattr(tasks, "fingerprint", lambda: "later")
    squares(work := Squarer())
    assert len(work.done) == 8


def test_a_worker_of_another_version_is_refused(monkeypatch):
    versions = iter(["ours"])
    monkeypatch.setattr(tasks, "fingerprint", lambda: next(versions, "theirs"))
    with pytest.raises(CabsigError, match="another version"):
        squares(Squarer())


def test_a_cache_that_cannot_be_written_is_named(monkeypatch, tmp_path):
    (tmp_path / "campaigns").touch()
    with pytest.raises(CabsigError, match="CABSIG_CACHE"):
        squares(Squarer())


def test_batches_cover_the_numbers_once():
    assert batches(range(3, 10), 3) == [range(3, 6), range(6, 9), range(9, 10)]
