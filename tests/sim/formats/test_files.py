import os

import pytest

from cabsig.models.errors import CabsigError
from cabsig.sim.formats.files import whole_file


def test_the_file_appears_only_at_the_end(tmp_path):
    path = tmp_path / "out.wav"
    with whole_file(path) as partial:
        partial.write_text("new")
        assert not path.exists()
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    def interrupted():
        with whole_file(path) as partial:
            partial.write_text("half")
            raise KeyboardInterrupt

    path = tmp_path / "out.wav"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_written_through(tmp_path):
    link = tmp_path / "link"
    link.symlink_to("target")
    with whole_file(link) as partial:
        partial.write_text("new")
    assert link.is_symlink()
    assert (tmp_path / "target").read_text() == "new"


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with whole_file(tmp_path / "pipe") as partial:
        assert partial.is_fifo()
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/out", "cannot be written")])
def test_a_bad_place_is_refused_before_the_work(tmp_path, name, cause):
    with pytest.raises(CabsigError, match=cause), whole_file(tmp_path / name):
        pytest.fail("the work began")
