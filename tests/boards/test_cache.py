import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cabsig.boards.build.cache import cached_build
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
