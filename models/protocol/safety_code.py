"""The code with which each lane seals its word, and which a consumer checks.

It guards everything after the lanes: voter, registers, CAN controller and bus. It is no defence
against forgery.
"""

from cabsig.models.interface import CODE_BITS, SEALED_CONTENT

# The CRC-16 of DNP3, unreflected. Any five wrong bits or fewer change it at this length. It shares
# no polynomial with the CAN bus or the serial link, and all zeros or all ones are never valid.
POLYNOMIAL = 0x3D65
START = 0xFFFF


def safety_code(content: int, width: int = SEALED_CONTENT.width) -> int:
    """The code for `width` bits of content, taken least significant bit first."""
    code = START
    for place in range(width):
        feedback = (code >> (CODE_BITS - 1) ^ content >> place) & 1
        code = (code << 1) % (1 << CODE_BITS) ^ (POLYNOMIAL if feedback else 0)
    return code
