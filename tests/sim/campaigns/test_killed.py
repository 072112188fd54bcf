"""Real commands, with the command itself or one of a cluster's workers killed at work."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from cabsig.hdl.cache import cache_root

pytestmark = pytest.mark.evidence

COMMANDS = {
    "sweep": "sweep --channels cdma --against noise --values 11,12 --receivers default --runs 250",
    "faults": "faults --channels alsen --redundancy 1oo1 --count 100",
}
TIMEOUT_SECONDS = 600


@pytest.fixture(scope="module", params=COMMANDS)
def campaign(request):
    """A command, and what it prints when one worker is left alone with it."""
    script = Path(sys.executable).with_name("cabsig")
    command = [script, *COMMANDS[request.param].split(), "--seed", "5", "--json"]
    alone = subprocess.run([*command, "--jobs", "1"], capture_output=True, text=True, check=True)
    assert alone.stdout
    return command, alone.stdout


@pytest.fixture
def start(campaign, tmp_path):
    """Starts the command with journals of its own, but everyone's builds."""
    for built in cache_root().iterdir():
        if built.name != "campaigns":
            (tmp_path / built.name).symlink_to(built)
    started = []

    def start(*options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {"CABSIG_CACHE": str(tmp_path)}
        started.append(subprocess.Popen([*campaign[0], *options], env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()


def wait_for(found, process):
    """What `found` first gives, while the process is still running."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (result := found()):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def busy_workers(cluster):
    states = cluster.scheduler.workers
    return [nanny for nanny in cluster.workers.values() if states[nanny.worker_address].processing]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_killed_command_goes_on_and_prints_the_same(campaign, start, tmp_path):
    first = start("--jobs", "2")
    wait_for(
        lambda: any(log.read_bytes().count(b"\n") > 1 for log in tmp_path.glob("campaigns/*")),
        first,
    )
    workers = psutil.Process(first.pid).children(recursive=True)
    first.kill()
    # Workers share its pipes, so this returns only once they have closed them too.
    first.communicate(timeout=TIMEOUT_SECONDS)

    out, err = start("--jobs", "2").communicate(timeout=TIMEOUT_SECONDS)
    assert "going on with an unfinished campaign" in err
    assert out == campaign[1]
    assert all(map(has_ended, workers))
    assert not list(tmp_path.glob("campaigns/*"))


def test_a_cluster_prints_the_same_with_a_worker_killed(campaign, start):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        cluster.wait_for_workers(2)
        command = start("--scheduler", cluster.scheduler_address)
        victim, *_ = wait_for(lambda: busy_workers(cluster), command)
        psutil.Process(victim.pid).kill()
        out, err = command.communicate(timeout=TIMEOUT_SECONDS)
    assert (command.returncode, out) == (0, campaign[1]), err
