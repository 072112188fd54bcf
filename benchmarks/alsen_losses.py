"""The ALS-EN loss budget: the Es/N0 for 99 % availability as one stage after another is made ideal.

The runs and their scoring are those of `cabsig sweep --against noise`.
"""

import argparse
from collections import defaultdict

import numpy as np
from scipy.signal import fftconvolve, hilbert

from cabsig.models.protocol.alsen import CARRIER_HZ, FRAME_SYMBOLS, SYMBOL_RATE, steps_of_message
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_RATE, SLOW_RATE, quantise
from cabsig.models.twins.alsen import averager
from cabsig.models.twins.alsen.channel import alsen_twin
from cabsig.models.twins.alsen.streams import AVERAGE, TURN
from cabsig.models.twins.dsp.decimator import DecimatorTwin
from cabsig.sim.campaigns.sweep.figures import figures_of, least_ratio, score
from cabsig.sim.campaigns.sweep.plan import SWEPT, plan_sweep
from cabsig.sim.campaigns.sweep.signals import NO_MESSAGE, make_run

DELAY = 0.011  # From a symbol's end to its crest behind the channel filter, in seconds.


def onward(first, items, **streams):
    """A new twin from its stage `first` to the confirmer. Returns the streams."""
    twin = alsen_twin()
    twin.streams, names = streams, list(twin.stages)
    for name in names[names.index(first) : -1]:
        given = items if name == first else twin.input_of(name, items)
        items = streams[name] = twin.stages[name].feed(given)
    return streams


def averaged(symbols):
    """The frame averager without its timing loop: one item for each symbol."""
    (state,), places = averager.FrameAveragerTwin()._state[0], np.zeros((FRAME_SYMBOLS, 3), int)
    out, state["fresh"] = AVERAGE.zeros(len(symbols)), 1
    for n, symbol in enumerate(symbols):
        averager._average(state, places[n % FRAME_SYMBOLS], symbol)
        out[n] = state.item()[-len(AVERAGE.fields) :]
    return out


def told_the_carrier(symbols, steps):
    """The stages after a carrier recovery that knows the true phase of the symbol before."""
    turns, average = np.cumsum(steps) / 4, averaged(symbols)
    errors = np.exp(-2j * np.pi * (symbols["lag"] / TURN + turns))
    angle = np.angle(errors / errors.mean()) / (2 * np.pi) + steps / 4 + 1 / 8
    twin = alsen_twin()
    twin.streams["averager"] = average
    items = twin.input_of("envelope", twin.stages["symbols"].feed(average))
    items["step"], items["offset"] = np.divmod(np.floor(64 * angle) % 64, 16)
    return onward("envelope", items)


def receivers(run):
    """The name of each row, its verdicts, and the time of each."""
    twin = alsen_twin()
    twin.feed(DecimatorTwin().feed(quantise(run.current)))
    streams, reports = twin.streams, run.t[REPORT_SAMPLES - 1 :: REPORT_SAMPLES]
    yield "The receiver", streams["quality"], reports
    yield "No quality monitor", streams["confirmer"], reports

    numbers = np.unique(run.counted(SYMBOL_RATE, FRAME_SYMBOLS)[::REPORT_SAMPLES])[:-2]
    ends = (numbers + 1 - run.start * FRAME_SYMBOLS) / SYMBOL_RATE
    steps = np.array(steps_of_message(*divmod(run.message, 16)))[numbers % FRAME_SYMBOLS]
    nearest = np.rint((ends + DELAY) * CARRIER_HZ / 2 - 0.25).astype(int)
    readings = twin.input_of("averager", streams["timer"])
    symbols = readings[readings["fresh"] == 1][nearest]
    average = averaged(symbols)
    yield "True symbol timing", onward("symbols", average, averager=average)["confirmer"], ends
    yield "True carrier phase", told_the_carrier(symbols, steps)["confirmer"], ends

    down = np.exp(-2j * np.pi * CARRIER_HZ * np.arange(len(streams["filter"])) / SLOW_RATE)
    filtered = hilbert(streams["filter"]) * down
    matched = fftconvolve(streams["blanker"] * down, np.ones(round(SLOW_RATE / SYMBOL_RATE)))
    for name, phasors, delay in ("Exact phase", filtered, DELAY), ("Matched filter", matched, 0):
        lags = -np.angle(phasors[np.rint((ends + delay) * SLOW_RATE).astype(int)]) / (2 * np.pi)
        symbols["lag"] = np.rint(TURN * lags) % TURN
        rest = told_the_carrier(symbols, steps)
        yield name, rest["confirmer"], ends

    rest["envelope"]["erased"] = rest["envelope"]["beating"] = 0
    yield "No erasures", onward("frames", rest["envelope"])["confirmer"], ends


def at_reports(verdicts, times, seconds):
    numbers = np.where(verdicts["valid"], 16 * verdicts["kk"] + verdicts["sg"], NO_MESSAGE)
    reports = np.arange(REPORT_SAMPLES, seconds * SAMPLE_RATE + 1, REPORT_SAMPLES) / SAMPLE_RATE
    return np.r_[NO_MESSAGE, numbers][np.searchsorted(times, reports)]


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=200)
parser.add_argument("--seed", type=int, default=1)
options = parser.parse_args()

curves = defaultdict(list)
for point in plan_sweep(channels=["alsen"], axes=["noise"], values=[2, 3, 4, 5, 6]):
    scores = defaultdict(list)
    for number in range(options.runs):
        run = make_run(point, options.seed, number)
        for name, verdicts, times in receivers(run):
            shown = at_reports(verdicts, times, point.seconds)
            scores[name].append(score(shown, run.message, SWEPT["alsen"].settling))
    for name in scores:
        curves[name].append(figures_of(point, name, scores[name]))

print("| With the changes above, and | 99 % available from, dB | Wrong runs |")
for name, curve in curves.items():
    print(f"| {name} | {least_ratio(curve)} | {sum(figures.wrong_runs for figures in curve)} |")
