# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a test: counting until it ends, and showing the table on the way."""

from __future__ import annotations

import time
from typing import Any

from .._io.monitor import Monitor, Progress
from .._session.ending import LINGER, end_copies
from .._session.listening.opening import open_tuned_source, start_listening
from .._session.listening.session import ReceiveSession
from .._session.settings import ReceiveSettings
from .count import Count
from .score import Figures
from .table import as_text, save

SAVE_PERIOD = 1  # seconds; a process that is killed leaves figures no older than this


def receive_test(settings: ReceiveSettings, csv: str | None, monitor: Monitor) -> list[Figures]:
    """Return a row for each waveform."""
    with monitor.job() as stack:
        end, link = open_tuned_source(settings, [csv], monitor, stack)
        test = _Test(Count(link, monitor.warn_once), csv, monitor)
        session = start_listening(settings, end, link, monitor, stack, test.take)
        session.run(lambda: test.listen(session, settings), lambda: _drain(session))
        rows = test.count.rows(session.flowgraph.receiver.nitems_read(0))
        if csv:
            stack.attempt(lambda: save(rows, csv, last=True))
        monitor.result(as_text(rows) * bool(rows))
        session.summarize()
        if not rows:
            monitor.warn(session.why_nothing("no packet was part of a test"))
        return rows


class _Test:
    def __init__(self, count: Count, csv: str | None, monitor: Monitor) -> None:
        self.count, self._csv, self._monitor = count, csv, monitor
        self._heard = self._saved = time.monotonic()

    def take(self, symbols: Any) -> None:
        if self.count.take(symbols):
            self._heard = time.monotonic()

    def listen(self, session: ReceiveSession, settings: ReceiveSettings) -> None:
        while session.flowgraph.running and not self._monitor.stopping():
            busy = _drain(session)
            self._monitor.status(lambda: Progress(0, None, as_text(self.count.rows())))
            if self._csv and time.monotonic() > self._saved + SAVE_PERIOD:
                save(self.count.rows(), self._csv, last=False)
                self._saved = time.monotonic()
            if not busy and session.end.endless and self._is_over(settings):
                return
            if not busy:
                session.idle()

    def _is_over(self, settings: ReceiveSettings) -> bool:
        quiet = time.monotonic() - self._heard
        if self.count.closings and settings.kind != "file":  # a pipe is read to its end
            # A ZeroMQ sender can end only once all is taken.
            taken = self.count.closings >= end_copies(settings.kind)
            return settings.kind != "zmq" or taken or quiet > LINGER
        if settings.timeout and quiet > settings.timeout:
            self._monitor.warn(f"nothing new came for {settings.timeout:g} s")
            return True
        return False


def _drain(session: ReceiveSession) -> bool:
    busy = False
    for meta, payload in session.flowgraph.bursts():
        busy = True
        session.note(meta, payload, None)
    session.settle(busy)
    return busy
