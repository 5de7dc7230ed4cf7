# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from .._cores import usable_cores
from . import cluster

# What forked workers find in their memory, by the id that it has in their parent.
_INHERITED: dict[int, Callable[..., Any]] = {}


class Inherited(NamedTuple):
    """Stands for a function that workers already have. It may be large, or have no pickle."""

    key: int

    def __call__(self, *args: Any) -> Any:
        return _INHERITED[self.key](*args)


@contextlib.contextmanager
def inherited(function: Callable[..., Any]) -> Iterator[Inherited]:
    """Leave a function to the workers that start on this machine from now on."""
    _INHERITED[id(function)] = function
    try:
        yield Inherited(id(function))
    finally:
        del _INHERITED[id(function)]


class Workers(NamedTuple):
    submit: Callable[..., Any]  # which returns a future
    size: int


def start(count: int | None, scheduler: str | None) -> contextlib.AbstractContextManager[Workers]:
    """Return a cluster's workers, or `count` processes. With 0, trials run in this one."""
    if scheduler is not None:
        return _on_cluster(scheduler)
    if count == 0 or multiprocessing.current_process().daemon:  # a daemon may have no children
        return contextlib.nullcontext(Workers(_Deferred, 1))
    return local(count)


@contextlib.contextmanager
def _on_cluster(address: str) -> Iterator[Workers]:
    with cluster.connect(address) as (submit, size):
        yield Workers(submit, size)


class _Deferred(Future):
    """A task that runs when its result is asked for, in the thread that asks."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        super().__init__()
        self._task = functools.partial(function, *args)

    def result(self, timeout: float | None = None) -> Any:
        return self._task()


@contextlib.contextmanager
def local(count: int | None = None) -> Iterator[Workers]:
    """Start `count` processes, or one for each core. Call it before starting any thread.

    Leaving kills them, since a batch that nobody waits for may have minutes to go. That can hang
    a ProcessPoolExecutor, whose workers share one queue, so here each has a pipe of its own.
    """
    count = count or usable_cores()
    context = multiprocessing.get_context("fork")
    idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()
    threads, children = ThreadPoolExecutor(count), []
    with contextlib.ExitStack() as pipes:
        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                idle.put(pipes.enter_context(ours))
                with theirs:
                    child = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
                    child.start()
                    children.append(child)
            yield Workers(lambda *task: threads.submit(_call, idle, *task), count)
        finally:
            for child in children:
                child.kill()
            threads.shutdown(cancel_futures=True)
            for child in children:
                child.join()


def _call(idle: queue.SimpleQueue[Connection], function: Callable[..., Any], *args: Any) -> Any:
    """Run the function in a worker that is free."""
    pipe = idle.get()
    try:
        # After a failed send(), Python 3.13 prints a complaint about that call's own buffer.
        pipe.send_bytes(pickle.dumps((function, args)))
        result, error = pipe.recv()
    except (EOFError, OSError):
        raise OSError("a worker process died; if memory ran out, lower --workers") from None
    finally:
        idle.put(pipe)
    if error is not None:
        raise error
    return result


def _serve(pipe: Connection, parent: int) -> None:
    """Answer calls, leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()
    while True:
        function, args = pipe.recv()
        try:
            pipe.send((function(*args), None))
        except Exception as error:
            pipe.send((None, _portable(error)))


def _portable(error: Exception) -> Exception:
    """A user's detector may raise an error that no pickle brings back."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
