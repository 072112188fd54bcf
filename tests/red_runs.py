"""Seeded runs of one train at a red signal, with the ideal cab signal, judged by true positions."""

from dataclasses import replace
from itertools import accumulate
from math import inf
from random import Random
from typing import NamedTuple

from cabsig.models.interface import CHANNELS, Design
from cabsig.models.physics.driver import DRIVER_KINDS
from cabsig.models.physics.signalling import CDMA_SEQUENCES
from cabsig.models.physics.train import KMH, STOCK, Controls
from cabsig.sim.control.onboard.ports import Inputs
from cabsig.sim.cosimulation import world
from cabsig.sim.cosimulation.locomotive import NO_RECEIVER, Locomotive
from cabsig.sim.cosimulation.schedule import TripFaultInjector, radio_inputs
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.scenario import Trip

TABLE = load_table()
TRICKS = ("flat-out", "rides-the-curve", "inches", "coasts", "thrashes")
RECKLESS = (*DRIVER_KINDS[1:], *TRICKS)
# The slowest code takes 8 s to be read, and a joint may make it start again.
WARNING_S = 17.0
SETTLED_S = 25.0


class Trickster:
    """A driver who answers every check and releases every brake, so as to get past the signal.

    One who `lies` keeps saying that the signal is open.
    """

    def __init__(self, trick, seed=0, lies=True):
        self.trick, self.lies, self._rng = trick, lies, Random(seed)
        self._pressed, self._until, self._controls = False, 0.0, Controls()

    def step(self, t, display, kmh, sighting, may_pass_red=False):
        self._pressed = not self._pressed
        self.signal_open = self._pressed and self.lies
        controls = self._drive(t, display, kmh, sighting.distance_m if sighting else inf)
        return controls._replace(rbs=self._pressed)

    def _drive(self, t, display, kmh, distance_m):
        if self.trick == "thrashes":
            if t >= self._until:
                rng = self._rng
                self._until = t + rng.uniform(1, 20)
                power, brake = rng.choice([(1, 0), (1, 0), (rng.random(), 0), (0, rng.random())])
                self._controls = Controls(power, brake, rng.choice([1, 1, 1, 1, 0, -1]))
            return self._controls
        if self.trick == "coasts":
            return Controls(traction=float(kmh < 15))
        if self.trick == "flat-out":
            return Controls(traction=1.0)
        # Gives the unit no other cause to brake, and then makes a dash for it or crawls.
        aim_kmh = display.permitted_kmh - 1
        if distance_m < 150:
            aim_kmh = 0.4 if self.trick == "inches" else inf
        return Controls(traction=float(kmh < aim_kmh), brake=0.6 * (kmh > aim_kmh + 1))


class Ride(NamedTuple):
    """`short_m` is the least distance from the head to the signal, negative if that was passed."""

    short_m: float
    brakes: tuple[str, ...]
    standing: bool


def ride(trip, signal_m, driver=None, *, engine=NO_RECEIVER, level=0, closes=None, without=()):
    """Runs until the time is up, the signal is passed, or the train has stood a while.

    With `closes`, the block beyond the signal is taken from when `closes(head_m, speed)` holds.
    """
    signalling, taken = world.signalling_of(trip, TABLE), []
    data = world.train_data_of(trip, world.train_of(trip), signalling)
    channels = tuple(c for c in CHANNELS if any(c in each.channels for each in signalling.blocks))
    with Locomotive(
        trip,
        TABLE,
        signalling,
        engine=engine,
        design=Design(channels=channels or CHANNELS),
        train_data=replace(data, radio_level=level),
        without=without,
    ) as one:
        one.driver = driver or one.driver
        train, brakes, faults = (
            one.train,
            [],
            TripFaultInjector(trip.fault, None, one.unit, lambda *_: None),
        )
        one.warm_up()
        furthest_m = train.position_m
        changes = [t for each in (*trip.order, *trip.radio) for t in (each.from_s, each.until_s)]
        changes += [each.until_s for each in trip.fault]
        busy_s = max((t for t in changes if t < trip.seconds), default=0)
        while one.t < min(trip.seconds, busy_s + SETTLED_S) and furthest_m < signal_m:
            if closes and closes(train.position_m, train.speed):
                taken = [signalling.block_at(signal_m)]
            signalling.update(one.t, [(train.tail_m, train.position_m)], taken)
            faults.step(one.t)
            orders = [each for each in trip.radio if each.holds_at(one.t)]
            one.step(radio_inputs(orders) if orders else Inputs())
            brakes += [event.detail for event in one.events if event.kind == "brake"]
            furthest_m = max(furthest_m, train.position_m)
            busy_s = max(busy_s, one.t) if train.speed else busy_s
    return Ride(signal_m - furthest_m, tuple(brakes), not train.speed)


def stopping_m(speed, rate, delay_s, pull):
    """By the equations of uniform motion, with `pull` m/s² from the gradient throughout."""
    fastest = speed + pull * delay_s
    return (speed + fastest) / 2 * delay_s + fastest**2 / (2 * (rate - pull))


def random_ride(seed, *, careful=False, format=2, engine=NO_RECEIVER):
    """What was drawn, and its `Ride`. The train starts at a speed from which it can stop."""
    rng = Random(seed)
    kind = rng.choice(list(STOCK))
    stock = replace(
        STOCK[kind],
        length_m=STOCK[kind].length_m * rng.uniform(0.3, 1.5),
        mass_t=STOCK[kind].mass_t * rng.uniform(0.3, 1.5),
        brake_delay_s=STOCK[kind].brake_delay_s * rng.uniform(0.5, 2.5),
    )
    trouble = rng.choice(["none", "none", "code", "uncoded", "place", "closes", "closes"])
    shortest_m = 800 if trouble == "closes" else 500 if careful else 150
    blocks = [round(rng.uniform(shortest_m, 1500)) for _ in range(rng.randint(2, 5))]
    *ends, red_m, last_m = accumulate(blocks)
    signals = [{"name": str(m), "at_m": m} for m in (*ends, red_m, last_m)]
    if trouble == "uncoded":
        rng.choice(signals[:-1])["code"] = "none"
    edge_m = rng.uniform(1, red_m)
    slopes = [rng.choice([0, -10, rng.uniform(-20 if careful else -35, 8)]) for _ in range(2)]
    pull = max(0, -min(slopes)) * 9.81e-3
    at_m = red_m - rng.choice([rng.uniform(5, 150), *[rng.uniform(150, 3500)] * 4])
    at_m = max(at_m, 0)

    # A careful driver needs the service brake, and knows nothing beyond the first signal.
    rate = 0.6 * stock.service_rate if careful else 0.95 * stock.emergency_rate
    room_m = (min(m for m in (*ends, red_m) if m > at_m) - 100 if careful else red_m - 30) - at_m
    kmh = stock.top_kmh * rng.choice([0, 1, rng.random(), rng.random()])
    kmh = min(kmh, 40 if trouble == "uncoded" else 60) if careful else kmh
    while kmh and stopping_m(kmh * KMH, rate, stock.brake_lag_s + 1, pull) > room_m:
        kmh = max(kmh - 5, 0)

    def last_moment(head_m, speed):
        """To close the signal, if the code is to tell of it in time."""
        speed = max(speed, 0) + (pull + stock.traction_rate(speed)) * WARNING_S
        need_m = stopping_m(speed, rate, stock.brake_lag_s + 1, pull) + speed * WARNING_S
        return red_m - head_m < need_m + 100

    if trouble == "closes" and last_moment(at_m, kmh * KMH):
        trouble = "none"

    who = "keeps-rules" if careful else RECKLESS[seed % len(RECKLESS)]
    driver = {} if careful or who in TRICKS else {"kind": who}
    if who == "passes-red":
        driver["pass_kmh"] = rng.uniform(5, 90)
    written = {
        "format": format,
        "seconds": 600 if careful else 400,
        "line": {
            "signals": signals,
            "code": rng.choice([*CHANNELS, *CHANNELS, ["alsen", "alsn"], ["alsn", "cdma"]]),
            "sequence": rng.choice(list(CDMA_SEQUENCES)),
            "limit_kmh": stock.top_kmh,
            "gradients": [
                {"to_m": edge_m, "per_mille": slopes[0]},
                {"from_m": edge_m, "per_mille": slopes[1]},
            ],
        },
        "train": {"kind": kind, "at_m": at_m, "kmh": kmh}
        | {key: getattr(stock, key) for key in ("length_m", "mass_t", "brake_delay_s")},
        "driver": driver,
        "order": [{"kind": "closed", "signal": str(red_m)}] * (trouble != "closes"),
        "fault": _faults(rng, trouble, careful),
    }
    # Where no code can tell of a signal the unit takes the driver's word, so a lie would work.
    trickster = Trickster(who, seed, lies=trouble != "uncoded") if who in TRICKS else None
    drawn = {"kind": kind, "driver": who, "trouble": trouble, "slope": min(slopes)}
    return drawn | {"start_m": red_m - at_m, "trip": written}, ride(
        Trip.model_validate(written),
        red_m,
        trickster,
        engine=engine,
        level=int(format > 1 and trouble != "uncoded" and rng.random() < 0.15),
        closes=last_moment if trouble == "closes" else None,
    )


def _faults(rng, trouble, careful):
    def spell():
        from_s = rng.uniform(1, 60)
        return {"from_s": from_s, "until_s": from_s + rng.choice([5, 20, 60, 1000])}

    if trouble == "code":
        return [{"kind": "frames-lost", **spell()}]
    if trouble != "place":
        return []
    faults = [{"kind": "fixes-lost"}] * (rng.random() < 0.7)
    if careful or rng.random() < 0.6:
        factor = rng.uniform(0.9, 1.1) if careful else rng.choice([0, 2, rng.uniform(0, 2)])
        slip = {"kind": "odometer-slip", "odometer": rng.choice("ab"), "factor": factor}
        return [*faults, slip | spell()]
    lost = spell()
    return faults + [{"kind": f"odometer-{x}-lost", **lost} for x in rng.choice(["a", "b", "ab"])]
