# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing where Ctrl-C may raise, so that it never lands in the saving of a result.

Inside `held`, a signal's Python handler still runs at once, but what it raises waits:

    with held():
        try:
            with allowed():
                work()
        finally:
            save()

Python runs handlers in the main thread alone, so in other threads all of this does nothing.
"""

from __future__ import annotations

import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any

ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
UNWINDING = 1  # seconds after one exception in which no other is raised

Handler = Callable[[int, "FrameType | None"], Any]


class _Skip(BaseException):
    """Leaves the work of `unless_signalled`."""


class _State:
    holding: bool | None = None  # None outside `held`
    waiting: BaseException | None = None
    raised: float | None = None  # when an exception last went through
    skip_from = math.inf
    count = latest = 0


_state = _State()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _is_unwinding() -> bool:
    """Code may swallow an exception, as a finalizer does, so one is not always enough."""
    if _state.raised is None:
        return False
    return time.monotonic() < _state.raised + UNWINDING or sys.exc_info()[1] is not None


def _raise_waiting() -> None:
    error, _state.waiting = _state.waiting, None
    if error is not None:
        _state.raised = time.monotonic()
        raise error


def _deferring(handler: Handler) -> Handler:
    def deferred(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as error:
            _state.count, _state.latest = _state.count + 1, number
            _state.waiting = _state.waiting or error.with_traceback(None)
        else:
            return
        if time.monotonic() >= _state.skip_from:
            _state.skip_from = math.inf
            raise _Skip
        if not _state.holding and not _is_unwinding():
            _raise_waiting()

    return deferred


class held:
    """What a handler raises in this block is raised at its end, unless another error ends it.

    Without `deliver` it is dropped instead. The outermost block may bring `handlers` of its own.
    """

    def __init__(self, deliver: bool = True, handlers: Mapping[Any, Handler] | None = None) -> None:
        self._deliver, self._handlers = deliver, handlers
        self._replaced: dict[int, tuple[Any, Handler]] = {}

    def __enter__(self) -> None:
        if not _in_main_thread():
            return
        self._outer = _state.holding
        if self._outer is None:
            _state.waiting = _state.raised = None
        try:
            _state.holding = True
            if self._outer is None:
                self._take_over()
        except BaseException:
            self.__exit__(BaseException)
            raise

    def _take_over(self) -> None:
        theirs = {number: signal.getsignal(number) for number in ENDINGS}
        for number, handler in (self._handlers or theirs).items():
            if callable(handler):
                ours = _deferring(handler)
                self._replaced[number] = theirs[number], ours
                signal.signal(number, ours)

    def __exit__(self, failed: object, *_: object) -> None:
        if not _in_main_thread():
            return
        try:
            for number, (theirs, ours) in reversed(self._replaced.items()):
                if signal.getsignal(number) is ours and theirs is not None:
                    signal.signal(number, theirs)
        finally:
            if not self._deliver:
                _state.waiting = None
            _state.holding = self._outer
        if not self._outer and not failed and not _is_unwinding():
            _raise_waiting()


class allowed:
    """Inside `held`: a handler's exception is raised at once, unless the last one still unwinds."""

    def __enter__(self) -> None:
        self._outer = _state.holding if _in_main_thread() else None
        if self._outer:
            _raise_waiting()
            _state.holding = False

    def __exit__(self, *_: object) -> None:
        if self._outer:
            _state.holding = True


def unless_signalled(work: Callable[[], object], grace: float = 0) -> bool:
    """Do work that can be spared. Return False if a signal, after `grace` seconds, cut it short."""
    if not _in_main_thread():
        work()
        return True
    with held():
        try:
            try:
                _state.skip_from = time.monotonic() + grace
                work()
            finally:
                _state.skip_from = math.inf
        except _Skip:
            return False
    return True


class Watch:
    """Tells of the signals that have come for this thread since it was made."""

    def __init__(self) -> None:
        self._before = _state.count if _in_main_thread() else math.inf

    def latest(self) -> int:
        """Return the number of the latest one, or 0."""
        return _state.latest if _state.count > self._before else 0


def run_to_end(top: Any) -> None:
    """Run a flowgraph. Its own `run` takes Ctrl-C for an end, and returns as if it had finished."""
    top.handle_sigint = False
    try:
        top.run()
    except BaseException:
        with held():
            top.stop()
            top.wait()
        raise
