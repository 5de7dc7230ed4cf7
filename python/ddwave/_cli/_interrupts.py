# SPDX-License-Identifier: GPL-3.0-or-later
"""What SIGINT, SIGTERM and SIGHUP do to a command: all three are Ctrl-C."""

from __future__ import annotations

import contextlib
import os
import signal
import sys

from .._signals import ENDINGS, Handler

ANSWERS = ("stopping", "still stopping; what there is so far is being saved")


def handlers() -> dict[int, Handler]:
    """Return the handlers for one command. They answer at once, and `held` decides the rest."""
    answers, process = iter(ANSWERS), os.getpid()

    def handle(*_: object) -> None:
        # A forked worker has this handler for a moment. `print` cannot interrupt itself.
        if os.getpid() == process and (answer := next(answers, None)):
            with contextlib.suppress(OSError, ValueError):
                erase = "\r\x1b[J" * sys.stderr.isatty()
                os.write(sys.stderr.fileno(), f"{erase}ddwave: {answer}\n".encode())
        raise KeyboardInterrupt

    under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return {number: handle for number in ENDINGS if not (under_nohup and number == signal.SIGHUP)}


def ignore() -> None:
    for number in ENDINGS:
        signal.signal(number, signal.SIG_IGN)
