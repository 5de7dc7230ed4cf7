# SPDX-License-Identifier: GPL-3.0-or-later
"""Whoever waits for a flowgraph: what they are told, and whether they want it to stop."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from .._cleanup import Cleanup
from .._messages import LOG, Warn, log_warning
from .._signals import Watch, allowed, held

PERIOD = 0.2  # seconds from one report of progress to the next
MOST_WARNINGS = 100  # different ones, since packets from the air can word them anew for ever

OnProgress = Callable[[int, "int | None"], object]


class Progress(NamedTuple):
    done: int  # bytes
    size: int | None  # None while it is not known
    line: str  # for a person to read


class Monitor:
    """A Python caller, who is told through `logging`. The commands have a subclass."""

    def __init__(
        self,
        warn: Warn = log_warning,
        progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress={progress!r} must be a function of (done, size)")
        if stop is not None and not hasattr(stop, "is_set"):
            raise TypeError(f"stop={stop!r} must be a threading.Event")
        self.warn = warn
        self.letters: Counter[bytes] = Counter()  # gr-soapy's faults, where they can be read
        self.stdout: int | None = None  # the descriptor that "-" stands for
        self._progress, self._stop = progress, stop
        self._said: set[str] = set()
        self._period, self._shown = PERIOD, time.monotonic()
        self._signals, self._opening = Watch(), ExitStack()

    @contextmanager
    def job(self) -> Iterator[Cleanup]:
        """Give the stack on which a job opens its ends and its outputs.

        Until `opened`, Ctrl-C raises at once. After that it only sets `stopping`, and is raised
        when the stack has closed.
        """
        with held(), Cleanup(self.warn) as stack, self._opening:
            self._opening.enter_context(allowed())
            yield stack

    def stopping(self) -> bool:
        asked = self._stop is not None and self._stop.is_set()
        return asked or self._signals.latest() > 0

    def opened(self) -> None:
        """Everything is open. From here on, whatever waits also asks `stopping`."""
        self._opening.close()

    def note(self, text: str) -> None:
        """Say something that is no fault."""
        LOG.info(text)

    def remark(self, text: str) -> None:
        """Say something that is unusual, but no fault."""
        self.note(text)

    def shortfall(self, text: str) -> None:
        """Say that a result is incomplete. A caller who gets KeyboardInterrupt needs no warning."""
        (self.note if self._signals.latest() else self.warn)(text)

    def result(self, text: str) -> None:
        """Hand over what is to be shown at the end, even if closing the job fails."""

    def warn_once(self, text: str) -> None:
        if text not in self._said and len(self._said) < MOST_WARNINGS:
            self._said.add(text)
            self.warn(text)

    def status(self, progress: Callable[[], Progress], last: bool = False) -> None:
        """Report the progress, if it is time or if this is the `last` chance."""
        if self._progress and (last or self._is_due()):
            self._progress(*progress()[:2])

    def _is_due(self) -> bool:
        if time.monotonic() < self._shown + self._period:
            return False
        self._shown = time.monotonic()
        return True
