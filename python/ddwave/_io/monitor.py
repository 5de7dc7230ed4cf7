# SPDX-License-Identifier: GPL-3.0-or-later
"""Whoever waits for a flowgraph: what they are told, and whether they want it to stop."""

from __future__ import annotations

import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from .._messages import LOG, Warn, log_warning

PERIOD = 0.2  # seconds from one report of progress to the next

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
        self._progress, self._stop, self._interrupted = progress, stop, False
        self._said: set[str] = set()
        self._period, self._shown = PERIOD, time.monotonic()

    def stopping(self) -> bool:
        return self._interrupted or (self._stop is not None and self._stop.is_set())

    def interrupt(self) -> None:
        self._interrupted = True

    def opened(self) -> None:
        """Everything is open. From here on, whatever waits also asks `stopping`."""

    def note(self, text: str) -> None:
        """Say something that is no fault."""
        LOG.info(text)

    def remark(self, text: str) -> None:
        """Say something that is unusual, but no fault."""
        self.note(text)

    def warn_once(self, text: str) -> None:
        if text not in self._said:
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
