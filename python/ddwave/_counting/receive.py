# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a test: counting until it ends, and showing the table on the way."""

from __future__ import annotations

import time

from .._io.endpoint import Endpoint
from .._io.monitor import Monitor, Progress
from .._link.link import Link
from .._messages import counted
from .._session.ending import LINGER, end_copies
from .._session.listening.opening import open_tuned_source, start_listening
from .._session.listening.session import ReceiveSession
from .._session.settings import ReceiveSettings
from .burst import FOREIGN, Burst
from .count import Count
from .hearing import Hearing
from .hints import Hints
from .score import Figures
from .table import as_text, save

SAVE_PERIOD = 1  # seconds; a process that is killed leaves figures no older than this
QUIET = 3  # seconds without a burst of the test, after which the live table says so


def receive_test(settings: ReceiveSettings, csv: str | None, monitor: Monitor) -> list[Figures]:
    """Return a row for each waveform."""
    with monitor.job() as stack:
        end, link = open_tuned_source(settings, [csv], monitor, stack)
        test = _Test(end, link, csv, monitor)
        session = start_listening(settings, end, link, monitor, stack, test.hearing.on_symbols)
        test.count.log = session.log if settings.log else None
        session.run(lambda: test.listen(session, settings), lambda: test.hearing.drain(session))
        stack.attempt(test.hearing.flush)
        stack.attempt(lambda: test.count.finish(test.listened(session)))
        rows = test.count.rows()
        if csv:
            stack.attempt(lambda: save(rows, csv, last=True))
        monitor.result(as_text(rows) * bool(rows))
        session.summarize()
        if not rows:
            monitor.warn(session.why_nothing("no packet was part of a test"))
        test.explain(rows)
        return rows


class _Test:
    def __init__(self, end: Endpoint, link: Link, csv: str | None, monitor: Monitor) -> None:
        self._scale, self._csv, self._monitor = float(end.band.ratio(end.samp_rate)), csv, monitor
        self.count, self._hints = Count(end.samp_rate), Hints()
        self._is_live = end.endless
        self.hearing = Hearing(link, self._scale, self._take)
        self._heard = self._saved = time.monotonic()

    def _take(self, burst: Burst) -> None:
        self.count.take(burst)
        self._hints.add(burst)
        if burst.trusted or (burst.mode and burst.entry["status"] != "ok"):
            self._heard = time.monotonic()
        elif burst.entry["status"] == "ok":
            self._monitor.warn_once(FOREIGN)

    def listened(self, session: ReceiveSession) -> int:
        """Return how many of the source's samples the receiver has had."""
        return round(session.flowgraph.receiver.nitems_read(0) * self._scale)

    def explain(self, rows: list[Figures]) -> None:
        if self.count.strays and rows:
            self._monitor.warn(
                f"left out {counted(self.count.strays, 'burst')} that the test did not send"
            )
        for hint in self._hints.at_end(rows, self.count.tail):
            self._monitor.warn(hint)

    def _status(self) -> Progress:
        rows, quiet = self.count.rows(), time.monotonic() - self._heard
        lines = [as_text(rows), self._hints.carrier(rows)]
        if quiet > QUIET and self._is_live:
            lines.append(f"nothing of a test has been heard for {quiet:.0f} s")
        return Progress(0, None, "\n".join(filter(None, lines)))

    def listen(self, session: ReceiveSession, settings: ReceiveSettings) -> None:
        while session.flowgraph.running and not self._monitor.stopping():
            busy = self.hearing.drain(session)
            self._monitor.status(self._status)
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
