"""The build's checks, each shown failing on a real run of the tools."""

import json
from dataclasses import replace
from functools import partial
from importlib import metadata

import pytest
from amaranth.hdl import Elaboratable, Module, Signal
from amaranth.lib import io, memory

from cabsig.boards.build import flow
from cabsig.boards.build.flow import BOARDS, build, plan_build, synthesise
from cabsig.boards.build.netlist import CellCounts, Cells, check_lanes
from cabsig.boards.build.tools import run_tool
from cabsig.boards.icebreaker import ICEBREAKER
from cabsig.hdl.vital.lane_names import LANE_NAMES
from cabsig.models.errors import CabsigError

STAGES = 12
THREE = {"top": 3}


class Delays(Elaboratable):
    """Three delay lines and a vote between the UART's pins, then `tail` if there is one."""

    def __init__(self, tail=None, stages=(STAGES,) * 3):
        self.tail, self.stages = tail, stages

    def elaborate(self, platform):
        m = Module()
        uart = platform.request("uart", dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        lines = [Signal(stages, reset_less=True) for stages in self.stages]
        for name, line in zip(LANE_NAMES[:3], lines, strict=True):
            m.submodules[name] = lane = Module()
            lane.d.sync += line.eq(line << 1 | rx.i)
        a, b, c = (line[-1] for line in lines)
        vote = a & b | b & c | a & c
        m.d.comb += tx.o.eq(self.tail(m, vote) if self.tail else vote)
        return m


def long_carry_chain(m, bit):
    total = Signal(400)
    m.d.sync += total.eq(total + bit)
    return total[-1]


def with_memory(m, bit, *, block_rams, attrs=None):
    m.submodules.store = store = memory.Memory(
        shape=1, depth=block_rams * 4096, init=[], attrs=attrs
    )
    write, read = store.write_port(), store.read_port()
    m.d.sync += write.addr.eq(write.addr + 1)
    m.d.comb += [write.data.eq(bit), write.en.eq(1), read.addr.eq(~write.addr)]
    return read.data


@pytest.fixture
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path / "a cache"))


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_without_protection_lanes_are_merged_and_the_check_fails(board, tmp_path):
    kept = synthesise(board, plan_build(board, Delays()), tmp_path)
    check_lanes(kept, THREE)
    assert [lane.flip_flops for lane in kept.lanes_in("top").values()] == [STAGES] * 3

    merged = synthesise(board, plan_build(board, Delays(), keep_lanes=False), tmp_path)
    reset_synchroniser = {"ulx3s": 2, "icebreaker": 0}[board.name]
    assert merged.total.flip_flops == STAGES + reset_synchroniser
    with pytest.raises(CabsigError, match="merged or removed lanes"):
        check_lanes(merged, THREE)


@pytest.mark.slow
@pytest.mark.usefixtures("empty_cache")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"stages": (STAGES, STAGES, STAGES - 1)}, "not alike.*lane2 has 0 LUTs, 11 flip-flops"),
        ({"tail": long_carry_chain}, r"timing is not met.*reaches [\d.]+ MHz.*12 MHz"),
        (
            {"tail": partial(with_memory, block_rams=32)},
            "does not fit the icebreaker.*32 ICESTORM_RAM.*has 30. What fits: --redundancy 2oo2",
        ),
    ],
    ids=["unlike", "slow", "large"],
)
def test_a_bad_design_is_refused(options, cause):
    with pytest.raises(CabsigError, match=cause):
        build(ICEBREAKER, plan_build(ICEBREAKER, Delays(**options)), lanes=THREE)


@pytest.mark.slow
@pytest.mark.usefixtures("empty_cache")
def test_a_build_is_reused_until_the_design_or_a_tool_changes(monkeypatch):
    def built(**options):
        return build(ICEBREAKER, plan_build(ICEBREAKER, Delays(**options)), lanes=THREE)

    def no_tools(*_):
        raise LookupError

    first = built()
    monkeypatch.setattr(flow, "run_tool", no_tools)
    assert built() == first
    with pytest.raises(LookupError):
        built(stages=(5, 5, 5))
    monkeypatch.setattr(metadata, "version", lambda _: "99")
    with pytest.raises(LookupError):
        built()


@pytest.mark.slow
@pytest.mark.usefixtures("empty_cache")
def test_a_near_miss_is_placed_again_with_another_seed(monkeypatch):
    seeds = []

    def noting(command, folder):
        seeds.extend(command[-1:] if "--seed" in command else [])
        run_tool(command, folder)

    monkeypatch.setattr(flow, "run_tool", noting)
    monkeypatch.setattr(flow, "_fmax_mhz", lambda _: 11.5 if len(seeds) < 2 else 12.5)
    assert build(ICEBREAKER, plan_build(ICEBREAKER, Delays()), lanes=THREE).fmax_mhz == 12.5
    assert seeds == ["1", "2"]


@pytest.mark.slow
def test_only_a_memory_marked_no_rw_check_loses_its_collision_logic(tmp_path):
    def flip_flops(**attrs):
        top = Delays(partial(with_memory, block_rams=1, attrs=attrs))
        return synthesise(ICEBREAKER, plan_build(ICEBREAKER, top), tmp_path).total.flip_flops

    lanes, address, power_on_reset = 3 * STAGES, 12, 9
    assert flip_flops() > flip_flops(no_rw_check=1) <= lanes + address + power_on_reset + 1


def with_narrow_rom(m, bit):
    words = [number * 0x2F5 % 2**11 for number in range(256)]
    m.submodules.rom = rom = memory.Memory(shape=11, depth=len(words), init=words)
    read = rom.read_port()
    m.d.sync += read.addr.eq(read.addr + bit)
    return read.data.xor()


@pytest.mark.slow
def test_a_rom_narrower_than_its_block_ram_keeps_every_one(tmp_path):
    synthesise(ICEBREAKER, plan_build(ICEBREAKER, Delays(with_narrow_rom)), tmp_path)
    cells = json.loads((tmp_path / "top.json").read_bytes())["modules"]["top"]["cells"].values()
    [ram] = (cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K")
    ones = sum(value.count("1") for name, value in ram.items() if name.startswith("INIT_"))
    assert ones == sum((number * 0x2F5 % 2**11).bit_count() for number in range(256))


@pytest.mark.slow
def test_a_tools_own_error_is_passed_on(tmp_path):
    with pytest.raises(CabsigError, match=r"yosys failed: .*ERROR.*absent\.v"):
        run_tool(["yosys", "-p", "read_verilog absent.v"], tmp_path)


@pytest.mark.parametrize(
    "change", [{"luts": 50}, {"flip_flops": 0}, {"block_rams": 0}, {"multipliers": 0}]
)
def test_a_lane_that_lost_cells_is_named(change):
    lane = Cells(luts=100, carries=10, flip_flops=40, block_rams=1, multipliers=1)
    whole = dict.fromkeys(LANE_NAMES, lane)
    check_lanes(CellCounts(lane, {"top.a": whole, "top.b": whole}), {"a": 4, "b": 4})
    spoilt = {**whole, "lane1": replace(lane, **change)}
    with pytest.raises(CabsigError, match=r"\bb\b.*lane1"):
        check_lanes(CellCounts(lane, {"top.a": whole, "top.b": spoilt}), {"a": 4, "b": 4})


def test_one_parts_lanes_do_not_stand_in_for_anothers():
    lane = Cells(luts=100, carries=10, flip_flops=40, block_rams=0, multipliers=0)
    census = CellCounts(lane, {"top.point10.pair": {"lane0": lane, "lane1": lane}})
    check_lanes(census, {"point10": 2})
    with pytest.raises(CabsigError, match=r"merged or removed lanes in point1: .* lane0, lane1"):
        check_lanes(census, {"point10": 2, "point1": 2})
