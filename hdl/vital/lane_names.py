"""How tools tell the lanes from the rest of a design, and are told to leave them apart.

Lanes are equal logic on equal inputs, which an optimiser merges unless it is forbidden to.
Amaranth names each module after its place in the design, such as `receiver.lane0`.
"""

import re

from cabsig.models.redundancy import MOST_LANES

LANE_NAMES = tuple(f"lane{number}" for number in range(MOST_LANES))

YOSYS_KEEP_LANES = "setattr -mod -set keep_hierarchy 1 " + " ".join(f"*.{n}" for n in LANE_NAMES)

_LANE_MODULE = re.compile(rf"^module \\\S+\.(?:{'|'.join(LANE_NAMES)}) ", re.MULTILINE)


def keep_lanes(verilog: str) -> str:
    """The same Verilog with a `keep_hierarchy` attribute on each lane's module."""
    return _LANE_MODULE.sub(r'(* keep_hierarchy = "yes" *)\n\g<0>', verilog)
