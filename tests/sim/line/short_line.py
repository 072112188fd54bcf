"""Short lines of trains, written as a user would."""

import tomllib

from cabsig.sim.cosimulation.locomotive import NO_RECEIVER
from cabsig.sim.line.loop import run_line
from cabsig.sim.scenario import RadioLine

SIGNALS = ", ".join(f'{{ name = "{n}", at_m = {1000 * n} }}' for n in range(1, 5))


def line_of(seconds, text):
    """Signal n stands at n km, up to 4."""
    written = f"seconds = {seconds}\nline.signals = [{SIGNALS}]\n{text}"
    return RadioLine.model_validate(tomllib.loads(written))


def run(seconds, text, engine=NO_RECEIVER, **options):
    return run_line(line_of(seconds, text), engine=engine, **options)


def events(record, kind, train=None):
    return [each for each in record.events if each.kind == kind and train in (None, each.train)]


def failures(record):
    return [each.expectation for each in record.outcomes if not each.met]
