import json
import sys
from pathlib import Path

import pytest

from cabsig.boards.build.flow import BOARDS
from cabsig.boards.build.program import program
from cabsig.cli.main import main
from cabsig.models.errors import CabsigError


@pytest.fixture
def loader(tmp_path, monkeypatch):
    """Installs a fake openFPGALoader that notes its arguments and then runs `ending`."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def install(ending=""):
        path = tmp_path / "openFPGALoader"
        note = "import json, sys; json.dump(sys.argv[1:], open('arguments', 'w'))"
        path.write_text(f"#!{sys.executable}\n{note}\n{ending}")
        path.chmod(0o755)

    return install


@pytest.mark.parametrize("board", BOARDS)
def test_the_loader_gets_its_name_for_the_board_and_the_path_whole(loader, tmp_path, board):
    loader()
    name = "-f $HOME; it's.bit"
    program(board, Path(name))
    expected = {"icebreaker": "ice40_generic", "ulx3s": "ulx3s"}[board]
    assert json.loads(Path("arguments").read_text()) == ["-b", expected, str(tmp_path / name)]


def test_a_failure_is_quoted(loader):
    loader("sys.exit('unable to open ftdi device')")
    with pytest.raises(CabsigError, match=r"ulx3s: unable to open ftdi device.*is in a\.bit"):
        program("ulx3s", Path("a.bit"))


@pytest.mark.usefixtures("loader")
def test_a_missing_loader_is_found_before_building(capsys):
    assert main(["build", "ulx3s", "--out", "out", "--program"]) == 2
    assert "needs openFPGALoader" in capsys.readouterr().err
    assert not Path("out").exists()
