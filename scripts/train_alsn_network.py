"""Trains the ALSN recognition element and rewrites models/reference/alsn/weights.py."""

from pathlib import Path

from cabsig.models.reference.alsn.element import SEED, train

TARGET = Path(__file__).resolve().parents[1] / "models/reference/alsn/weights.py"


def literal(value):
    return f"({', '.join(map(literal, value))})" if isinstance(value, tuple) else f"{value:.6f}"


fields = "".join(f"    {name}={literal(value)},\n" for name, value in train()._asdict().items())
TARGET.write_text(
    f'"""Written by scripts/train_alsn_network.py from seed {SEED}. Do not edit."""\n\n'
    "from cabsig.models.reference.alsn.element import Weights\n\n"
    f"FORMAT_VERSION = 1\nWEIGHTS = Weights(\n{fields})\n"
)
print(f"Wrote {TARGET}")
