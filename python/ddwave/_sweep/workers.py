# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: this machine's cores, or a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from typing import NamedTuple

PATIENCE = 10  # seconds, for a scheduler to answer and to have a worker


class Workers(NamedTuple):
    submit: Callable[..., Future]
    size: int


@contextlib.contextmanager
def local(count: int | None = None) -> Iterator[Workers]:
    """Start `count` processes, or one for each core. Call it before starting any thread."""
    count = count or len(os.sched_getaffinity(0))
    before = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _serve, (os.getpid(),))
    try:
        pool.submit(int).result()  # forks them all
        yield Workers(pool.submit, count)
    except BrokenExecutor:
        raise OSError("a worker process died; if memory ran out, lower --workers") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in set(multiprocessing.active_children()) - before:
            child.kill()  # a batch that nobody waits for may have minutes to go


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Connect to a Dask scheduler, whose workers must have this package."""
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask; install python3-distributed") from None
    for name in ("distributed", "distributed.client"):  # a lost cluster is reported in one line
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        scheme, _ = distributed.comm.parse_address(address)
        distributed.comm.registry.get_backend(scheme)  # a client that fails on this never closes
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address!r} ({error}); give it as tcp://HOST:PORT"
        ) from None
    with client:
        deadline = time.monotonic() + PATIENCE
        while not (count := sum(client.nthreads().values())):
            if time.monotonic() > deadline:
                raise ValueError(f"the scheduler has no workers; start some: dask worker {address}")
            time.sleep(0.1)
        try:
            client.run(exec, f"import {__name__}")
        except ImportError as error:
            raise ValueError(f"a Dask worker lacks gr-ddwave ({error}); install it there") from None
        try:
            # Not get_executor(): it logs a traceback when a task ends as it is cancelled.
            yield Workers(functools.partial(client.submit, pure=False), count)
        except (CancelledError, distributed.KilledWorker) as error:
            raise OSError(f"the Dask cluster at {address} gave up a task: {error!r}") from None
