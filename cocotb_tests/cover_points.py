"""The situations that the benches must bring about, for each gateware row of the test plan.

Each is a condition on a component's ports, sampled at every clock of every passing bench that
holds that component. A row is named by the words with which it begins.
"""

from amaranth.hdl import Cat

from cabsig.hdl.alsen.bauer import BauerChecker
from cabsig.hdl.alsen.channel import AlsenChannel
from cabsig.hdl.alsen.phase_counter import PhaseCounter
from cabsig.hdl.alsn.channel import AlsnChannel
from cabsig.hdl.cdma.channel import CdmaChannel
from cabsig.hdl.io.can.confinement import ErrorCounters
from cabsig.hdl.io.can.sequencer import Sequencer
from cabsig.hdl.io.reporter import Reporter
from cabsig.hdl.transmit.transmitter import Synthesiser, TransmitterPair
from cabsig.hdl.vital.coil_watch import CoilWatch
from cabsig.hdl.vital.dynamic import DynamicOutput, PulsedInput
from cabsig.hdl.vital.lane_manager import LaneManager
from cabsig.hdl.vital.redundant import Redundant
from cabsig.hdl.vital.self_test import SelfTest
from cabsig.hdl.vital.tuner import Tuner
from cabsig.hdl.vital_path import VitalPath
from cabsig.hdl.yard.circuits import CircuitController
from cabsig.hdl.yard.counter import CounterLane
from cabsig.hdl.yard.point import PointController, PointLane
from cabsig.hdl.yard.relay import CommandChecker, Relay
from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, ALSN_TRANSMITTERS
from cabsig.models.protocol.can.contents import SENDING_ORDER
from cabsig.models.protocol.can.database import definition
from cabsig.models.protocol.can.frame import MOST_BYTES
from cabsig.models.protocol.yard.interface import LEFT, RIGHT


def _given(c):
    return c.o.valid & c.o.ready


def _gives(field, value):
    return lambda c: _given(c) & (c.o.p[field] == value)


def _each(field, names):
    """A point for each named value of a field of an ALSN verdict that has a code."""
    return {
        f"{field} {name}": lambda c, n=n: _gives(field, n)(c) & c.o.p.code.any()
        for n, name in enumerate(names)
        if name
    }


def _lanes(title, condition):
    return {f"lane {n} {title}": lambda c, n=n: (condition(c) >> n) & 1 for n in range(3)}


_CHANNELS = "Each channel equals its twin"
_LANES = "A wrong or hung lane is shut out"
_VALVE = "A stuck output, dead ADC or host's feed drops the valve"
_CAN = "CAN 2.0A"
_TRANSMITTER = "The transmitter sends every message"
_POINTS = "No point moves under a wagon"
_BUSES = "One bus is enough"

# fmt: off
COVER_POINTS = [
    ("ALS-EN's published words", BauerChecker, {
        **{f"KK {n} accepted": lambda c, n=n: c.o.valid & (c.o.kk == n) for n in range(16)},
        "a pair refused": lambda c: ~c.o.valid,
    }),
    ("The original phase counter", PhaseCounter, {
        "no lag": lambda c: _given(c) & (c.o.payload == 0),
        "a lag": lambda c: _given(c) & (c.o.payload != 0),
    }),
    ("Meanings, tables and the tuning", Tuner, {
        "a message arrives while tuning is on":
            lambda c: c.i.valid & c.i.ready & c.i.p.valid & c.tuning.enabled,
        "a message arrives while tuning is off":
            lambda c: c.i.valid & c.i.ready & c.i.p.valid & ~c.tuning.enabled,
    }),
    (_CHANNELS, AlsenChannel, {
        "a message": _gives("valid", 1),
        "no message": _gives("valid", 0),
        "a message with the sub-channels swapped": lambda c: _given(c) & c.o.p.valid & c.swap,
        "a message held up": lambda c: c.o.valid & ~c.o.ready & c.o.p.valid,
    }),
    (_CHANNELS, AlsnChannel, {
        **_each("code", ALSN_CODES),
        **_each("carrier", ALSN_CARRIERS),
        **_each("transmitter", ALSN_TRANSMITTERS),
        "a change of transmitter": _gives("boundary", 1),
        "no code": _gives("code", 0),
    }),
    (_CHANNELS, CdmaChannel, {
        "a message on a fixed row": lambda c: _given(c) & c.o.p.valid & c.row_fixed,
        "a message on any row": lambda c: _given(c) & c.o.p.valid & ~c.row_fixed,
        "no message": _gives("valid", 0),
    }),
    (_LANES, LaneManager, {
        **_lanes("outvoted", lambda c: c.losing & c.vote.replicate(4)),
        **_lanes("hung", lambda c: c.hung),
        **_lanes("on trial", lambda c: c.running & ~c.voting),
        "a disagreement allowed for as skew":
            lambda c: c.vote & (c.voting & ~c.agreeing & ~c.losing).any(),
    }),
    (_LANES, Redundant, {
        "an output with a lane shut out": lambda c: _given(c) & c.shut_out.any() & ~c.failed,
        "an output without a pair": lambda c: _given(c) & c.failed,
    }),
    ("The self-test finds dead parts", SelfTest, {
        "passed": lambda c: c.passed,
        "failed": lambda c: c.failed,
        "a report withheld during the test": lambda c: c.reports.valid & ~c.o.valid,
        "a report given after a failure": lambda c: c.failed & _given(c),
    }),
    (_VALVE, DynamicOutput, {
        "a beat with a permit": lambda c: c.beat & c.permit,
        "a beat without a permit": lambda c: c.beat & ~c.permit,
    }),
    (_VALVE, PulsedInput, {
        "pressed": lambda c: c.pressed.any(),
        "released": lambda c: c.released.any(),
        "a fault": lambda c: c.fault.any(),
    }),
    (_VALVE, VitalPath, {
        "a report from a host's samples": lambda c: c.o.valid & c.status.host_fed,
        "a report from the coil": lambda c: c.o.valid & ~c.status.host_fed,
    }),
    ("An unplugged coil is reported", CoilWatch, {
        "silent": lambda c: c.silent,
        "blinking": lambda c: c.blink,
    }),
    (_CAN, Sequencer, {
        **{f"{n} bytes received": lambda c, n=n: c.received & ~c.remote & (c.length == n)
           for n in range(MOST_BYTES + 1)},
        "a length code above 8": lambda c: c.received & (c.length > MOST_BYTES),
        "a remote frame": lambda c: c.received & c.remote,
        "an extended frame": lambda c: c.received & c.extended,
        "a frame sent": lambda c: c.sent,
        "a frame sent while error-passive": lambda c: c.sent & c.error_passive,
        "a frame received while one waits": lambda c: c.received & c.pending,
    }),
    (_CAN, ErrorCounters, {
        "error-passive by sending": lambda c: c.error_passive & c.transmit_errors[7],
        "error-passive by receiving": lambda c: c.error_passive & c.receive_errors[7],
        "bus-off": lambda c: c.bus_off,
        "recovery": lambda c: c.recovered,
    }),
    (_CAN, Reporter, {
        **{name: _gives("id", definition(name).frame_id) for name in SENDING_ORDER},
        "a report while frames wait": lambda c: c.i.valid & c.o.valid,
    }),
    (_TRANSMITTER, Synthesiser, {
        "a sample held up": lambda c: c.o.valid & ~c.o.ready,
    }),
    (_TRANSMITTER, TransmitterPair, {
        **_lanes("out of use", lambda c: c.out_of_use & c.partial_failure.replicate(3)),
        "total failure": lambda c: c.total_failure,
    }),
    ("Axles are placed within 10 mm", CounterLane, {
        "a cut of one wagon": lambda c: _given(c) & c.o.p.ended & (c.o.p.wagons == 1),
        "a cut of several": lambda c: _given(c) & c.o.p.ended & (c.o.p.wagons > 1),
        "an implausible cut": _gives("implausible", 1),
        "a dead sensor": _gives("sound", 0),
    }),
    ("A broken wire never reads as a free section", CircuitController, {
        "a free section": lambda c: _given(c) & c.o.p.free.any(),
        "a faulty input": lambda c: _given(c) & ~c.o.p.sound.all() & ~c.failed,
        "lanes that disagree": lambda c: _given(c) & c.failed,
    }),
    (_POINTS, PointLane, {
        "driven left": _gives("drive", LEFT),
        "driven right": _gives("drive", RIGHT),
        "a command under a wagon": lambda c: Cat(
            c.i.valid, c.i.ready, ~c.i.p.free, c.i.p.detected.xor(), ~c.o.p.drive.any(),
            c.i.p.command == ~c.i.p.detected,
        ).all(),
        "a throw reversed": lambda c: _given(c) & c.o.p.returned & c.o.p.drive.any(),
        "a motor cut off": _gives("tripped", 1),
    }),
    (_POINTS, PointController, {"lanes that disagree": lambda c: _given(c) & c.failed}),
    (_BUSES, Relay, {
        f"{name} heard": lambda c, n=n: c.hears == n
        for n, name in enumerate(("neither bus", "only A", "only B", "both buses"))
    }),
    (_BUSES, CommandChecker, {
        "a frame while a command holds": lambda c: c.i.valid & c.heard,
        "a frame after a lapse": lambda c: c.i.valid & ~c.heard,
    }),
]
# fmt: on
