"""Where a sweep's work runs. Each function yields the place and the result of each piece."""

import concurrent.futures
import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from typing import Any, TypeAlias

from waitline import progress
from waitline.errors import InputError
from waitline.sweeps.work import Work, perform, versions
from waitline.types import Json

Results: TypeAlias = Generator[tuple[int, Json], None, None]

_CONNECTING = 10  # seconds
_log = logging.getLogger("waitline")


def locally(works: Sequence[Work], workers: int | None) -> Results:
    """On every core by default. loky's workers, unlike Python's, do not run the main script."""
    from loky import ProcessPoolExecutor, cpu_count
    from loky.process_executor import TerminatedWorkerError

    count = min(workers or cpu_count(), len(works))
    if count < 2:
        yield from ((i, perform(work, versions())) for i, work in enumerate(works))
        return
    pool = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
    try:
        futures = {pool.submit(perform, work, versions()): i for i, work in enumerate(works)}
        for future in concurrent.futures.as_completed(futures):
            yield futures[future], future.result()
        pool.shutdown()
    except TerminatedWorkerError:
        raise InputError(
            "a worker was killed, perhaps for want of memory; run it again with fewer workers"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_cluster(works: Sequence[Work], address: str) -> Results:
    """Dask gives a dead worker's pieces to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask; install waitline[cluster]") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one with: dask scheduler"
        ) from None
    with contextlib.closing(client):
        if not client.nthreads():
            _log.info("waiting for a worker; start one with: dask worker %s", address)
        futures = client.map(_while_wanted, works, expected=versions(), pure=False)
        places = {future.key: i for i, future in enumerate(futures)}
        try:
            for future in dask.as_completed(futures, loop=client.loop):
                yield places[future.key], future.result()
        except concurrent.futures.CancelledError:
            raise InputError(
                f"the scheduler at {address} is gone; start it, and run this again"
            ) from None
        except (dask.KilledWorker, OSError, ImportError) as error:
            raise InputError(
                f"the cluster failed ({str(error) or type(error).__name__}); run this again"
            ) from None


def _while_wanted(work: Work, expected: str) -> Json:
    """Dask cannot stop a piece that has begun, so it stops itself once its sweep has gone."""
    from distributed import get_worker

    worker = get_worker()
    own = worker.state.tasks[worker.get_current_task()]

    def check() -> None:
        if own.state == "cancelled":
            raise concurrent.futures.CancelledError

    token = progress.checkpoint.set(check)
    try:
        return perform(work, expected)
    finally:
        progress.checkpoint.reset(token)
