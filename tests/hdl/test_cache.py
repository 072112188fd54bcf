import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cabsig.hdl.cache import cached_build, cached_text
from cabsig.hdl.dsp.fir import BlockAverage
from cabsig.hdl.export import verilog
from cabsig.models.errors import CabsigError


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CABSIG_CACHE", str(tmp_path / "a cache"))


def test_builds_once_for_each_set_of_inputs():
    built = []
    requests = [("x", ["a", "b"]), ("x", ["ab"]), ("y", ["a", "b"])]
    folders = [cached_build(kind, inputs, built.append) for kind, inputs in requests * 2]
    assert len(set(built)) == 3
    assert folders == built * 2


def test_failed_build_is_done_again_in_a_clean_folder():
    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_build("x", [], fail)
    folder = cached_build("x", [], lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.glob("[!.]*")] == ["whole"]


def test_rivals_wait_for_one_build():
    built = []

    def build(folder):
        time.sleep(0.1)
        built.append(folder)

    with ThreadPoolExecutor(4) as pool:
        finished = pool.map(lambda _: cached_build("x", [], build) in built, range(4))
    assert list(finished) == [True] * 4
    assert len(built) == 1


def test_unusable_cache_names_the_way_out(tmp_path):
    (tmp_path / "a cache").touch()
    with pytest.raises(CabsigError, match="set CABSIG_CACHE"):
        cached_build("x", [], print)


def test_a_text_is_made_once_for_each_set_of_inputs():
    texts = iter(["один", "two"])
    given = [cached_text("x", [key], texts.__next__) for key in "abab"]
    assert given == ["один", "two"] * 2


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:12] + b"?" + b[13:]]
)
def test_a_damaged_text_is_made_again(tmp_path, damage):
    cached_text("x", [], lambda: "first")
    (file,) = tmp_path.glob("*/x/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [cached_text("x", [], text.strip) for text in ("second", "third")] == ["second"] * 2


def test_a_failure_to_make_a_text_is_not_kept():
    with pytest.raises(StopIteration):
        cached_text("x", [], iter([]).__next__)
    assert cached_text("x", [], lambda: "made") == "made"


def test_a_text_needs_no_cache(tmp_path):
    (tmp_path / "a cache").touch()
    assert [cached_text("x", [], text.strip) for text in "ab"] == ["a", "b"]


def test_yosys_runs_again_only_for_another_design_or_version(monkeypatch):
    runs, yosys = [], verilog._yosys
    monkeypatch.setattr(verilog, "_yosys", lambda *given: runs.append(1) or yosys(*given))
    first, again, other = (verilog.to_verilog(BlockAverage(n), "top") for n in (2, 2, 4))
    assert first == again != other
    assert len(runs) == 2
    monkeypatch.setattr(verilog, "version", lambda _: "99")
    verilog.to_verilog(BlockAverage(2), "top")
    assert len(runs) == 3
