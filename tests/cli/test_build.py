import re
from importlib import metadata
from pathlib import Path

import pytest

# The preamble of each family's configuration stream, and what marks the chip within it.
ICE40_SYNC = bytes.fromhex("7eaa997e")
UP5K_BANK_WIDTH = bytes.fromhex("62") + (692 - 1).to_bytes(2)
ECP5_SYNC = bytes.fromhex("ffffbdb3")
VERIFY_LFE5U_25F = bytes.fromhex("e2000000 41111043")
CHIPS = {
    "icebreaker": (12, ICE40_SYNC, UP5K_BANK_WIDTH),
    "ulx3s": (25, ECP5_SYNC, VERIFY_LFE5U_25F),
}
NARROW = ["alsen", "alsn"]
# Lanes, channels, and the logic cells in docs/figures.md. More by 3 % is a regression.
BUILDS = {
    "icebreaker": (2, NARROW, 4199),
    "icebreaker --redundancy 2oo3": (3, NARROW, 5128),
    "ulx3s": (3, [*NARROW, "cdma"], 17728),
}


@pytest.mark.evidence
@pytest.mark.parametrize("options", BUILDS)
def test_a_bitstream_meets_timing_and_keeps_its_size(cabsig, options):
    (clock_mhz, sync, chip), (lanes, channels, cells) = CHIPS[options.split()[0]], BUILDS[options]
    [result] = cabsig(f"build {options} --json --out", "new folder/out").records
    bitstream = Path(result["bitstream"])
    assert list(Path("new folder/out").iterdir()) == [bitstream]
    content = bitstream.read_bytes()
    assert content.index(sync) < content.index(chip) < 100
    assert len(content) > 100_000
    assert result["fmax_mhz"] >= result["clock_mhz"] == clock_mhz
    assert (result["lanes"], result["channels"]) == (lanes, channels)
    assert len(result["lane_cells"]) == result["lanes"]
    for kind in ("luts", "flip_flops"):
        assert result[kind] > sum(lane[kind] for lane in result["lane_cells"]) > 300
        assert result["blocks"]["device"][kind] == pytest.approx(result[kind], rel=0.25)
    assert result["logic_cells"] <= 1.03 * cells
    assert result["folded"] == ("alsen.filter" in result["program_words"]) == (channels == NARROW)

    text = cabsig(f"build {options} --out again").out
    assert f"{result['fmax_mhz']:.2f} MHz" in text
    assert re.search(
        rf"\n +voter +{result['blocks']['vital.receiver.redundant.voter']['luts']} ", text
    )


def test_bad_arguments_are_refused(cabsig):
    Path("file").write_text("mine")
    cabsig("build arty --out out").assert_refused("ulx3s or icebreaker")
    cabsig("build ulx3s --out out --alsen-decider best").assert_refused("'best'")
    cabsig("build ulx3s --out out --redundancy 3oo5").assert_refused("'3oo5'")
    cabsig("build ulx3s --out out --channels alsen,pzb").assert_refused("'pzb'")
    cabsig("build ulx3s --out out --sensor loop").assert_refused("'loop'")
    cabsig("build ulx3s --out . --tuning 16").assert_refused("cannot tune to SG 16")
    cabsig("build ulx3s --out . --tuning 3 --channels alsn").assert_refused("add alsen")
    cabsig("build ulx3s --out file").assert_refused("is a file")
    cabsig("build ulx3s --out file/below").assert_refused("file/below")
    assert list(Path().iterdir()) == [Path("file")]
    assert Path("file").read_text() == "mine"


@pytest.mark.slow
def test_without_the_fpga_extra_it_says_what_to_install_and_keeps_the_old_file(cabsig, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    old = Path("cabsig-ulx3s.bit")
    old.write_text("old")
    cabsig("build ulx3s --out .").assert_refused("cabsig[fpga]")
    assert list(Path().iterdir()) == [old]
    assert old.read_text() == "old"
