"""The onboard unit: from CAN frames and the driver's handles to the cab display and the brake."""

from cabsig.sim.control.onboard.frames import odometer_frame, open_buses, position_frame
from cabsig.sim.control.onboard.ports import (
    BUS_FAULTS,
    COPY_FAULTS,
    MECHANISMS,
    Display,
    Inputs,
    LineMap,
    MapObject,
    SpeedLimit,
    TrainData,
    UnitEvent,
    radio_train_data,
)
from cabsig.sim.control.onboard.radio import RadioTerminal
from cabsig.sim.control.onboard.recorder import Recorder
from cabsig.sim.control.onboard.unit import OnboardUnit
from cabsig.sim.formats.can_log import CanLog

__all__ = [
    "BUS_FAULTS",
    "COPY_FAULTS",
    "MECHANISMS",
    "CanLog",
    "Display",
    "Inputs",
    "LineMap",
    "MapObject",
    "OnboardUnit",
    "RadioTerminal",
    "Recorder",
    "SpeedLimit",
    "TrainData",
    "UnitEvent",
    "odometer_frame",
    "open_buses",
    "position_frame",
    "radio_train_data",
]
