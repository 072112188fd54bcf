"""Time and memory of comparing two dumps that differ in their last value."""

import argparse
import random
import resource
import tempfile
import time
from pathlib import Path

from cabsig.sim.compare.dumps import compare_dumps

SIGNALS, STEPS, CHANGES_PER_STEP = 100, 100_000, 10


def write(path: Path, last: int, repeats: int) -> None:
    rng = random.Random(0)
    steps = [
        "".join(
            f"b{rng.getrandbits(16):b} n{n}\n" for n in rng.sample(range(SIGNALS), CHANGES_PER_STEP)
        )
        for _ in range(STEPS)
    ]
    with path.open("w") as file:
        file.write("$timescale 1ns $end\n")
        file.writelines(f"$var wire 16 n{n} s{n} $end\n" for n in range(SIGNALS))
        file.write("$enddefinitions $end\n")
        file.writelines(f"#{step * 10}\n{steps[step % STEPS]}" for step in range(STEPS * repeats))
        file.write(f"b{last} n0\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1, help="46 makes files of 1 GB")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        a, b = Path(folder, "a.vcd"), Path(folder, "b.vcd")
        write(a, 0, repeats)
        write(b, 1, repeats)
        start = time.process_time()
        result = compare_dumps(a, b)
        print(
            f"2 files of {a.stat().st_size / 1e6:.0f} MB, "
            f"{repeats * STEPS * CHANGES_PER_STEP} changes each: "
            f"{time.process_time() - start:.2f} s of CPU, "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB at most, "
            f"{len(result.differences)} signal differs"
        )


if __name__ == "__main__":
    main()
