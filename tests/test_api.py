"""`import cabsig`: the commands as functions."""

import ast
import inspect
import json
import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import soundfile

import cabsig
from cabsig.cli import decode, generate
from cabsig.cli import inspect as inspect_command
from cabsig.cli.main import main
from cabsig.cli.run import command as run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:cabsig")  # Remarks on recordings.

ROOT = Path(__file__).resolve().parents[1]
RATE = 8000
GREEN = {"code": "green", "carrier": 25, "transmitter": "kpt5"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def green():
    """2 A of a KPT-5's green on 25 Hz, for 8 s."""
    lengths = np.rint(np.array([0.35, 0.12, 0.22, 0.12, 0.22, 0.57] * 5) * RATE).astype(int)
    keyed = np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
    return np.sqrt(2) * 2 * keyed * np.sin(2 * np.pi * 25 * np.arange(len(keyed)) / RATE)


def python(*arguments, cwd=ROOT):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    return done.returncode, done.stdout.strip()


def test_importing_loads_no_library():
    _, loaded = python("-c", "import cabsig, sys; print(cabsig.__file__, *sys.modules)")
    assert loaded.startswith(str(ROOT / "cabsig"))
    assert not {"numpy", "numba", "scipy", "amaranth", "typer", "cabsig.api"} & {*loaded.split()}


def test_the_module_is_the_command():
    assert cabsig.__version__ == version("cabsig")
    assert python("-m", "cabsig", "--version") == (0, f"cabsig {cabsig.__version__}")
    assert python("-m", "cabsig", "no-such-command") == (2, "")


def test_a_second_checkout_uses_its_own_packages(tmp_path):
    shutil.copytree(ROOT / "cabsig", tmp_path / "cabsig", symlinks=True)
    (tmp_path / "models").mkdir()
    (tmp_path / "models/__init__.py").write_text("print('its own')")
    assert python("-c", "import cabsig.models", cwd=tmp_path) == (0, "its own")


def test_type_checkers_and_the_manual_see_the_names_that_exist():
    declared = {
        alias.asname: node.module
        for node in ast.walk(ast.parse(Path(cabsig.__file__).read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cabsig.")
        for alias in node.names
    }
    assert declared == {name: getattr(cabsig, name).__module__ for name in cabsig.__all__}
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in declared if not re.search(rf"`(cabsig\.)?{name}\b", manual)] == []
    assert set(declared) < set(dir(cabsig))
    assert not hasattr(cabsig, "decoder")


@pytest.mark.parametrize(
    ("function", "command"),
    [
        (cabsig.decode, decode.decode),
        (cabsig.inspect, inspect_command.inspect),
        (cabsig.generate, generate._write),
        (cabsig.run, run.run),
    ],
)
def test_options_and_defaults_are_the_commands(function, command):
    def options(of, besides):
        _, *parameters = inspect.signature(of).parameters.values()
        return {each.name: each.default for each in parameters if each.name not in besides}

    printing = ("as_json", "every_event", "list_shipped", "show")
    assert options(function, ("notify", "progress", "signal")) == options(command, printing)


def test_the_manuals_example(capsys):
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert capsys.readouterr().out.endswith(" alsen {'kk': 1, 'sg': 3}\n")


@pytest.mark.parametrize(
    ("system", "message"),
    [("alsen", {"kk": 1, "sg": 3}), ("alsn", GREEN), ("cdma", {"row": 5, "command": 10})],
)
def test_generate_and_decode_agree_with_the_commands(capsys, system, message):
    options = {"seconds": 8, "rate": RATE, "snr": 30, "seed": 2, **message}
    made = cabsig.generate(system, "ours.wav", **options)
    main(["generate", system, "-o", "theirs.wav", *(f"--{k}={v}" for k, v in options.items())])
    assert Path("ours.wav").read_bytes() == Path("theirs.wav").read_bytes()
    capsys.readouterr()
    main(["decode", "ours.wav", f"--scale={made.scale}", "--json"])
    printed = json.loads(capsys.readouterr().out)
    (event,) = cabsig.decode(Path("ours.wav"), scale=made.scale)
    assert (event.t, event.channel, event.message) == (printed["t"], system, message)
    assert event.reading.meaning.aspect == printed["meaning"]["aspect"]


def test_an_array_reads_as_its_file_does(green):
    pcm = np.rint(green / 4 * 32768).astype(np.int16)
    soundfile.write("green.wav", pcm, RATE)
    events = cabsig.decode("green.wav", scale=4)
    assert [event.message for event in events] == [GREEN]
    for samples, scale in (pcm, 4), (pcm / 32768, 4), (list(pcm / 8192), 1):
        assert cabsig.decode(samples, rate=RATE, scale=scale) == events
    stereo = np.column_stack([0 * pcm, pcm])
    for samples in stereo, stereo.T:
        with pytest.warns(UserWarning) as remarks:  # noqa: PT030
            assert cabsig.decode(samples, rate=RATE, scale=4) == events
        assert "the array: using channel 2" in str(remarks[0].message)
    assert cabsig.decode(stereo, rate=RATE, scale=4, channel=1) == []
    assert cabsig.decode(green, rate=RATE, scale=0.1) == []  # Under the threshold.
    assert cabsig.decode(green, rate=RATE, scale=1, alsn_carrier=75) == []


def test_inspect_and_the_files_of_an_array(green):
    Path("d.html").touch()
    events = cabsig.decode(green, rate=RATE, scale=1, vcd="d.vcd", report="d.html")
    found = cabsig.inspect(green, rate=RATE, scale=1, report="i.html")
    assert isinstance(found, cabsig.Inspection)
    assert list(found.events) == events != []
    assert events[0] != cabsig.Event(events[0].sample, "alsn", None)
    assert all("the array" in Path(page).read_text("utf-8") for page in ("d.html", "i.html"))
    assert "$enddefinitions" in Path("d.vcd").read_text()


@pytest.mark.parametrize("function", [cabsig.decode, cabsig.inspect])
@pytest.mark.parametrize(
    ("recording", "rate", "cause"),
    [
        ("none.wav", None, "none.wav"),
        (np.zeros(9), None, "rate=8000"),
        (np.zeros(9), 0, "above 0"),
        (np.zeros(0), RATE, "no array of plain numbers"),
        (["a", "b"], RATE, "no array of plain numbers"),
        (np.zeros(9, complex), RATE, "complex"),
        (np.zeros((9, 2, 2)), RATE, "3 dimensions"),
        (np.full(9, np.nan), RATE, "NaN"),
    ],
)
def test_bad_input_is_refused_at_the_call(function, recording, rate, cause):
    with pytest.raises(cabsig.CabsigError, match=cause):
        function(recording, rate=rate, scale=1)


def test_what_the_commands_refuse_is_refused():
    cabsig.generate("alsen", "a.wav", kk=1, sg=3, seconds=0.1)
    for cause, call in {
        "no system named": lambda: cabsig.generate("als", "b.wav", seconds=1),
        "recording itself": lambda: cabsig.inspect("a.wav", report="a.wav"),
        "named twice": lambda: cabsig.decode("a.wav", table="t.toml", vcd="t.toml"),
        "cannot tune": lambda: cabsig.decode("a.wav", tuning=99),
        "name a second": lambda: cabsig.compare("a.vcd"),
        "does not apply": lambda: cabsig.run("rollaway", sorting="s.csv"),
    }.items():
        with pytest.raises(cabsig.CabsigError, match=cause):
            call()


def test_compare_two_dumps():
    head = "$timescale 1ns $end $var wire 1 ! q $end $enddefinitions $end #0 0! "
    Path("a.vcd").write_text(head + "#5 1! #9\n")
    Path("b.vcd").write_text(head + "#6 1! #9\n")
    assert cabsig.compare("a.vcd", "a.vcd").equal
    assert [each.signal_a for each in cabsig.compare("a.vcd", "b.vcd").differences] == ["q"]
    assert cabsig.compare("a.vcd", "b.vcd", offset="-1ns", overlap=True).equal


@pytest.mark.slow
def test_compare_an_array_in_gateware_and_twin(green):
    result = cabsig.compare(green[:RATE], rate=RATE, scale=1)
    assert (result.equal, result.samples) == (True, RATE)


@pytest.mark.slow
def test_run_gives_the_record_and_writes_the_files():
    record = cabsig.run("rollaway", engine="model", seed=1, report="r.html", recorder="r.rec")
    assert isinstance(record, cabsig.TripRecord)
    assert (record.passed, record.seed) == (True, 1)
    assert sorted(file.name for file in Path().iterdir()) == ["r.html", "r.rec"]
