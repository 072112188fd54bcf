"""Speed and area beside those of release 0.1.0, which is run here too, from git's history."""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.cocotb_tests.systems import all_three_under_traction
from cabsig.models.sampling import quantise, time_axis

ROOT = Path(__file__).resolve().parents[1]
RELEASE, RELEASE_COMMIT = "0.1.0", "4b396c7"
SECONDS = 60
_CABSIG = sys.executable, "-c", "import sys; from cabsig.cli.main import main; sys.exit(main())"


def signal(seconds=SECONDS):
    return quantise(all_three_under_traction(time_axis(seconds), np.random.default_rng(1)))


def copy_ours(folder):
    made = ".*", "build", "site", "__pycache__", "*.egg-info"
    at_top = {path.name for pattern in made for path in ROOT.glob(pattern)}

    def skipped(place, _):
        return at_top if Path(place) == ROOT else {"__pycache__"}

    shutil.copytree(ROOT, folder, symlinks=True, ignore=skipped)


def copy_release(folder):
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE_COMMIT])
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def has_release():
    asked = ["git", "-C", ROOT, "cat-file", "-e", f"{RELEASE_COMMIT}:Makefile"]
    return shutil.which("git") and not subprocess.run(asked, capture_output=True).returncode


class Version:
    """A copy of one version's source, compiled as pip leaves it, with caches of its own."""

    def __init__(self, folder, copy):
        self.folder, self.copy, self.source = folder, copy, folder / "source"
        folder.mkdir()
        copy(self.source)
        if not (package := self.source / "cabsig").exists():  # The release left this to pip.
            package.mkdir()
            (package / "__init__.py").touch()
            for name in "models", "hdl", "boards", "sim", "cli":
                (self.source / name).rename(package / name)
        compileall.compile_dir(self.source, quiet=2)

    def run(self, *command, cache="cache", **variables):
        """Seconds by the wall and of CPU time, and what the command printed."""
        caches = ("CABSIG_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
        variables = {name: str(self.folder / cache / name) for name in caches} | variables
        variables = os.environ | {"PYTHONPATH": str(self.source)} | variables
        wall, cpu = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            command, cwd=self.folder, env=variables, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{self.folder.name}: {command[-3:]} failed:\n{done.stdout}{done.stderr}")
        return np.array([time.perf_counter() - wall, sum(os.times()[2:4]) - cpu]), done.stdout


def times_real_time(simulator, version):
    np.save(version.folder / "samples.npy", signal())
    script = ROOT / "benchmarks/speed_engines.py"
    _, printed = version.run(sys.executable, script, simulator, "samples.npy")
    return 1 / np.array(printed.split()[-2:], float)


def times_cocotb(version):
    return times_real_time("rtl", version) / times_real_time("cocotb", version)


def scenario(name, version):
    return version.run(*_CABSIG, "run", name, "--engine", "rtl")[0]


def decode(runs, version):
    """The median of so many runs, with a cache that nothing else uses."""
    words = "generate alsen --kk 1 --sg 3 --amperes 0.15 --traction ac --seconds 10 -o track.wav"
    version.run(*_CABSIG, *words.split())
    done = [version.run(*_CABSIG, "decode", "track.wav", cache="own") for _ in range(runs)]
    if not all("KK  1  SG  3" in printed for _, printed in done):
        sys.exit(f"{version.folder.name} did not decode its recording")
    return np.median([spent for spent, _ in done], axis=0)


def demo(version):
    version.copy(version.folder / "fresh")
    fresh = {"PYTHONPATH": "", "MAKEFLAGS": ""}
    return version.run("make", "-C", "fresh", "demo", cache="empty", **fresh)[0]


# By the import paths of the release, which this version still has.
_SYNTHESISE_LANE = """
import pathlib
from cabsig.boards.flow import BOARDS, synthesise
from cabsig.hdl.device import Fittings
from cabsig.sim.alsen_table import load_table
from cabsig.sim.products import plan_device
board = BOARDS["icebreaker"]
plan = plan_device(board, board.default_design, load_table(None), Fittings())
lane = synthesise(board, plan, pathlib.Path()).lanes_in("vital")["lane0"]
print(lane.luts, lane.multipliers, lane.block_rams)
"""


@cache
def _lane_cells(version):
    return [int(count) for count in version.run(sys.executable, "-c", _SYNTHESISE_LANE)[1].split()]


def lane_area(kind, version):
    return np.full(2, _lane_cells(version)[kind])


# The rows, in order. A figure has a title, whether more is better, and a function that measures a
# `Version`. That gives an array: by the wall and by CPU time. A count of cells is the same twice.
ROWS = {
    "area": [
        (f"a lane on the iCE40, {name}", False, partial(lane_area, kind))
        for kind, name in enumerate(("LUTs", "multipliers", "block RAMs"))
    ],
    "rtl": [
        ("rtl, times real time", True, partial(times_real_time, "rtl")),
        ("model, times real time", True, partial(times_real_time, "model")),
    ],
    "cocotb": [("rtl, times per-cycle cocotb", True, times_cocotb)],
    "trip": [("trip approaching-red, s", False, partial(scenario, "approaching-red"))],
    "line": [("line stop-order, s", False, partial(scenario, "stop-order"))],
    "yard": [("yard hump-yard, s", False, partial(scenario, "hump-yard"))],
    "decode": [
        ("decode of 10 s, first ever, s", False, partial(decode, 1)),
        ("decode of 10 s, afterwards, s", False, partial(decode, 5)),
    ],
    "demo": [("make demo, fresh, s", False, demo)],
}
# These leave their builds out, so each is first run untimed, in both versions at once.
BUILT_FIRST = "rtl", "cocotb", "trip", "line", "yard"
SLOW_ROWS = {
    name: [(f"{title}, times real time", True, partial(times_real_time, name))]
    for name, title in {"icarus": "Icarus Verilog", "amaranth": "Amaranth's simulator"}.items()
}


def line(title, more_is_better, ours, release=None):
    if release is None:
        cells = [cell for figure in ours for cell in ("-", _short(figure), "-")]
    else:
        gains = ours / release if more_is_better else release / ours
        cells = map(_short, np.column_stack([release, ours, gains]).ravel())
    return f"{title:38}" + "".join(f"{cell:>9}" for cell in cells)


def _short(figure):
    return f"{figure:.0f}" if figure >= 100 else f"{figure:.3g}"


def main():
    known = ROWS | SLOW_ROWS
    parser = argparse.ArgumentParser(description=__doc__)
    choice = f"{', '.join(ROWS)} (the default is all of these), {', '.join(SLOW_ROWS)}"
    parser.add_argument("rows", nargs="*", default=list(ROWS), metavar="ROW", help=choice)
    parser.add_argument("--alone", action="store_true", help="leave the release out")
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in known]:
        parser.error(f"no row named {unknown[0]!r}; choose from {', '.join(known)}")
    if "icarus" in options.rows and not shutil.which("iverilog"):
        parser.error("the row icarus needs iverilog, which is not installed")

    copies = {"ours": copy_ours}
    if has_release() and not options.alone:
        copies[RELEASE] = copy_release
    elif not options.alone:
        print(f"No baseline: release {RELEASE} is not in this copy's git history.")
    print(f"{'':40}{' by the wall ':-^25}  {' by CPU time ':-^25}")
    print(" " * 38 + f"{RELEASE:>9}{'ours':>9}{'× better':>9}" * 2, flush=True)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        versions = [Version(Path(folder, name), copy) for name, copy in copies.items()]
        for row in dict.fromkeys(options.rows):
            for title, more_is_better, measure in known[row]:
                if row in BUILT_FIRST:
                    list(pool.map(measure, versions))
                print(line(title, more_is_better, *map(measure, versions)), flush=True)


if __name__ == "__main__":
    main()
