"""What a receiver reports once some of its lanes have disagreed."""

from cabsig.models.common.layout import Records
from cabsig.models.interface import REPORT
from cabsig.models.redundancy import Architecture


def with_upset(reports: Records, architecture: Architecture, upset: int) -> Records:
    """Sound `reports`, less the votes of the lanes in `upset` and of those left with no partner."""
    pairs = [pair for pair in architecture.pairs if not any(upset >> lane & 1 for lane in pair)]
    given = reports.copy() if pairs else REPORT.zeros(len(reports))
    voting = {lane for pair in pairs for lane in pair}
    given["shut_out"] = sum(1 << lane for lane in range(architecture.lanes) if lane not in voting)
    given["failed"] = not pairs
    return given
