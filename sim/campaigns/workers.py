"""Where a campaign's tasks run: on this machine's cores, or on a Dask cluster."""

import logging
import multiprocessing
import os
import pkgutil
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from cabsig.models.errors import CabsigError
from cabsig.sim.engines import cores

_CONNECT_SECONDS = 10


@dataclass(frozen=True, kw_only=True)
class Workers:
    """A pool of workers: `jobs` of them, by default one a core, or a Dask `scheduler`'s.

    `threads` is for work that lets go of the interpreter's lock.
    """

    jobs: int | None = None
    scheduler: str | None = None
    threads: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise CabsigError("--jobs is for this machine's cores, and cannot go with --scheduler")

    def open(self) -> AbstractContextManager[Executor]:
        if self.scheduler is not None:
            return _cluster(self.scheduler)
        jobs = self.jobs or cores()
        if self.threads or jobs == 1:
            return _local(ThreadPoolExecutor(jobs))
        context = multiprocessing.get_context("spawn")
        return _local(ProcessPoolExecutor(jobs, context, _follow_parent))


@contextmanager
def _local(executor: Executor) -> Iterator[Executor]:
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leaves Ctrl-C to the parent, and ends when it does: a killed pool leaves workers waiting."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise CabsigError("--scheduler needs Dask: pip install 'cabsig[cluster]'") from error
    try:
        get_address_host_port(address)
    except ValueError as error:
        raise CabsigError(
            f"--scheduler needs an address such as tcp://host:8786, not {address!r}"
        ) from error
    # Its client logs a traceback for each failure that is also raised, and is worded here.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise CabsigError(f"--scheduler {address}: no Dask scheduler there ({error})") from error
    with client:
        try:
            # A worker that cannot import a task dies of it, and the task waits for another.
            for run in client.run_on_scheduler, client.run:
                run(pkgutil.resolve_name, f"{__name__}:__name__")
        except ImportError as error:
            raise CabsigError(
                f"--scheduler {address}: install cabsig on the scheduler and every worker ({error})"
            ) from error
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise CabsigError(
                f"--scheduler {address}: the cluster was lost, or its workers keep dying; "
                "the same command goes on from here"
            ) from error
