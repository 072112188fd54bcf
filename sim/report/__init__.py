"""Reports: single HTML files that open offline."""

from typing import TYPE_CHECKING

from cabsig.sim.report.line import write_line_report
from cabsig.sim.report.trip import write_trip_report
from cabsig.sim.report.yard import write_yard_report

__all__ = ["write_line_report", "write_recording_report", "write_trip_report", "write_yard_report"]

if TYPE_CHECKING:
    from cabsig.sim.report.recording import write_recording_report
else:

    def __getattr__(name: str) -> object:
        """A recording's report brings in scipy.signal, which no run should wait for."""
        if name != "write_recording_report":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cabsig.sim.report.recording import write_recording_report

        return write_recording_report
