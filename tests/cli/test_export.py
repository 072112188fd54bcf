import json
from pathlib import Path

import cantools
import pytest

from cabsig.boards.build.tools import run_tool


def test_the_list_names_each_core(cabsig):
    names = [core["name"] for core in cabsig("export --list --json").records]
    assert {"receiver", "voter", "phase-counter", "bauer-checker"} <= set(names)
    assert {"crest-counter", "circuit-controller", "point-controller", "yard-node"} <= set(names)
    assert [line.split()[0] for line in cabsig("export --list").out.splitlines()] == names


def test_the_json_names_the_module_its_file_and_its_ports(cabsig):
    [result] = cabsig("export bauer-checker --json -o", "a core.v").records
    byte = {"direction": "input", "width": 8, "signed": False, "fields": []}
    fields = [
        {"name": "valid", "lsb": 0, "width": 1, "signed": False},
        {"name": "kk", "lsb": 1, "width": 4, "signed": False},
        {"name": "sg", "lsb": 5, "width": 4, "signed": False},
    ]
    assert result == {
        "name": "bauer-checker",
        "module": "cabsig_bauer_checker",
        "file": "a core.v",
        "ports": [
            {"name": "kk", **byte},
            {"name": "sg", **byte},
            {"name": "o", "direction": "output", "width": 9, "signed": False, "fields": fields},
        ],
    }
    assert "module cabsig_bauer_checker(" in Path("a core.v").read_text()


def test_a_tuner_adds_one_port_and_names_its_table(cabsig):
    row = '{ direction = "odd", track = "odd", block = "odd", route = "straight" }'
    rows = f"[kk]\n1 = {{ free_blocks = 1, target_kmh = 0, permitted_kmh = 60 }}\n[sg]\n3 = {row}"
    Path("north.toml").write_text(f"format = 1\n{rows}\n")
    export = "export receiver --channels alsen --redundancy 1oo1 --json -o r.v"
    [plain], [tuned] = (
        cabsig(export).records,
        cabsig(f"{export} --tuner --table north.toml").records,
    )
    assert [port["name"] for port in tuned["ports"] if port not in plain["ports"]] == ["tuning"]
    assert "the table 'north" in Path("r.v").read_text()


def flattened(cabsig, folder, core, top):
    assert cabsig(f"export {core} -o core.v").status == 0
    script = f"read_verilog core.v; prep -flatten -top {top}; write_json flat.json"
    run_tool(["yosys", "-q", "-p", script], folder)
    return json.loads(Path("flat.json").read_text())["modules"]


@pytest.mark.slow
@pytest.mark.evidence
def test_someone_elses_flattening_leaves_the_exported_lanes_apart(cabsig, tmp_path):
    modules = flattened(cabsig, tmp_path, "receiver", "cabsig_receiver")
    assert set(modules) == {
        "cabsig_receiver",
        *(f"cabsig_receiver.redundant.lane{n}" for n in range(3)),
    }


@pytest.mark.slow
def test_flattening_leaves_the_lanes_of_an_exported_point_controller_apart(cabsig, tmp_path):
    modules = flattened(cabsig, tmp_path, "point-controller", "cabsig_point_controller")
    assert {name.rpartition(".")[2] for name in modules} == {
        "cabsig_point_controller",
        "lane0",
        "lane1",
    }


def test_the_yards_frames_have_a_dbc_file_of_their_own(cabsig):
    names = []
    for kind in ("dbc", "yard-dbc"):
        [result] = cabsig(f"export {kind} --json -o {kind}.dbc").records
        names.append({frame.name for frame in cantools.database.load_file(result["file"]).messages})
    onboard, yard = names
    assert any(name.startswith("Points") for name in yard)
    assert onboard.isdisjoint(yard)


def test_bad_arguments_are_refused(cabsig):
    cabsig("export modem -o x.v").assert_refused("no core named 'modem'")
    cabsig("export voter").assert_refused("-o receiver.v")
    cabsig("export voter -o absent/x.v").assert_refused("cannot be written")
    cabsig("export voter -o .").assert_refused("is a folder")
    cabsig("export crest-counter -o x.v --redundancy 2oo4").assert_refused("takes --redundancy")
    cabsig("export voter -o x.v --tuner").assert_refused("voter holds no tuning")
    cabsig("export dbc -o x.dbc --tuner").assert_refused("holds no tuning")
    cabsig("export receiver -o x.v --table t.toml").assert_refused("add --tuner")
    cabsig("export receiver -o x.v --tuner --channels cdma").assert_refused("add alsen")
    assert not list(Path().iterdir())
