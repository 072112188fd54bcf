"""The receiving end of the receiver's CAN frames, which believes only what it can check."""

from cabsig.sim.control.consumer.consumer import Consumer, State, can_message
from cabsig.sim.control.consumer.health import Health

__all__ = ["Consumer", "Health", "State", "can_message"]
