"""Twin of the safety-code encoder."""

import numpy as np

from cabsig.models.common.layout import Records
from cabsig.models.interface import REPORT, SEALED_CONTENT, STAMP_BITS
from cabsig.models.protocol.safety_code import safety_code


def sealed_reports(words: Records, first_stamp: int, alsen_swap: bool) -> Records:
    """What sound lanes report, through the voter, for these consecutive words."""
    reports = REPORT.zeros(len(words))
    reports["word"], reports["alsen_swap"] = words, alsen_swap
    reports["stamp"] = (first_stamp + np.arange(len(words))) % (1 << STAMP_BITS)
    reports["code"] = [safety_code(SEALED_CONTENT.pack(report)) for report in reports]
    return reports
