"""The train data of a train whose end of authority is supervised."""

from dataclasses import replace

from cabsig.models.stock import Stock
from cabsig.sim.onboard.ports import TrainData


def radio_train_data(data: TrainData, stock: Stock, level: int) -> TrainData:
    """`data` with a radio level, or 0, and with what the supervision needs to know of `stock`."""
    return replace(
        data,
        radio_level=level,
        emergency_delay_s=stock.brake_lag_s,
        emergency_deceleration=stock.emergency_rate,
        acceleration=stock.traction_rate(0),
    )
