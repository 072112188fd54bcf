"""sigrok's protocol decoders as an independent judge, and its captures as stimulus."""

import configparser
import subprocess
import zipfile

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from cabsig.cocotb_tests.support import outside_tool
from cabsig.testkit import PERIOD_NS


class Probe:
    """Records a wire from now on, waking only when it changes."""

    def __init__(self, wire):
        self._changes = [(get_sim_time("ns"), int(wire.value))]
        cocotb.start_soon(self._watch(wire))

    async def _watch(self, wire):
        while True:
            await wire.value_change
            self._changes.append((get_sim_time("ns"), int(wire.value)))

    def save(self, path):
        """Writes one byte a clock, as `decode_probe` reads it."""
        times, levels = zip(*self._changes, strict=True)
        clocks = np.diff(np.array([*times, get_sim_time("ns")]) // PERIOD_NS).astype(int)
        np.repeat(levels, clocks).astype(np.uint8).tofile(path)


def decode_capture(path, decoder, annotations, *options):
    """The lines that a decoder prints, each without the decoder's name."""
    command = [outside_tool("sigrok-cli"), *options, "-i", path, "-P", decoder, "-A", annotations]
    run = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
    return [line.partition(": ")[2] for line in run.stdout.splitlines()]


def decode_probe(path, clock_hz, decoder, annotations):
    """The same for what a `Probe` saved. Its channel is named 0."""
    layout = f"binary:numchannels=1:samplerate={clock_hz:.0f}"
    return decode_capture(path, decoder, annotations, "-I", layout)


def read_capture(path, probe):
    """One probe of a session file with up to eight, as (level, seconds) for each steady run."""
    with zipfile.ZipFile(path) as archive:
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("metadata").decode())
        device = metadata["device 1"]
        samples = np.frombuffer(archive.read(device["capturefile"]), np.uint8)
    number, unit = device["samplerate"].split()
    rate = float(number) * {"Hz": 1, "kHz": 1e3, "MHz": 1e6}[unit]
    levels = samples >> next(n for n in range(8) if device.get(f"probe{n + 1}") == probe) & 1
    starts = np.r_[0, np.flatnonzero(levels[1:] != levels[:-1]) + 1]
    seconds = np.diff(starts, append=len(levels)) / rate
    return list(zip(levels[starts].tolist(), seconds.tolist(), strict=True))
