"""A sweep's figures as a table."""

import csv
from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path

from cabsig.sim.files import whole_text_file, writing
from cabsig.sim.sweep.figures import Figures

FORMAT = 1


def write_figures(figures: Iterable[Figures], seed: int, path: Path) -> None:
    with whole_text_file(path) as file, writing(path):
        table = csv.writer(file)
        table.writerow([*(field.name for field in fields(Figures)), "seed", "format"])
        table.writerows([*astuple(row), seed, FORMAT] for row in figures)
