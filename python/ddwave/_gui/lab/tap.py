# SPDX-License-Identifier: GPL-3.0-or-later
"""The end of the lab's flowgraph, where another thread picks up the samples."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

MOST_KEPT = 2**23  # samples

_REPORTS = pmt.intern("reports")


class Tap(gr.sync_block):
    """Keeps the samples, and a receiver's reports, that have come since `clear`."""

    def __init__(self) -> None:
        super().__init__("tap", [np.complex64], None)
        self.first = self.end = 0  # where the kept samples lie in the stream
        self.reports: deque[Any] = deque(maxlen=64)
        self._chunks: deque[NDArray[np.complex64]] = deque()
        self._news = threading.Condition()
        self.message_port_register_in(_REPORTS)
        self.set_msg_handler(_REPORTS, self._on_report)

    def work(self, inputs: Any, _: Any) -> int:
        with self._news:
            self._chunks.append(inputs[0].copy())
            self.end += len(inputs[0])
            while self.end - self.first > MOST_KEPT:
                self.first += len(self._chunks.popleft())
            self._news.notify_all()
        return len(inputs[0])

    def _on_report(self, report: Any) -> None:
        with self._news:
            self.reports.append(report)
            self._news.notify_all()

    def clear(self) -> None:
        with self._news:
            self._chunks.clear()
            self.reports.clear()
            self.first = self.end

    def wait_for(self, found: Callable[[], Any], seconds: float) -> Any:
        """Return the first true result of `found`, or its last. Nothing changes while it looks."""
        with self._news:
            return self._news.wait_for(found, seconds)

    def samples(self, first: int, end: int) -> NDArray[np.complex64]:
        """Return as much of this stretch of the stream as is kept."""
        with self._news:
            at, chunks = self.first, list(self._chunks)
        parts = [np.empty(0, np.complex64)]
        for chunk in chunks:
            if at < end and at + chunk.size > first:
                parts.append(chunk[max(first - at, 0) : end - at])
            at += chunk.size
        return np.concatenate(parts)
