# SPDX-License-Identifier: GPL-3.0-or-later
"""A Dask cluster, whose workers must run the same code and must not all vanish."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import hashlib
import logging
import pathlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from .._build import VERSION
from .._doctor.system import package_names
from .._messages import printable

PATIENCE = 10  # seconds, for a scheduler to answer and to have a worker
# The code that a trial runs
MEASURING = (
    "_channel/*.py",
    "_design/pilot_plan.py",
    "_link/*.py",
    "_statistics.py",
    "_sweep/*.py",
    "_waveform/*.py",
)
# What a worker of any release can evaluate, since an old one lacks this module.
ASK_VERSION = "__import__('gnuradio.ddwave', fromlist=['']).__version__"
ASK_IDENTITY = f"__import__('{__name__}', fromlist=['']).identity()"


@functools.cache
def identity() -> str:
    """Return the version, and a digest of the code, which tells apart checkouts of one version."""
    package, digest = pathlib.Path(__file__).parents[1], hashlib.sha256()
    for pattern in MEASURING:
        for source in sorted(package.glob(pattern)):
            digest.update(source.read_bytes())
    return f"{VERSION} ({digest.hexdigest()[:8]})"


def _require_same(ours: str, theirs: str) -> None:
    if theirs != ours:
        raise ValueError(
            f"a Dask worker runs gr-ddwave {printable(str(theirs))}, and this is {ours}; "
            "install the same version there, and start the worker again"
        )


def _checked(ours: str, function: Callable[..., Any], *args: Any) -> Any:
    """Run a task on a worker, which may have joined after the others were asked."""
    _require_same(ours, identity())
    return function(*args)


class _Task:
    """A future that does not wait for ever on a cluster without workers."""

    def __init__(self, client: Any, *task: Any) -> None:
        self._client = client
        # Not get_executor(): it logs a traceback when a task ends as it is cancelled.
        self._future = client.submit(_checked, identity(), *task, pure=False)

    def cancel(self) -> None:
        self._future.cancel()

    def result(self) -> Any:
        seen = time.monotonic()
        while True:
            try:
                return self._future.result(timeout=PATIENCE / 10)
            except (TimeoutError, asyncio.TimeoutError):
                if self._future.status == "error":  # the task's own
                    raise
            except ImportError as error:
                raise ValueError(
                    f"a Dask worker lacks this version of gr-ddwave ({error})"
                ) from None
            if self._client.nthreads():
                seen = time.monotonic()
            elif time.monotonic() > seen + PATIENCE:
                raise OSError(
                    f"the Dask cluster has had no workers for {PATIENCE:g} s; "
                    "see their logs, and start them again"
                )


def _check_workers(client: Any) -> None:
    try:
        versions = client.run(eval, ASK_VERSION, {})
    except ImportError as error:
        raise ValueError(f"a Dask worker lacks gr-ddwave ({error}); install it there") from None
    try:
        versions = client.run(eval, ASK_IDENTITY, {})
    except ImportError:
        versions = {worker: f"{version} (older)" for worker, version in versions.items()}
    for version in versions.values():
        _require_same(identity(), version)


@contextlib.contextmanager
def connect(address: str) -> Iterator[tuple[Callable[..., _Task], int]]:
    """Give the function that submits a task, and the number of the workers' threads."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            f"--scheduler needs Dask; install {package_names('python3-distributed')}"
        ) from None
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
        _check_workers(client)
        try:
            yield functools.partial(_Task, client), count
        except (CancelledError, distributed.KilledWorker) as error:
            raise OSError(f"the Dask cluster at {address} gave up a task: {error!r}") from None
