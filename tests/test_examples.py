import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def run(name, folder):
    """The lines that an example prints, as a script in another folder."""
    command = [sys.executable, EXAMPLES / name]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


def test_the_lamp_lights_for_the_carrier_but_not_for_traction_or_a_trace(tmp_path):
    assert run("carrier_lamp.py", tmp_path) == [
        "0.4 A at 174.38 Hz: lit",
        "10 A at 50 Hz: dark",
        "0.05 A at 174.38 Hz: dark",
    ]


def test_the_array_is_decoded_as_it_was_keyed(tmp_path):
    events = [line.split(" s  ") for line in run("decode_array.py", tmp_path)]
    assert [said for _, said in events] == ["green, 2 free", "yellow, 1 free", "no code"]
    assert [float(t) // 8 for t, _ in events] == [0, 1, 2]
