# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import collections
import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Protocol, cast

from .._cores import usable_cores
from .._signals import held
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


class Task(Protocol):
    """A submitted call. Once it is cancelled, its result is not asked for."""

    def result(self) -> Any: ...

    def cancel(self) -> None: ...


class Workers(NamedTuple):
    submit: Callable[..., Task]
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


class _Deferred:
    """A task that runs when its result is asked for, in the thread that asks."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._task = functools.partial(function, *args)

    def result(self) -> Any:
        return self._task()

    def cancel(self) -> None:
        """Nothing has started, so nothing need stop."""


@contextlib.contextmanager
def local(count: int | None = None) -> Iterator[Workers]:
    """Start `count` processes, or one for each core. Call it before starting any thread.

    Leaving kills them, since a batch that nobody waits for may have minutes to go. That can hang
    a ProcessPoolExecutor, whose workers share one queue, so here each has a pipe of its own.
    """
    count = count or usable_cores()
    context = multiprocessing.get_context("fork")
    pool, children = _Pool(), []
    with contextlib.ExitStack() as pipes:
        try:
            for _ in range(count):
                ours, theirs = context.Pipe()
                pool.idle.append(pipes.enter_context(ours))
                with held(), theirs:
                    child = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
                    child.start()
                    children.append(child)
            yield Workers(pool.submit, count)
        finally:
            for child in children:
                child.kill()
            for child in children:
                child.join()


class _Pool:
    """Hands calls to free workers, from the caller's thread.

    It has no thread and no lock: Ctrl-C can leave a lock held, and leaving would then never end.
    """

    def __init__(self) -> None:
        self.idle: list[Connection] = []
        self.waiting: collections.deque[_Call] = collections.deque()
        self._busy: dict[Connection, _Call] = {}

    def submit(self, function: Callable[..., Any], *args: Any) -> _Call:
        call = _Call(self, pickle.dumps((function, args)))
        self.waiting.append(call)
        self._hand_out()
        return call

    def collect(self) -> None:
        """Wait until a worker answers or dies."""
        for pipe in cast(list[Connection], wait(list(self._busy))):
            call = self._busy.pop(pipe)
            try:
                call.answer = pipe.recv()
            except (EOFError, OSError):
                died = OSError("a worker process died; if memory ran out, lower --workers")
                call.answer = None, died
            self.idle.append(pipe)
        self._hand_out()

    def _hand_out(self) -> None:
        while self.idle and self.waiting:
            pipe, call = self.idle.pop(), self.waiting.popleft()
            self._busy[pipe] = call
            with contextlib.suppress(OSError):  # collect() finds that the worker is dead
                pipe.send_bytes(call.message)


class _Call:
    def __init__(self, pool: _Pool, message: bytes) -> None:
        self._pool, self.message = pool, message
        self.answer: tuple[Any, Exception | None] | None = None

    def cancel(self) -> None:
        if self in self._pool.waiting:
            self._pool.waiting.remove(self)

    def result(self) -> Any:
        while self.answer is None:
            self._pool.collect()
        result, error = self.answer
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
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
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
