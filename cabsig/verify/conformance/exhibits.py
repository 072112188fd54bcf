"""What a failure leaves to look at: its samples as a recording, and a waveform of the ports."""

from pathlib import Path

from vcd import VCDWriter

from cabsig.models.interface import ALSN_CARRIERS
from cabsig.models.sampling import SAMPLE_BITS, SAMPLE_MIN, SAMPLE_RATE
from cabsig.sim.formats.files import whole_text_file
from cabsig.sim.formats.recording.writer import sound_writer
from cabsig.sim.formats.waveform.writer import SAMPLE_NS
from cabsig.verify.conformance.contract import MESSAGE_PORTS, Contract, ports_showing
from cabsig.verify.conformance.signals import Signal
from cabsig.verify.conformance.trial import Trial

# The samples would make a waveform large, so it has only those about the failure.
_BEFORE_SECONDS, _AFTER_SECONDS = 2.0, 0.25


def write_recording(path: Path, signal: Signal) -> None:
    """The very samples that the design was given. Their scale is `FULL_SCALE_AMPERES`."""
    with sound_writer(path, SAMPLE_RATE, len(signal.samples)) as write:
        write(signal.samples / -SAMPLE_MIN)


def write_waveform(path: Path, trial: Trial, contract: Contract) -> None:
    """A VCD on the time axis of the recording. The wire `failure` rises at the finding, if any."""
    samples = trial.signal.samples
    at = round(trial.finding.t * SAMPLE_RATE) if trial.finding else len(samples)
    first = max(at - round(_BEFORE_SECONDS * SAMPLE_RATE), 0)
    last = min(at + round(_AFTER_SECONDS * SAMPLE_RATE), len(samples))
    changes: list[tuple[int, str, int | str]] = [(at, "failure", int(bool(trial.finding)))]
    changes += [(number, "sample", int(samples[number])) for number in range(first, last)]
    changes.append((last, "sample", "x"))
    for event in trial.response.events:
        values = ports_showing(event.channel, event.message)
        changes += [(event.sample, name, value) for name, value in values.items()]
    with whole_text_file(path) as file:
        writer = VCDWriter(file, timescale="1 ns", date="", version="cabsig")
        wires = {
            "sample": writer.register_var("ports", "sample", "integer", SAMPLE_BITS),
            "failure": writer.register_var("ports", "failure", "wire", 1, init=0),
        }
        if "alsn_carrier" in contract.bits:
            setting = ALSN_CARRIERS.index(trial.signal.carrier)
            writer.register_var("ports", "alsn_carrier", "wire", 2, init=setting)
        for channel in contract.channels:
            for name in filter(contract.bits.__contains__, MESSAGE_PORTS[channel]):
                width = MESSAGE_PORTS[channel][name]
                wires[name] = writer.register_var("ports", name, "wire", width, init=0)
        for number, name, value in sorted(changes, key=lambda change: change[0]):
            if name in wires:
                writer.change(wires[name], number * SAMPLE_NS, value)
        writer.close(len(samples) * SAMPLE_NS)
