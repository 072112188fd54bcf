"""The least headway of two simulated trains beside the formula's, with the difference by terms."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from cabsig.models.analysis.capacity import BLOCKS_APART, MOVING_BLOCK
from cabsig.models.physics.train import KMH
from tests import headway
from tests.headway import PUBLISHED, formula_s

ENGINE = "model"
SPEEDS_KMH = (40, 80, 120)
UNEXPLAINED_S = 0.25


def row(label, values, form=".1f"):
    print(f"| {label} | {' | '.join(format(value, form) for value in values)} |", flush=True)


def heading(title):
    print()
    row(title, [f"{kmh} km/h" for kmh in SPEEDS_KMH], "")
    print("|---" * (1 + len(SPEEDS_KMH)) + "|")


def moving_block_column(kmh):
    """Seconds: the formula's headway, and each step from there to the simulated one."""
    simulated, length_error_m = headway.following(PUBLISHED, kmh, ENGINE)
    metres = headway.moving_block_metres(PUBLISHED, kmh) | {"length sensor": length_error_m}
    terms = {name: each / (kmh * KMH) for name, each in metres.items()}
    formula, explained = formula_s(PUBLISHED, MOVING_BLOCK, kmh), sum(terms.values())
    shared = sum(terms.pop(name) for name in list(terms)[:3])
    return {
        "formula": formula,
        "allowance": -60 * PUBLISHED.allowance_min,
        "other constants": shared - (formula - 60 * PUBLISHED.allowance_min),
        **terms,
        "closed form": explained,
        "simulated": simulated,
        "unexplained": simulated - explained,
    }


def fixed_block_column(system, kmh):
    formula, allowance = formula_s(PUBLISHED, system, kmh), 60 * PUBLISHED.allowance_min
    simulated = headway.on_green(PUBLISHED, system, kmh, ENGINE)
    return {
        "formula": formula,
        "allowance": -allowance,
        "receiver and driver": simulated - (formula - allowance),
        "simulated": simulated,
    }


def table(title, columns):
    heading(f"{title}, seconds")
    for name in columns[0]:
        form = ".2f" if name == "unexplained" else ".1f"
        row(name.capitalize(), [column[name] for column in columns], form)


def main():
    print(f"Two passenger trains on the {ENGINE} engine, with {PUBLISHED}")
    moving = [moving_block_column(kmh) for kmh in SPEEDS_KMH]
    table("Moving block", moving)
    for system in BLOCKS_APART:
        table(system.capitalize(), [fixed_block_column(system, kmh) for kmh in SPEEDS_KMH])
    if max(abs(column["unexplained"]) for column in moving) > UNEXPLAINED_S:
        sys.exit("the closed form does not explain the headway under moving block")


if __name__ == "__main__":
    main()
