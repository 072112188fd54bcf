"""Builds the simulated world, and the unit's train data and map, from a scenario."""

from dataclasses import replace

from cabsig.models.meaning import AlsenTable
from cabsig.models.physics.driver import Conduct
from cabsig.models.physics.signalling import Block, Coding, Order, Signalling
from cabsig.models.physics.track import layout
from cabsig.models.physics.train import STOCK, Gradient, Slip, Train
from cabsig.sim.control.onboard.ports import (
    LineMap,
    MapObject,
    SpeedLimit,
    TrainData,
    radio_train_data,
)
from cabsig.sim.scenario import Trip
from cabsig.sim.scenario.values import LONGEST_LINE_M, given

# The unit's braking curve counts on this share of the service brake, after this much more delay.
_BRAKE_SHARE = 0.7
_SPARE_DELAY_S = 1.0


def blocks_of(trip: Trip) -> list[Block]:
    line = trip.line
    starts = [0.0, *(signal.at_m for signal in line.signals)]
    return [
        Block(start_m, signal.at_m, line.channels(signal))
        for start_m, signal in zip(starts, line.signals, strict=False)
    ]


def signalling_of(trip: Trip, table: AlsenTable) -> Signalling:
    line = trip.line
    numbers = {signal.name: number for number, signal in enumerate(line.signals)}
    orders = [
        Order(order.kind, numbers[order.signal], order.from_s, order.until_s, order.kmh)
        for order in trip.order
    ]
    options = given(line, "sequence", "direction", "track", "alsn_carrier", "cdma_row")
    coding = Coding(line_kmh=line.limit_kmh, **options)
    return Signalling(blocks_of(trip), table, coding=coding, orders=orders)


def broken_rails_of(trip: Trip) -> list[float]:
    return [fault.at_m for fault in trip.fault if fault.kind == "broken-rail"]


def faulty_blocks_of(trip: Trip) -> list[int]:
    """The blocks whose track relay is down with no train on them."""
    circuits = rails_of(trip).circuits
    return [index for index, circuit in enumerate(circuits) if circuit.broken]


def rails_of(trip: Trip) -> layout.Track:
    line, circuits = trip.line, []
    breaks = broken_rails_of(trip)
    for (start_m, end_m, channels), signal in zip(blocks_of(trip), line.signals, strict=True):
        turnouts = [each for each in line.turnouts if start_m <= each.at_m < end_m]
        circuit = layout.Circuit(
            start_m,
            end_m,
            ballast=layout.BALLAST[signal.weather or line.weather],
            turnouts=tuple(layout.Turnout(each.at_m, branch_m=each.branch_m) for each in turnouts),
            break_m=next((at_m for at_m in breaks if start_m <= at_m < end_m), None),
            coded=bool(channels),
            level=signal.level,
        )
        circuits.append(circuit)
    return layout.Track(tuple(circuits))


def sources_of(trip: Trip, lead_in_s: float) -> list[layout.Source]:
    """For a pickup whose clock starts `lead_in_s` before the trip's."""
    trains = [
        layout.TrainAhead(**ahead.model_dump() | {"until_s": ahead.until_s + lead_in_s})
        for ahead in trip.train_ahead
    ]
    return [*(interference.source() for interference in trip.interference), *trains]


def gradients_of(trip: Trip) -> tuple[Gradient, ...]:
    # A gradient from the start of the line lies under all of a train that starts there.
    return tuple(
        Gradient(each.from_m or -LONGEST_LINE_M, min(each.to_m, trip.line.length_m), each.per_mille)
        for each in trip.line.gradients
    )


def train_of(trip: Trip) -> Train:
    train = trip.train
    slips = [
        Slip(fault.factor, fault.from_s, fault.until_s, "ab".index(fault.odometer))
        for fault in trip.fault
        if fault.kind == "odometer-slip"
    ]
    stock = replace(STOCK[train.kind], **given(train, "length_m", "mass_t", "brake_delay_s"))
    return Train(
        stock,
        position_m=train.at_m,
        speed_kmh=train.kmh,
        gradients=gradients_of(trip),
        slips=slips,
        braked=not train.kmh,
    )


def conduct_of(trip: Trip) -> Conduct:
    return Conduct(**trip.driver.model_dump(exclude_unset=True))


def train_data_of(trip: Trip, train: Train, signalling: Signalling) -> TrainData:
    """What the driver keys in before setting off."""
    block = signalling.block_at(train.position_m) or 0
    on_alsen = "alsen" in signalling.blocks[block].channels
    data = TrainData(
        train_class=trip.train.kind,
        length_m=train.stock.length_m,
        max_kmh=train.stock.top_kmh,
        deceleration=_BRAKE_SHARE * train.stock.service_rate,
        brake_delay_s=train.stock.brake_lag_s + _SPARE_DELAY_S,
        tuning=signalling.tunings[block] if on_alsen else None,
        start_m=train.position_m,
        protected=trip.protected,
    )
    return radio_train_data(data, train.stock, 0) if trip.protected else data


def map_of(trip: Trip, posts: tuple[tuple[float, float, float], ...]) -> LineMap:
    line = trip.line
    limits = [
        SpeedLimit(each.from_m, min(each.to_m, line.length_m), each.kmh) for each in line.limits
    ]
    line_map = LineMap(
        limits=(SpeedLimit(-LONGEST_LINE_M, line.length_m, line.limit_kmh), *limits),
        objects=(
            *(MapObject(signal.at_m, f"signal {signal.name}") for signal in line.signals),
            *(MapObject(thing.at_m, thing.name, "object") for thing in line.objects),
        ),
        posts=posts,
    )
    if not trip.protected:
        return line_map
    uncoded = tuple(block.end_m for block in blocks_of(trip) if not block.channels)
    return replace(line_map, gradients=gradients_of(trip), uncoded=uncoded)
