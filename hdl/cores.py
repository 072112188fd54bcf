"""The cores that can be exported as Verilog, by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from amaranth.lib import wiring

from cabsig.hdl.alsen.bauer import BauerChecker
from cabsig.hdl.alsen.carrier_recovery import CarrierRecovery
from cabsig.hdl.alsen.channel import AlsenChannel
from cabsig.hdl.alsen.classic import FiveOfEight, TwoFrames
from cabsig.hdl.alsen.confirmer import Confirmer
from cabsig.hdl.alsen.detector import Detector
from cabsig.hdl.alsen.envelope import EnvelopeCheck
from cabsig.hdl.alsen.phase_counter import PhaseCounter
from cabsig.hdl.alsen.soft_combiner import SoftCombiner
from cabsig.hdl.alsen.timing_recovery import SymbolTimingRecovery
from cabsig.hdl.alsn.channel import AlsnChannel
from cabsig.hdl.alsn.decider import TimeSelectiveDecider
from cabsig.hdl.alsn.envelope import EnvelopeDetector
from cabsig.hdl.alsn.slicer import Slicer
from cabsig.hdl.alsn.stopwatch import Stopwatch
from cabsig.hdl.cdma.canceller import Canceller
from cabsig.hdl.cdma.channel import CdmaChannel
from cabsig.hdl.cdma.correlator import Correlator
from cabsig.hdl.cdma.demodulator import Demodulator
from cabsig.hdl.cdma.limiter import Limiter
from cabsig.hdl.dsp.biquads import Biquads
from cabsig.hdl.dsp.blanker import Blanker
from cabsig.hdl.dsp.decimator import Decimator
from cabsig.hdl.dsp.interpolator import Interpolator
from cabsig.hdl.export import Export, export_component
from cabsig.hdl.io.audio import Audio
from cabsig.hdl.io.can.controller import CanController
from cabsig.hdl.io.link import HostLink
from cabsig.hdl.io.uart import UartReceiver, UartTransmitter
from cabsig.hdl.lane import Lane
from cabsig.hdl.receiver import Receiver
from cabsig.hdl.streams import struct
from cabsig.hdl.transmit.transmitter import Synthesiser, TransmitterPair
from cabsig.hdl.vital.self_test import SelfTest
from cabsig.hdl.vital.tuner import Tuner
from cabsig.hdl.vital.voter import Voter
from cabsig.hdl.yard.circuits import CircuitController
from cabsig.hdl.yard.counter import CrestCounter
from cabsig.hdl.yard.node import YardNode
from cabsig.hdl.yard.point import PointController
from cabsig.models.errors import CabsigError
from cabsig.models.interface import ALSN_CARRIERS, ALSN_CODES, ALSN_TRANSMITTERS, WORD, Design
from cabsig.models.meaning import AlsenTable
from cabsig.models.protocol.serial_link import BAUD
from cabsig.models.protocol.yard.interface import NODE_POINTS
from cabsig.models.sampling import AMPERES_PER_STEP, REPORT_SAMPLES, SAMPLE_RATE
from cabsig.models.twins.alsen.detector import channel_sections
from cabsig.models.twins.vital.tuner import EXAMPLE_PLACES, check_tuning

UART_DIVISOR = 12
_UART_RATES = {"clock_hz": UART_DIVISOR * BAUD, "baud": BAUD}
CAN_BIT_CLOCKS = 120
AUDIO_CLOCK_HZ = 12e6


@dataclass(frozen=True)
class Core:
    """An exportable core: its one-line `summary`, and how to `make` it from a design.

    `options` names the fields of a design that `make` heeds. `notes` go into the header.
    """

    summary: str
    make: Callable[[Design], wiring.Component]
    options: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def _numbered(names: Sequence[str | None]) -> str:
    return ", ".join(f"{number} = {name or 'none'}" for number, name in enumerate(names))


_CHANNELS, _REDUNDANCY, _DECIDER = ("channels",), ("redundancy",), ("alsen_decider",)
_WHOLE_DESIGN = _CHANNELS + _REDUNDANCY + _DECIDER

_RECEIVER_NOTES = (
    f"i takes {SAMPLE_RATE} samples a second, at {AMPERES_PER_STEP * 1000:g} mA of rail current a "
    f"step. o gives one report for every {REPORT_SAMPLES}. Time is counted in samples, so any "
    "clock that keeps up will do. Change settings only between a report and the next sample. "
    "Tie upset to zero: it is for testing the voter.",
    "A channel whose fields are all zero has no message. shut_out has a bit for each lane without "
    "a vote. With failed, no two lanes agreed, and every field below shut_out is zero.",
    f"word.alsn.code: {_numbered(ALSN_CODES)}.",
    f"word.alsn.transmitter: {_numbered(ALSN_TRANSMITTERS)}.",
    f"word.alsn.carrier and alsn_carrier, in hertz: {_numbered(ALSN_CARRIERS)}. 50e is 50 Hz "
    "with the higher threshold for DC traction.",
    "With cdma_row_fixed, a message on any row but cdma_row is not reported.",
)

_TUNING_NOTE = (
    "tuning.sg is the SG of the block where reception starts; after the first SG accepted it is "
    "not heeded until reset. With tuning.standing the next block's SG is refused too. Without "
    "tuning.enabled nothing is refused. Change tuning only between an output and the next input."
)
# The cores that can hold the SG tuning of a table.
_TUNED: dict[str, Callable[[Design, AlsenTable], wiring.Component]] = {
    "receiver": lambda design, table: Receiver(design, tuned_by=table),
    "lane": lambda design, table: Lane(design, tuned_by=table),
    "alsen-tuner": lambda _, table: Tuner(table),
}


def _yard_node(_: Design) -> YardNode:
    return YardNode(0, points=NODE_POINTS, counter=True, clock_hz=CAN_BIT_CLOCKS, bit_rate=1)


# Their lanes are fixed, and a receiver's design means nothing to them.
YARD_CORES = {
    "crest-counter": Core("A yard's axles, wagons and cuts, in 2oo3", lambda _: CrestCounter()),
    "circuit-controller": Core("A yard's 29 track relays, in 2oo2", lambda _: CircuitController()),
    "point-controller": Core("Throws one point, in 2oo2", lambda _: PointController()),
    "yard-node": Core(
        "A yard's node 0 on two CAN buses, 120 clocks a bit",
        _yard_node,
        notes=("Synchronise returns and machines__* to clk.",),
    ),
}

CORES = {
    "receiver": Core("Redundant lanes and their voter", Receiver, _WHOLE_DESIGN, _RECEIVER_NOTES),
    "lane": Core("One lane, with every channel", Lane, _CHANNELS + _DECIDER),
    "voter": Core(
        "Votes on whole words", lambda d: Voter(struct(WORD), d.architecture), _REDUNDANCY
    ),
    "decimator": Core("From the sample rate to the channels' rate", lambda _: Decimator()),
    "interpolator": Core("From the channels' rate to the sample rate", lambda _: Interpolator()),
    "blanker": Core("Impulse blanker", lambda _: Blanker()),
    "alsen-channel": Core(
        "The whole ALS-EN channel", lambda d: AlsenChannel(d.alsen_decider), _DECIDER
    ),
    "alsen-filter": Core("ALS-EN channel filter", lambda _: Biquads(channel_sections())),
    "phase-counter": Core("Phase counter, ticking once a sample", lambda _: PhaseCounter()),
    "alsen-detector": Core("Limiter, phase counter and peak level", lambda _: Detector()),
    "five-of-eight": Core('The classic "5 of 8" symbol decider', lambda _: FiveOfEight()),
    "two-frames": Core("The classic test for two equal frames", lambda _: TwoFrames()),
    "symbol-timer": Core("ALS-EN symbol timing", lambda _: SymbolTimingRecovery()),
    "carrier-tracker": Core("ALS-EN carrier recovery and DQPSK", lambda _: CarrierRecovery()),
    "envelope-check": Core("ALS-EN level and envelope checks", lambda _: EnvelopeCheck()),
    "evidence-store": Core("Soft combining of ALS-EN frames", lambda _: SoftCombiner()),
    "bauer-checker": Core("Tests and decodes two Bauer words", lambda _: BauerChecker()),
    "alsen-confirmer": Core("Confirmation and loss of a message", lambda _: Confirmer()),
    "alsen-tuner": Core("Refuses another track's or block's SG", lambda _: Tuner(EXAMPLE_PLACES)),
    "alsn-channel": Core("The whole ALSN channel", lambda _: AlsnChannel()),
    "alsn-envelope": Core("ALSN filter and logarithmic envelope", lambda _: EnvelopeDetector()),
    "alsn-slicer": Core("Pulse or gap, by a threshold that follows", lambda _: Slicer()),
    "alsn-stopwatch": Core("Lengths of ALSN pulses and gaps", lambda _: Stopwatch()),
    "alsn-decider": Core("The time-selective ALSN decider", lambda _: TimeSelectiveDecider()),
    "cdma-channel": Core("The whole CDMA-ALS channel", lambda _: CdmaChannel()),
    "harmonic-canceller": Core("Notches that follow the mains", lambda _: Canceller()),
    "cdma-limiter": Core("CDMA-ALS phase and level", lambda _: Limiter()),
    "cdma-demodulator": Core("CDMA-ALS differential demodulator", lambda _: Demodulator()),
    "cdma-correlator": Core("Searches 16 rows at 64 offsets", lambda _: Correlator()),
    "can-controller": Core(
        "CAN 2.0A, 120 clocks a bit", lambda _: CanController(clock_hz=CAN_BIT_CLOCKS, bit_rate=1)
    ),
    "synthesiser": Core(
        "Makes any of the three signals", lambda d: Synthesiser(d.channels), _CHANNELS
    ),
    "transmitter-pair": Core(
        "Synthesisers in hot standby", lambda d: TransmitterPair(d.channels), _CHANNELS
    ),
    "self-test": Core(
        "Tries a receiver's lanes and voter after reset", SelfTest, _CHANNELS + _REDUNDANCY
    ),
    "audio": Core(
        "I2S line in and out, from a 12 MHz clock", lambda _: Audio(clock_hz=AUDIO_CLOCK_HZ)
    ),
    "host-link": Core("The serial link's protocol, on bytes", HostLink, _WHOLE_DESIGN),
    "uart-receiver": Core(
        f"Serial input, {UART_DIVISOR} clocks a bit", lambda _: UartReceiver(**_UART_RATES)
    ),
    "uart-transmitter": Core(
        f"Serial output, {UART_DIVISOR} clocks a bit", lambda _: UartTransmitter(**_UART_RATES)
    ),
    **YARD_CORES,
}


def module_name(core: str) -> str:
    return "cabsig_" + core.replace("-", "_")


def make_core(
    core: str, design: Design | None = None, *, tuned_by: AlsenTable | None = None
) -> wiring.Component:
    """The component that `cabsig export` knows by this name, for use in an Amaranth design.

    `tuned_by` gives a receiver or a lane the SG tuning of that table, and a tuner its table.
    """
    if core not in CORES:
        raise CabsigError(f"no core named {core!r}; choose from {', '.join(CORES)}")
    if tuned_by is None:
        return CORES[core].make(design or Design())
    if core not in _TUNED:
        raise CabsigError(f"{core} holds no tuning; only {', '.join(_TUNED)} can")
    check_tuning(design := design or Design(), tuned_by)
    return _TUNED[core](design, tuned_by)


def make_export(core: str, design: Design, tuned_by: AlsenTable | None = None) -> Export:
    """A core's Verilog and its ports."""
    component, entry = make_core(core, design, tuned_by=tuned_by), CORES[core]
    values = vars(design) | {"channels": ",".join(design.channels)}
    flags = [f"--{name.replace('_', '-')} {values[name]}" for name in entry.options]
    notes = [*entry.notes, f"Exported with {' '.join(flags)}"] if flags else entry.notes
    if "tuning" in component.signature.members:
        table = tuned_by or EXAMPLE_PLACES
        whose = ", an example that is no railway's" * table.example
        notes = [*notes, _TUNING_NOTE, f"The SGs are those of the table {table.name!a}{whose}."]
    return export_component(component, module_name(core), summary=entry.summary, notes=notes)
