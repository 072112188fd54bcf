"""What a transmitter is told to send."""

from cabsig.models.common.layout import Layout
from cabsig.models.errors import CabsigError
from cabsig.models.events import Message
from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, ALSN_TRANSMITTERS, CHANNELS
from cabsig.models.protocol.alsen import steps_of_message
from cabsig.models.protocol.alsn import CARRIERS, cycle_lengths
from cabsig.models.protocol.cdma import chips_of_message

SYSTEMS = (None, *CHANNELS)

# `system` is a place in SYSTEMS. `first` and `second` are KK and SG; the ALSN carrier and
# 4 * transmitter + code, numbered as in a verdict; or the CDMA row and command.
TRANSMISSION = Layout(second=4, first=4, system=2)
OFF = 0

MESSAGE_KEYS = {
    "alsen": ("kk", "sg"),
    "alsn": ("code", "carrier", "transmitter"),
    "cdma": ("row", "command"),
}


def pack_transmission(channel: str, message: Message | None) -> int:
    """The packed `TRANSMISSION` for a message as the receiver reports it. None is silence."""
    if channel not in CHANNELS:
        raise CabsigError(f"no channel named {channel!r}; choose from {', '.join(CHANNELS)}")
    if message is None:
        return OFF
    if set(message) != set(MESSAGE_KEYS[channel]):
        raise CabsigError(
            f"a message of {channel} has {', '.join(MESSAGE_KEYS[channel])} and no more"
        )
    if channel == "alsn":
        first, second = _alsn_numbers(message)
    else:
        first, second = (_whole_number(message, key) for key in MESSAGE_KEYS[channel])
        refuse_if_out_of_range = steps_of_message if channel == "alsen" else chips_of_message
        refuse_if_out_of_range(first, second)
    return TRANSMISSION.pack({"system": SYSTEMS.index(channel), "first": first, "second": second})


def unpack_transmission(packed: int) -> tuple[str, Message] | None:
    """The channel and message, or None for a value that stands for silence."""
    second, first, system = map(int, TRANSMISSION.unpack([packed])[0])
    channel = SYSTEMS[system]
    if channel is None:
        return None
    if channel != "alsn":
        return channel, dict(zip(MESSAGE_KEYS[channel], (first, second), strict=True))
    kind, number = divmod(second, len(ALSN_CODES))
    code, transmitter = ALSN_CODES[number], (*ALSN_TRANSMITTERS, None)[kind]
    if code is None or transmitter is None or first >= len(ALSN_CARRIERS):
        return None
    carrier = int(CARRIERS[ALSN_CARRIERS[first]].hz)
    return channel, {"code": code, "carrier": carrier, "transmitter": transmitter}


def _whole_number(message: Message, key: str) -> int:
    value = message[key]
    if not isinstance(value, int):
        raise CabsigError(f"{key} must be a whole number, not {value!r}")
    return value


def _alsn_numbers(message: Message) -> tuple[int, int]:
    code, carrier, transmitter = (str(message[key]) for key in MESSAGE_KEYS["alsn"])
    cycle_lengths(code, transmitter)  # Refuses unknown names.
    if carrier not in ALSN_CARRIERS:
        raise CabsigError(f"no ALSN carrier {carrier!r}; choose 25, 50 or 75")
    cycle = len(ALSN_CODES) * ALSN_TRANSMITTERS.index(transmitter) + ALSN_CODES.index(code)
    return ALSN_CARRIERS.index(carrier), cycle
