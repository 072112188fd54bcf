"""How often `cabsig inspect` finds two codes at once, where they are and where they are not.

The inspector is given no events, as from a receiver that stays silent.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from cabsig.models.interface import CHANNELS
from cabsig.models.sampling import time_axis
from tests.sim.inspection.mixtures import ONE, TWO, Scene, unheard


def main(first: int, count: int, channels: list[str]) -> None:
    for channel in channels:
        for kind, make in (TWO | ONE).items():
            outcomes, causes = Counter[str](), Counter[str]()
            for seed in range(first, first + count * (4 if kind == "two codes" else 1)):
                scene = Scene(channel, time_axis(10.5), seed)
                found = unheard(make(scene))
                named = [code for mixture in found.mixtures for code in mixture.codes or ()]
                if any(code not in scene.sent for code in named):
                    outcomes["a code not sent"] += 1
                else:
                    outcomes["named" if named else "unnamed" if found.mixtures else "not two"] += 1
                causes.update(
                    d.cause if d.channel == channel else d.channel for d in found.dropouts
                )
            print(f"{channel:<6}{kind:<30}{dict(outcomes)}  {dict(causes)}", flush=True)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3] or (1000, 15))
    main(first, count, sys.argv[3:] or list(CHANNELS))
