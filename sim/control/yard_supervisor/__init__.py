"""The yard's 2oo3 supervisor. It knows the plan, the programme, the operator and the frames."""

from cabsig.sim.control.yard_supervisor.event_log import CountedCut
from cabsig.sim.control.yard_supervisor.voted import COMPUTERS, Supervisor, WagonRecord

__all__ = ["COMPUTERS", "CountedCut", "Supervisor", "WagonRecord"]
