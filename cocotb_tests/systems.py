"""One signal of each system, alone or mixed, with the message that it carries."""

import numpy as np

from cabsig.cocotb_tests.alsen.signals import ALL_MESSAGES, message_current
from cabsig.models.physics.interference import ac_traction
from cabsig.models.protocol.alsn import alsn_current, cycle_lengths
from cabsig.models.protocol.cdma import cdma_current, chips_of_message

MIXED = {
    "alsen": {"kk": 1, "sg": 3},
    "alsn": {"code": "yellow", "carrier": 25, "transmitter": "kpt5"},
    "cdma": {"row": 5, "command": 10},
}


def random_message(channel, rng):
    if channel == "alsen":
        return ALL_MESSAGES[rng.integers(256)]
    if channel == "cdma":
        return {"row": int(rng.integers(16)), "command": int(rng.integers(16))}
    return {
        "code": str(rng.choice(["red-yellow", "yellow", "green"])),
        "carrier": int(rng.choice([25, 50, 75])),
        "transmitter": str(rng.choice(["kpt5", "kpt7"])),
    }


def current_of(channel, message, t, rng, amperes):
    """The message at a random place in its cycle and a random phase."""
    if channel == "alsen":
        return message_current(t, rng, message, amperes)
    phase = rng.uniform(0, 2 * np.pi)
    if channel == "cdma":
        chips = chips_of_message(**message)
        return cdma_current(t, chips, amperes, start_chip=rng.uniform(0, 64), phase=phase)
    lengths = cycle_lengths(message["code"], message["transmitter"])
    start = rng.uniform(0, 2)
    return alsn_current(
        t, lengths, amperes, carrier_hz=message["carrier"], start=start, phase=phase
    )


def all_three_under_traction(t, rng):
    amperes = {"alsen": 0.4, "alsn": 2, "cdma": 0.6}
    signals = (current_of(name, MIXED[name], t, rng, amperes[name]) for name in MIXED)
    return sum(signals) + ac_traction(t, rng)
