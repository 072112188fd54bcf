"""The manual's commands and programs do what it shows. `tests/manual.py` has the conventions."""

import pytest

from tests.manual import PAGES, ROOT, Mistake, check_page, examples_of, is_heavy, run_page

TEXTS = {page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8") for page in PAGES}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pages_with_examples():
    for name, text in TEXTS.items():
        try:
            if examples_of(text):
                mark = pytest.mark.evidence if is_heavy(text) else pytest.mark.slow
                yield pytest.param(name, marks=mark)
        except Mistake:
            yield name  # To fail as a test, and not while tests are collected.


@pytest.mark.parametrize("name", TEXTS)
def test_every_example_parses(name):
    check_page(TEXTS[name])


@pytest.mark.filterwarnings("ignore::UserWarning")  # Remarks on recordings.
@pytest.mark.parametrize("name", list(pages_with_examples()))
def test_the_page_runs_as_shown(name):
    run_page(TEXTS[name])


def fence(language, body, mark=None):
    return (f"<!-- {mark} -->\n" if mark else "") + f"```{language}\n{body}\n```\n\n"


SOUND = (
    fence('text title="a.txt"', "one")
    + fence("sh", "# A remark\ncabsig capacity --json \\\n  --speed 80 > b.json\ntest -s b.json")
    + fence("console", "$ cat a.txt\none\n$ cabsig capacity\n...\nmoving-block ... 586.4")
    + fence("sh", "cabsig capacity --speed 0  # exits 2")
    + fence("python", "x = 6")
    + fence("python", "print(x * 7)")
    + fence("text", "42", "output")
    + fence("sh", "cabsig monitor --port /dev/ttyUSB1", "hardware")
    + fence("sh", "make test\npip install '.[fpga]'\ncabsig build ulx3s --out out", "long")
)


def test_a_sound_page_passes():
    check_page(SOUND)
    run_page(SOUND)
    assert not is_heavy(SOUND)


@pytest.mark.parametrize(
    ("step", "text", "cause"),
    [
        (run_page, fence("sh", "cabsig decode none.wav"), "exits 2, not 0"),
        (run_page, fence("sh", "cabsig capacity  # exits 1"), "exits 0, not 1"),
        (run_page, fence("sh", "false | cat"), "exits 1, not 0"),
        (run_page, fence("console", "$ cabsig capacity\n...\nmoving-block ... 586.5"), "prints"),
        (run_page, fence("console", "$ cabsig capacity"), "prints"),
        (run_page, fence("python", "print(41)") + fence("text", "42", "output"), "prints"),
        (run_page, fence("sh", "cabsig sweep --against rain", "long"), "exits 2"),
        (check_page, fence("sh", "cabsig monitor --prot COM4", "hardware"), "No such option"),
        (check_page, fence("sh", "sox a.wav -t wav - | cabsig decoder -", "long"), "no command"),
        (check_page, fence("sh", "cabsig build ulx3s", "long"), "Missing option"),
        (check_page, fence("sh", "make tests", "long"), "no tests"),
        (check_page, fence("sh", "pip install '.[fgpa,test]'", "long"), "no fgpa"),
        (check_page, fence("sh", "$sweep --runs 5", "long"), "spell"),
        (check_page, fence("bash", "cabsig capacity"), "no test runs"),
        (check_page, fence("text", "cabsig capacity --json"), "no test runs"),
    ],
)
def test_a_mistake_is_found(step, text, cause):
    with pytest.raises(Mistake, match=cause):
        step(text)


def test_a_program_that_raises_fails():
    with pytest.raises(ZeroDivisionError):
        run_page(fence("python", "1 / 0"))


@pytest.mark.parametrize(
    ("line", "mark", "heavy", "shortened"),
    [
        ("cabsig run call-on", None, True, None),
        ("cabsig run call-on --engine model", None, False, None),
        ("cabsig decode a.wav --engine rtl", None, True, None),
        ("cabsig compare a.wav", None, True, None),
        ("cabsig compare a.vcd b.vcd", None, False, None),
        ("cabsig sweep --runs 500 --seed 1", "long", True, ["sweep", "--seed", "1", "--runs", "1"]),
        ("cabsig run hump-day --engine model", "long", False, None),
    ],
)
def test_what_compiles_or_is_long_is_left_to_make_evidence(line, mark, heavy, shortened):
    (command,) = examples_of(fence("sh", line, mark))
    assert (command.heavy, command.shortened) == (heavy, shortened)
