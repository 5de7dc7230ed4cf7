# SPDX-License-Identifier: GPL-3.0-or-later
"""Ending quietly when standard output or error has lost its reader, as in `ddwave demo | head`."""

from __future__ import annotations

import os
import select
import signal
import sys

READER_LEFT = 128 + signal.SIGPIPE  # the status of a program that the signal ended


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
            failure = failure or error
            # The descriptor comes back, so that `reader_left` can still look at it.
            descriptor = stream.fileno()
            with open(os.dup(descriptor), "wb") as real, open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), descriptor)
                stream.flush()
                os.dup2(real.fileno(), descriptor)
    if failure:
        raise failure
