import json
import re
import shutil
from pathlib import Path

import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import data, wiring

from cabsig.boards.build.tools import run_tool
from cabsig.hdl.export import export_component
from cabsig.hdl.export.ports import Port, PortField
from tests.hdl.export.choices import CLASSIC, EXPORTS

ROW = re.compile(
    r"^// ( *)(\S+) +(input|output)? +(\d+)  (yes|no) +\[(?:(\d+):)?(\d+)\]$", re.MULTILINE
)


def header_of(record):
    return Path(record["file"]).read_text().partition("\n\n")[0]


def prose_of(record):
    return header_of(record).replace("\n// ", " ")


def ports_in_header(record):
    ports = []
    for indent, name, direction, width, sign, msb, lsb in ROW.findall(header_of(record)):
        assert int(msb or lsb) - int(lsb) + 1 == int(width)
        entry = {"name": name, "width": int(width), "signed": sign == "yes"}
        if indent:
            ports[-1]["fields"].append(entry | {"lsb": int(lsb)})
        else:
            ports.append(entry | {"direction": direction, "fields": []})
    return ports


@pytest.mark.slow
def test_header_and_json_give_the_ports_that_yosys_reads(exported, tmp_path):
    records = [exported(words) for words in EXPORTS]
    steps = []
    for n, record in enumerate(records):
        shutil.copyfile(record["file"], tmp_path / f"{n}.v")
        steps.append(f"design -reset; read_verilog -lib {n}.v; write_json {n}.json")
    run_tool(["yosys", "-q", "-p", "; ".join(steps)], tmp_path)

    for n, record in enumerate(records):
        module = json.loads((tmp_path / f"{n}.json").read_text())["modules"][record["module"]]
        read = [
            (name, port["direction"], len(port["bits"]), bool(port.get("signed")))
            for name, port in module["ports"].items()
        ]
        listed = [(p["name"], p["direction"], p["width"], p["signed"]) for p in record["ports"]]
        assert sorted(listed) == sorted(read), EXPORTS[n]
        assert ports_in_header(record) == record["ports"], EXPORTS[n]


def test_nested_signed_and_array_fields_have_their_places():
    class Swapper(wiring.Component):
        i: wiring.In(data.StructLayout({"flag": 1, "pair": data.ArrayLayout(signed(3), 2)}))
        o: wiring.Out(signed(3)).array(2)

        def elaborate(self, platform):
            m = Module()
            m.d.comb += [self.o[0].eq(self.i.pair[1]), self.o[1].eq(self.i.pair[0])]
            return m

    export = export_component(Swapper(), "swapper")
    fields = (
        PortField("flag", 0, 1, False),
        PortField("pair.0", 1, 3, True),
        PortField("pair.1", 4, 3, True),
    )
    assert export.ports == (
        Port("i", "input", 7, False, fields),
        Port("o__0", "output", 3, True),
        Port("o__1", "output", 3, True),
    )
    assert "assign o__0 = i[6:4];" in export.verilog


def test_the_header_gives_only_the_conventions_that_apply(exported):
    voter, can = prose_of(exported("voter")), prose_of(exported("can-controller"))
    assert "no clock" in voter
    assert "Stream" not in voter
    assert "rst is synchronous and active high" in can
    assert "Stream i: An item passes at a rising edge with __valid and __ready" in can
    assert "Stream o: An item passes at every rising edge with __valid high" in can


@pytest.mark.slow
def test_the_header_names_the_options_that_shaped_the_core(exported):
    options = "--channels alsen --redundancy 2oo4 --alsen-decider classic"
    assert header_of(exported(CLASSIC)).endswith(f"Exported with {options}")
    assert header_of(exported("voter")).endswith("Exported with --redundancy 2oo3")
    assert "Exported with" not in header_of(exported("blanker"))
