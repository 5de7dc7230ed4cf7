# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard output and error when they are full, or have lost their reader as with `| head`."""

from __future__ import annotations

import contextlib
import ctypes
import os
import select
import signal
import sys
from collections.abc import Iterator
from typing import Any

from .._files import naming

READER_LEFT = 128 + signal.SIGPIPE  # the status of a program that the signal ended


def tell(text: str, end: str = "\n") -> None:
    """Write to standard error. If that is closed or full, the work must go on all the same."""
    with contextlib.suppress(OSError):
        print(text, end=end, file=sys.stderr, flush=True)


def flush_c() -> None:
    """gr-iio prints an O or a U for a fault, which C would keep until the process ends."""
    ctypes.CDLL(None).fflush(None)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Drop what libraries write to standard output."""
    with open(os.dup(1), "wb") as real, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            flush_c()
            os.dup2(real.fileno(), 1)


class _Named:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with naming("standard output"):
            return self._stream.write(text)

    def flush(self) -> None:
        with naming("standard output"):
            self._stream.flush()


def named_output() -> contextlib.AbstractContextManager[Any]:
    """Have the errors of standard output say whose they are."""
    return contextlib.redirect_stdout(sys.stdout and _Named(sys.stdout))


def reader_left(error: BaseException) -> bool:
    """Return whether `error` is a broken pipe on a standard stream, and not on some other file."""
    if not isinstance(error.__cause__ or error, BrokenPipeError):
        return False
    streams = select.poll()
    for descriptor in (1, 2):
        streams.register(descriptor, 0)
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in streams.poll(0))


def flush() -> None:
    """Write what is buffered. If that fails, drop it, or Python would complain as it exits."""
    failure = None
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError as error:
            if stream is sys.stdout:
                failure = error
            # The descriptor comes back, so that `reader_left` can still look at it.
            descriptor = stream.fileno()
            with open(os.dup(descriptor), "wb") as real, open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), descriptor)
                stream.flush()
                os.dup2(real.fileno(), descriptor)
    if failure:
        raise failure
