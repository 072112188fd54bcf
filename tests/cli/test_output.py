import sys

import pytest

from cabsig.cli import output


@pytest.mark.parametrize("terminal", [True, False])
def test_long_work_shows_a_bar_on_standard_error_only_to_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setattr(output, "_SECONDS_BEFORE_A_BAR", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    with output.progress("[bold]work") as update:
        update(1, 4)
        output.print_json({"a": 1})
    out, err = capsys.readouterr()
    assert out == '{"a": 1}\n'
    assert ("[bold]work" in err and "25%" in err) if terminal else not err
