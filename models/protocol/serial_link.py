"""The wire format of the serial link between a board and its host."""

import binascii
import dataclasses
import enum
import json

import numpy as np

from cabsig.models.common.layout import Layout
from cabsig.models.errors import CabsigError
from cabsig.models.interface import REPORT, SETTINGS, STATUS, Design
from cabsig.models.protocol.transmission import TRANSMISSION
from cabsig.models.sampling import REPORT_SAMPLES, SAMPLE_BITS, Samples

VERSION = 1
BAUD = 1_000_000

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_MASK = 0x20


class Kind(enum.IntEnum):
    """The first byte of a frame. A reply repeats the kind and sequence number of its request."""

    LIVE_REPORT = 0
    RESET = 1
    SAMPLES = 2
    GO_LIVE = 3
    TUNE = 4
    TRANSMIT = 5
    ASK = 6


HEADER_BYTES = 2
CRC_BYTES = 2
BODY_BYTES = REPORT_SAMPLES * SAMPLE_BITS // 8
REPORT_BYTES = -(-REPORT.width // 8)
SEQUENCES = 256
# All that a device sends begins with a byte of `STATUS` and a byte of `SETTINGS`.
STATE_BYTES = 2

# The device holds this many requests, and can repeat this many of its latest reports.
REQUEST_SLOTS = 2
WINDOW = 16

_LONGEST_FRAME = 4096


def crc16(data: bytes) -> int:
    """CRC-16/IBM-3740. It is zero over a message followed by its own CRC."""
    return binascii.crc_hqx(data, 0xFFFF)


def encode_frame(content: bytes) -> bytes:
    """The content and its CRC, escaped, between two flags."""
    escaped = content + crc16(content).to_bytes(CRC_BYTES, "big")
    for special in (ESCAPE, FLAG):
        escaped = escaped.replace(bytes([special]), bytes([ESCAPE, special ^ ESCAPE_MASK]))
    return bytes([FLAG]) + escaped + bytes([FLAG])


class FrameDecoder:
    """A finder of the intact frames in a stream of bytes, however it is cut into chunks."""

    def __init__(self) -> None:
        self._open = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The content of each good frame that ends in `data`."""
        *closed, rest = (self._open + data).split(bytes([FLAG]))
        self._open = rest[-_LONGEST_FRAME:]
        return [
            frame[:-CRC_BYTES]
            for frame in map(_unescape, closed)
            if len(frame) >= HEADER_BYTES + CRC_BYTES and crc16(frame) == 0
        ]


def _unescape(escaped: bytes) -> bytes:
    plain, *parts = escaped.split(bytes([ESCAPE]))
    if not all(parts):
        return b""
    return plain + b"".join(bytes([part[0] ^ ESCAPE_MASK]) + part[1:] for part in parts)


def command_request(kind: Kind, sequence: int, argument: int = 0) -> bytes:
    """Any request but samples. The argument fills the first 16-bit words, the lowest first."""
    words = np.frombuffer(argument.to_bytes(BODY_BYTES, "little"), "<u2")
    return encode_frame(bytes([kind, sequence]) + words.astype(">u2").tobytes())


def samples_request(sequence: int, block: Samples) -> bytes:
    return encode_frame(bytes([Kind.SAMPLES, sequence]) + block.astype(">i2").tobytes())


def _outline(layout: Layout) -> list[object]:
    return [
        [name, _outline(field) if isinstance(field, Layout) else field]
        for name, field in layout.fields.items()
    ]


def _layouts_checksum() -> int:
    layouts = (REPORT, SETTINGS, STATUS, TRANSMISSION)
    return binascii.crc32(json.dumps([_outline(layout) for layout in layouts]).encode())


def identity(design: Design) -> bytes:
    """What a device says of itself in answer to a command: the version, then the rest as JSON."""
    fields = dataclasses.asdict(design)
    # It stands apart, where a host that does not know of folding passes over it.
    folded = {"folded": True} if fields.pop("folded") else {}
    facts = {"layouts": _layouts_checksum(), "design": fields, **folded}
    return bytes([VERSION]) + json.dumps(facts, separators=(",", ":")).encode()


def read_identity(body: bytes) -> Design:
    """The design that a device holds, provided that its reports can be understood."""
    advice = "load a bitstream made by this release's `cabsig build`"
    if body[:1] != bytes([VERSION]):
        raise CabsigError(
            f"the board speaks version {int.from_bytes(body[:1], 'big')} of the link, "
            f"not {VERSION}; {advice}"
        )
    try:
        facts = json.loads(body[1:])
        layouts, design = facts["layouts"], Design(**facts["design"], folded="folded" in facts)
    except (ValueError, KeyError, TypeError) as error:
        raise CabsigError(f"the board holds an unknown design; {advice}") from error
    if layouts != _layouts_checksum():
        raise CabsigError(f"the board lays out its reports or settings differently; {advice}")
    return design
