# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring only now and then, where the status line is all that reads the figures."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

REST, LEAST_REST = 20, 0.2  # times as long as it last measured; seconds


class Sparing:
    """Measuring can take a hundred times as long as decoding, and a file should not wait for it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began: float | None = clock()  # None while it rests
        self._due = 0.0

    def update(self, receiver: Any, measured: bool) -> None:
        """Call it for each good packet. The receiver may be many packets ahead."""
        now = self._clock()
        if measured and self._began is not None:
            receiver.set_measure(False)
            self._due = now + max(REST * min(now - self._began, 1), LEAST_REST)
            self._began = None
        elif self._began is None and now >= self._due:
            receiver.set_measure(True)
            self._began = now
