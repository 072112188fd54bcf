import subprocess
import sys
from importlib.metadata import version

import pytest


def test_version(cabsig):
    assert cabsig("--version").out == f"cabsig {version('cabsig')}\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("encode", "encode"),
        ("decode", "FILE"),
        ("decode a.wav --scale loud", "--scale"),
        ("decode a.wav --alsen-decider best", "evidence or classic"),
        ("decode absent.wav", "absent.wav: cannot be read: No such file"),
        ("decode .", "directory"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(cabsig, words, cause):
    cabsig(words).assert_refused(cause)


def test_a_name_is_shown_as_text(cabsig):
    cabsig("decode", "[/red]\x1b[2J\udcff.wav").assert_refused(r"[/red]\x1b[2J\udcff.wav")


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from cabsig.cli.main import main; main(['decode', '--help']);"
        "sys.exit(sorted({'numpy', 'amaranth'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "counted from 1" in " ".join(done.stdout.split())


HEAVY = {"amaranth", "can", "cantools", "jinja2", "numba", "plotly", "pyproj", "rich", "scipy"}


def test_a_short_recording_is_made_and_decoded_with_nothing_heavy(tmp_path):
    """numba shows here if a twin's kernel does what models/common/interpreter.py cannot."""
    script = f"""
import os, sys, numpy, soundfile
from cabsig.cli.main import main
os.chdir({str(tmp_path)!r})
main("generate alsen --kk 1 --sg 3 --traction ac --seconds 4 -o a.flac".split())
values, rate = soundfile.read("a.flac")
soundfile.write("a.wav", values, rate)
numpy.savetxt("a.csv", numpy.c_[numpy.arange(len(values)) / rate, values][::20], delimiter=",")
for words in "a.flac", "a.wav --scale 90", "a.csv --json":
    main(["decode", *words.split()])
sys.exit(sorted({HEAVY | {"cabsig.cli.build"}} & set(sys.modules)) or None)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (done.stdout.count("KK  1  SG  3"), done.stdout.count('"kk": 1')) == (2, 1)


def test_a_misspelt_command_is_offered_the_right_one(cabsig):
    cabsig("decod").assert_refused("Did you mean 'decode'")
