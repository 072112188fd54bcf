"""The code with which each lane seals its word, and which a consumer checks.

It guards everything after the lanes: voter, registers, CAN controller and bus. It is no defence
against forgery.
"""

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.interface import CODE_BITS, REPORT, SEALED_CONTENT, STAMP_BITS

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


def sealed_reports(words: Records, first_stamp: int, alsen_swap: bool) -> Records:
    """Twin of sealer and voter: what sound lanes report for these consecutive words."""
    reports = REPORT.zeros(len(words))
    reports["word"], reports["alsen_swap"] = words, alsen_swap
    reports["stamp"] = (first_stamp + np.arange(len(words))) % (1 << STAMP_BITS)
    reports["code"] = [safety_code(SEALED_CONTENT.pack(report)) for report in reports]
    return reports
