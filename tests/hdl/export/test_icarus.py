import subprocess
from pathlib import Path

import numpy as np
import pytest

from cabsig.models.interface import REPORT, Design, Settings
from cabsig.models.sampling import quantise, time_axis
from cabsig.models.twins.lane import LaneTwin
from cabsig.models.twins.vital.safety_code import sealed_reports
from cabsig.sim.generate import alsen_signal, alsn_signal, cdma_signal
from tests.hdl.export.choices import EXPORTS, ONE_LANE
from tests.support import outside_tool

pytestmark = pytest.mark.evidence

BENCH = Path(__file__).with_name("receiver_bench.v")
SIGNALS = {
    "alsen": alsen_signal(12, 6, amperes=0.4),
    "alsn": alsn_signal("red-yellow", carrier="75", transmitter="kpt5", amperes=2),
    "cdma": cdma_signal(5, 10, amperes=0.4),
}


def simulate(folder, *arguments):
    """The lines that a bench prints. Icarus must compile it without a remark."""
    for command in (
        [outside_tool("iverilog"), "-o", "bench", *arguments],
        [outside_tool("vvp"), "-n", "bench"],
    ):
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
        assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.splitlines()


def current(channels, seconds):
    t = time_axis(seconds)
    noise = np.random.default_rng(1).normal(0, 0.1, len(t))
    return quantise(sum(SIGNALS[channel].current(t) for channel in channels) + noise)


def receive(folder, record, samples, *flags):
    """The reports of an exported receiver on 75 Hz, wired by nothing but its table of ports."""
    ports = {port["name"]: port for port in record["ports"]}
    [carrier] = [field for field in ports["settings"]["fields"] if field["name"] == "alsn_carrier"]
    macros = {
        "SETTINGS": 1 << carrier["lsb"],
        "SETTINGS_BITS": ports["settings"]["width"],
        "REPORT_BITS": ports["o__payload"]["width"],
        "LANES": ports["upset"]["width"],
    }
    np.savetxt(folder / "samples.hex", samples.view(np.uint16), fmt="%04x")
    defines = [f"-D{name}={value}" for name, value in macros.items()]
    return simulate(folder, *flags, *defines, BENCH, record["file"])


def twin_reports(channels, samples):
    words = LaneTwin(Design(channels=channels), Settings(alsn_carrier="75")).feed(samples)
    return [f"{REPORT.pack(report):015x}" for report in sealed_reports(words, 0, False)]


def fields_set(record, report):
    [port] = [port for port in record["ports"] if port["name"] == "o__payload"]
    values = {f["name"]: (int(report, 16) >> f["lsb"]) % 2 ** f["width"] for f in port["fields"]}
    return {name: v for name, v in values.items() if v and name not in ("stamp", "code")}


@pytest.mark.parametrize(
    ("channel", "seconds", "message"),
    [
        ("alsen", 2.0, {"valid": 1, "kk": 12, "sg": 6}),
        ("alsn", 3.4, {"code": 1, "transmitter": 1, "carrier": 1}),
        ("cdma", 1.3, {"valid": 1, "row": 5, "command": 10}),
    ],
)
def test_a_lane_gives_its_twins_reports_and_the_message(
    exported, tmp_path, channel, seconds, message
):
    record, samples = exported(ONE_LANE[channel]), current([channel], seconds)
    reports = receive(tmp_path, record, samples, "-g2012")
    assert reports == twin_reports((channel,), samples)
    assert fields_set(record, reports[0]) == {}
    assert fields_set(record, reports[-1]) == {f"word.{channel}.{k}": v for k, v in message.items()}


@pytest.mark.parametrize("flags", [[], ["-g2012"]], ids=["default", "2012"])
def test_the_whole_receiver_starts_as_its_twin_does(exported, tmp_path, flags):
    samples = current(SIGNALS, 0.064)
    reports = receive(tmp_path, exported("receiver"), samples, *flags)
    assert len(reports) == 8
    assert reports == twin_reports(tuple(SIGNALS), samples)


def shaking_bench(record):
    """One edge of reset, 20 clocks with all inputs at zero, then 100 with random ones.

    It prints the outputs at each clock, but for any payload that is not valid.
    """
    wires, shakes, outputs = [], [], []
    for port in record["ports"]:
        name, width = port["name"], port["width"]
        if port["direction"] == "output":
            wires.append(f"wire [{width - 1}:0] {name};")
            valid = name.replace("__payload", "__valid")
            outputs.append(name if valid == name else f"{valid} ? {name} : 1'b0")
        elif name not in ("clk", "rst"):
            wires.append(f"reg [{width - 1}:0] {name} = 0;")
            shakes.append(f"{name} = {{$random, $random, $random}};")
    connections = ", ".join(f".{port['name']}({port['name']})" for port in record["ports"])
    return f"""module bench;
      reg clk = 0, rst = 1;
      {" ".join(wires)}
      {record["module"]} dut({connections});
      initial repeat (120) begin
        #1 clk = 1;
        #1 {{clk, rst}} = 0;
        if ($time > 60) begin {" ".join(shakes)} end
        #1 $display("%b", {{{", ".join(outputs)}}});
      end
    endmodule
    """


@pytest.mark.parametrize("words", EXPORTS)
def test_each_export_gives_known_outputs_and_the_same_in_both_languages(exported, tmp_path, words):
    record = exported(words)
    (tmp_path / "bench.v").write_text(shaking_bench(record))
    old, new = (simulate(tmp_path, g, "bench.v", record["file"]) for g in ("-g2005", "-g2012"))
    assert len(old) == 120
    assert set("".join(old)) <= set("01")
    assert new == old
