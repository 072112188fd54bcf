"""CAN frames as levels on the wire, where 0 is dominant and 1 recessive."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cabsig.models.protocol.can.frame import ID_BITS, LENGTH_BITS, MOST_BYTES

EXTENSION_BITS = 18
CRC_BITS = 15
CRC_POLYNOMIAL = 0x4599
STUFF_AFTER = 5
END_BITS = 7
INTERMISSION_BITS = 3
FLAG_BITS = 6
DELIMITER_BITS = 8
SUSPEND_BITS = 8
IDLE_BITS = 11


@dataclass(frozen=True, kw_only=True)
class WireFrame:
    """Any classical frame. `length` is the length code, whatever `data` holds."""

    id: int
    length: int
    data: bytes = b""
    remote: bool = False
    extended: bool = False


class BrokenFrameError(ValueError):
    """Levels that break the rule of stuffing or fail the CRC."""


def crc15(bits: Iterable[int]) -> int:
    crc = 0
    for bit in bits:
        feedback = crc >> (CRC_BITS - 1) ^ bit
        crc = (crc << 1) % (1 << CRC_BITS) ^ (CRC_POLYNOMIAL if feedback else 0)
    return crc


def to_bits(value: int, width: int) -> list[int]:
    """Most significant first, as every field is sent."""
    if not 0 <= value < 1 << width:
        raise ValueError(f"{value} does not fit in {width} bits")
    return [value >> place & 1 for place in reversed(range(width))]


def content_bits(frame: WireFrame) -> list[int]:
    """What the CRC covers: from the start of frame to the end of the data."""
    if len(frame.data) != _byte_count(frame.length, frame.remote):
        raise ValueError(f"the length code does not match the data in {frame}")
    if frame.extended:
        name = to_bits(frame.id, ID_BITS + EXTENSION_BITS)
        name[ID_BITS:ID_BITS] = [1, 1]
    else:
        name = to_bits(frame.id, ID_BITS)
    data = [bit for byte in frame.data for bit in to_bits(byte, 8)]
    return [0, *name, int(frame.remote), 0, 0, *to_bits(frame.length, LENGTH_BITS), *data]


def stuff(bits: Iterable[int]) -> list[int]:
    levels: list[int] = []
    for bit in bits:
        levels.append(bit)
        if _stuff_bit_is_due(levels):
            levels.append(1 - bit)
    return levels


def encode(frame: WireFrame) -> list[int]:
    """What a transmitter sends, up to and without the CRC delimiter. The rest is recessive."""
    bits = content_bits(frame)
    return stuff(bits + to_bits(crc15(bits), CRC_BITS))


def decode(levels: Sequence[int]) -> WireFrame | None:
    """The frame that these levels begin with, or None if they end before its CRC does."""
    place = 0
    bits: list[int] = []

    def take(width: int) -> int:
        nonlocal place
        value = 0
        for _ in range(width):
            bits.append(levels[place])
            value = value << 1 | bits[-1]
            place += 1
            if _stuff_bit_is_due(levels[max(place - STUFF_AFTER, 0) : place]):
                if levels[place] == bits[-1]:
                    raise BrokenFrameError(f"bit {place} should be a stuff bit")
                place += 1
        return value

    try:
        _, identifier, remote, extended = take(1), take(ID_BITS), take(1), take(1)
        if extended:
            identifier = identifier << EXTENSION_BITS | take(EXTENSION_BITS)
            remote, _ = take(1), take(1)
        _, length = take(1), take(LENGTH_BITS)
        data = bytes(take(8) for _ in range(_byte_count(length, bool(remote))))
        take(CRC_BITS)
    except IndexError:
        return None
    if crc15(bits):
        raise BrokenFrameError("the CRC is wrong")
    return WireFrame(
        id=identifier, length=length, data=data, remote=bool(remote), extended=bool(extended)
    )


def _byte_count(length: int, remote: bool) -> int:
    return 0 if remote else min(length, MOST_BYTES)


def _stuff_bit_is_due(levels: Sequence[int]) -> bool:
    return len(levels) >= STUFF_AFTER and len(set(levels[-STUFF_AFTER:])) == 1
