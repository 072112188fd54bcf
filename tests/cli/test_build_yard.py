from pathlib import Path

import pytest

from tests.cli.test_build import ECP5_SYNC, VERIFY_LFE5U_25F


@pytest.mark.slow
@pytest.mark.evidence
def test_the_yards_bitstream_has_its_lanes_and_meets_timing(cabsig):
    [result] = cabsig("build ulx3s --design yard --json --out out").records
    assert list(Path("out").iterdir()) == [Path(result["bitstream"])]
    content = Path("out/cabsig-yard-ulx3s.bit").read_bytes()
    assert content.index(ECP5_SYNC) < content.index(VERIFY_LFE5U_25F) < 100
    assert len(content) > 100_000
    assert result["fmax_mhz"] >= result["clock_mhz"] == 25
    controllers = result["controllers"]
    assert {name: found["lanes"] for name, found in controllers.items()} == {
        "counter": 3,
        **dict.fromkeys(("circuits", "point0", "point1", "point2", "point3"), 2),
    }
    lanes = [lane for found in controllers.values() for lane in found["lane_cells"]]
    for kind in ("luts", "flip_flops"):
        assert result[kind] > sum(lane[kind] for lane in lanes)
        assert min(lane[kind] for lane in lanes) > 15

    text = cabsig("build ulx3s --design yard --out again").out
    assert "29 track circuits and 4 points" in text
    assert "point3 lane1" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("icebreaker --design yard", "build for the ulx3s"),
        ("ulx3s --design depot", "no design named 'depot'; choose receiver or yard"),
        ("ulx3s --design yard --redundancy 2oo3", "only the receiver takes --redundancy"),
        ("ulx3s --design yard --channels alsn --sensor coil", "--channels and --sensor"),
        ("ulx3s --design yard --no-transmitters", "--no-transmitters"),
    ],
)
def test_what_the_yard_cannot_have_is_refused(cabsig, words, cause):
    cabsig(f"build {words} --out out").assert_refused(cause)
    assert not list(Path().iterdir())
