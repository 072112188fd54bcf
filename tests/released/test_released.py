"""What release 0.1.0 offered still imports, and what it wrote still opens whole.

That release made every file in 0.1.0/, so never make one again with later code. Its recorder
format is tested in tests/sim/control/onboard/test_recorder.py.
"""

import csv
import json
import pkgutil
import subprocess
import sys
import tomllib
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import can
import cantools
import numpy as np
import pytest
import soundfile

from cabsig.cli.main import main
from cabsig.hdl.cores import make_core
from cabsig.hdl.export.ports import ports_of
from cabsig.models.errors import CabsigError
from cabsig.models.interface import Design, Settings
from cabsig.models.protocol.radio.messages import Orders, PositionReport
from cabsig.models.protocol.radio.safe_link import Endpoint
from cabsig.moved import moves
from cabsig.sim.campaigns.sweep.figures import Figures, write_figures
from cabsig.sim.control.consumer import Consumer
from cabsig.sim.engines.board.host import Host
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.scenario import load_scenario

FILES = Path(__file__).with_name("0.1.0")


def text_of(name):
    return (FILES / name).read_text(encoding="utf-8")


def frames_in(name):
    return [bytes.fromhex(line) for line in text_of(name).split()]


def lost(old, new, same=lambda old, new: old == new, place=""):
    """The places in `old` that `new` lacks or has otherwise. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in old
            for found in (
                lost(old[key], new[key], same, f"{place}/{key}")
                if key in new
                else [f"{place}/{key}"]
            )
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return lost(dict(enumerate(old)), dict(enumerate(new)), same, place)
    return [] if not isinstance(old, dict | list) and same(old, new) else [place]


def test_a_loss_is_noticed_and_an_addition_is_not():
    old = {"kept": 1, "gone": None, "changed": [{"a": 1}], "shorter": [1, 2]}
    new = {"kept": 1, "added": 2, "changed": [{"a": 2}], "shorter": [1]}
    assert lost(old, new) == ["/gone", "/changed/0/a", "/shorter"]


def test_every_module_and_every_name_of_the_api_imports():
    missing = []
    for name in text_of("imports.txt").split():
        try:
            pkgutil.resolve_name(name if ":" in name else f"{name}:")
        except (ImportError, AttributeError) as error:
            missing.append(f"{name}: {error}")
    assert missing == []


def test_every_name_in_the_table_of_moves_is_found():
    for old, (successor, renamed) in moves().items():
        module = import_module(old)
        for name, new in renamed.items():
            new = new if ":" in new else f"{successor}:{new}"
            assert getattr(module, name) is pkgutil.resolve_name(f"cabsig.{new}")


def test_an_old_import_gives_todays_object_however_it_is_spelled():
    program = """
import cabsig.sim.consumer.consumer, cabsig.sim.onboard
from cabsig.hdl.vital.sealer import *
from cabsig.models.alsen import code
from cabsig.models.meaning import Place
from cabsig.sim.engines.rtl import RtlEngine
for each in (
    cabsig.sim.consumer.consumer.Consumer, cabsig.sim.onboard.ports.Limit, Sealer, Place,
    RtlEngine,
):
    print(each.__module__, each.__name__)
import cabsig.models.protocol.alsen as todays
assert code is todays
print(code.CARRIER_HZ, hasattr(code, "absent"), hasattr(cabsig.sim.engines.rtl, "nor_this"))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "cabsig.sim.control.consumer.consumer Consumer",
        "cabsig.sim.control.onboard.ports SpeedLimit",
        "cabsig.hdl.vital.safety_code SafetyCodeEncoder",
        "cabsig.models.meaning SyncGroup",
        "cabsig.sim.engines.rtl.engine RtlEngine",
        "174.38 False False",
    ]


def test_a_renamed_keyword_is_taken_by_its_old_name(tmp_path):
    with pytest.raises(CabsigError, match="no-port"):  # It got as far as opening the port.
        import_module("cabsig.sim.board_port").BoardPort(str(tmp_path / "no-port"), patience=1)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_every_core_has_its_ports():
    """But for `clk` and `rst`, which only its Verilog shows."""
    released, today = json.loads(text_of("ports.json")), {}
    for name in released:
        ports = ports_of(make_core(name), clocked=False)
        today[name] = [f"{port.direction} {port.width} {port.name}" for port in ports]
    assert today == released


@pytest.mark.parametrize("kind", ["trip", "line", "yard"])
def test_a_scenario_has_the_values_and_defaults_that_it_had(kind):
    loaded = json.loads(load_scenario(FILES / f"{kind}.toml").model_dump_json())
    assert lost(json.loads(text_of("scenarios.json"))[kind], loaded) == []
    assert loaded.get("format", 1) == 1


def test_an_alsen_table_keeps_every_row():
    written, table = tomllib.loads(text_of("table.toml")), load_table(FILES / "table.toml")
    del written["format"]
    assert lost(written, json.loads(json.dumps(asdict(table), default=sorted))) == []


def test_a_sweep_is_written_again_as_it_was(tmp_path):
    old = list(csv.DictReader(text_of("sweep.csv").splitlines()))
    rows = [Figures(**{k: v for k, v in row.items() if k not in ("seed", "format")}) for row in old]
    write_figures(rows, 0, tmp_path / "sweep.csv")
    assert (tmp_path / "sweep.csv").read_text().splitlines() == text_of("sweep.csv").splitlines()


def test_an_inspection_has_every_key_with_its_type(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    parts = []
    for signal in (
        "alsen --kk 1 --sg 3 --seconds 5 --traction ac",
        "alsn --code green --seconds 8",
        "cdma --row 5 --command 10 --seconds 5",
    ):
        assert main(f"generate {signal} --rate 8000 --scale 100 -o part.wav".split()) == 0
        parts.append(soundfile.read("part.wav")[0])
    soundfile.write("track.wav", np.concatenate([*parts, np.zeros(24_000)]), 8000)
    capsys.readouterr()
    assert main(["inspect", "track.wav", "--scale", "100", "--json"]) == 0
    old, new = json.loads(text_of("inspect.json")), json.loads(capsys.readouterr().out)
    assert lost(old, new, lambda old, new: type(old) is type(new)) == []
    assert new["version"] == old["version"]


def test_the_host_still_talks_to_a_released_board():
    reset, greeting, samples, report = frames_in("serial.hex")
    host, settings = Host(first_sequence=7), Settings(alsn_carrier="75", cdma_row=5)
    host.reset(settings)
    host.queue(np.arange(-32, 32, dtype=np.int16) * 1000)
    assert host.outgoing() == reset
    host.receive(greeting)
    assert (host.design, host.settings) == (Design(alsen_decider="classic"), settings)
    assert host.outgoing() == samples
    word = (1, 7, 3), (2, 2, 1, 1), (1, 5, 10)
    assert host.receive(report).tolist() == [(word, 1234, 0, 0x7E7D, 2, 0)]
    assert [name for name, on in host.status.items() if on] == ["self_test_passed", "host_fed"]


def test_the_consumer_believes_a_released_receiver_throughout():
    consumer, heard = Consumer(load_table(FILES / "table.toml")), []
    with can.LogReader(FILES / "can.log") as log:
        for frame in log:
            consumer.feed(frame)
            if frame.timestamp > 1.1:  # It first watches the stamps advance.
                heard.append(consumer.state(frame.timestamp).messages)
    messages = {
        "alsen": {"kk": 7, "sg": 3},
        "alsn": {"code": "yellow", "carrier": 75, "transmitter": "kpt7"},
        "cdma": {"row": 5, "command": 10},
    }
    assert heard == [messages] * 15


@pytest.mark.parametrize(("core", "file"), [("dbc", "cabsig.dbc"), ("yard-dbc", "yard.dbc")])
def test_a_released_dbc_still_describes_its_frames(core, file, tmp_path):
    def layout(path):
        return {
            frame.name: {"frame": [frame.frame_id, frame.length]}
            | {
                s.name: {
                    "bits": [s.start, s.length, s.byte_order, s.is_signed, s.scale, s.offset],
                    "names": {number: str(name) for number, name in (s.choices or {}).items()},
                }
                for s in frame.signals
            }
            for frame in cantools.database.load_file(path).messages
        }

    assert main(["export", core, "-o", str(tmp_path / file)]) == 0
    assert lost(layout(FILES / file), layout(tmp_path / file)) == []


def test_either_end_of_the_radio_link_still_talks_to_a_released_one():
    first, answer, second = frames_in("radio.hex")
    report = PositionReport(1.0, 1500.5, 12.0, 72.0, 400.0, True)
    orders = Orders(2900.0, 10, True, "Ч3", ((2000.0, 2400.0, 40.0),), 410.0)
    train, centre = Endpoint(1, 2, bytes(range(16))), Endpoint(2, 1, bytes(range(16)))
    assert train.seal(0, report) == first
    assert centre.open(0, first) is None  # It proves no freshness yet.
    assert centre.seal(0.5, orders) == answer
    assert train.open(0.5, answer) == orders
    assert train.seal(1, report) == second
    assert centre.open(1, second) == report
