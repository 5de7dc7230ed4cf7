# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking a file's packets, knowing when to end, and saying how it went."""

from __future__ import annotations

import itertools
import time
from typing import IO

from .._io.monitor import Monitor, Progress
from .._io.sockets import ZMQ_END_COPIES
from .._messages import counted, si
from .._session.ending import LINGER
from .._session.listening.session import ReceiveSession
from .._session.reporting.packet_stats import Contents
from .._session.settings import ReceiveSettings
from .assembly import Assembly, Incoming, TooLargeError
from .pieces import DATA, END, Piece, unpack
from .results import Received

AFTER_END = 5  # seconds of silence, once a sender has ended, that mean it will not repeat
MOST_RANGES = 100


class FileReceiver:
    def __init__(
        self,
        settings: ReceiveSettings,
        monitor: Monitor,
        session: ReceiveSession,
        assembly: Assembly,
        pipe: IO[bytes] | None,
    ) -> None:
        self._timeout, self._kind = settings.timeout, settings.kind
        self._monitor, self._assembly, self._pipe = monitor, assembly, pipe
        self._session, self._stats, self.flowgraph = session, session.stats, session.flowgraph
        self._heard = self._news = time.monotonic()
        self._refusal = ""
        self._ends = 0  # end packets since the latest data

    def listen(self) -> None:
        live = self._kind != "file"
        while self.flowgraph.running and not self._monitor.stopping():
            busy = self.take()
            self._monitor.status(self._status)
            if live and self._assembly.whole:
                if self._kind == "zmq":
                    self._linger()
                return
            if not busy and self._given_up(live):
                return
            if not busy:
                self._session.idle()

    def report(self, saved: str | None) -> Received:
        if not self._session.has_failed:
            self._monitor.status(self._status, last=True)
        self._session.summarize(self._stats.line())
        one = self._assembly.best
        if self._assembly.several:
            self._monitor.warn("more than one transfer was heard, and only one is kept")
        if one and self._assembly.whole and not saved:
            self._monitor.warn("the whole file came, but it could not be written")
        elif one and self._assembly.whole:
            self._monitor.note(f"wrote {counted(one.held.count, 'byte')} to {saved}; all is there")
        elif one is None:
            why = self._session.why_nothing(self._refusal or "no packet was part of a file")
            self._monitor.shortfall(f"{why}; nothing was written")
        else:
            if self._stats.failures and not one.held.count:  # only the short end packets came
                self._monitor.warn(self._session.what_was_seen())
            self._monitor.shortfall(_damage(one))
            self._monitor.shortfall(
                f"what arrived is in {saved}" if saved else "no more was written"
            )
        return Received(
            whole=self._assembly.whole,
            file=saved,
            size=one.size if one else None,
            arrived=one.held.count if one else 0,
            missing=list(one.gaps()) if one else [],
            packets=self._stats.packets,
            lost=self._stats.lost,
            overflows=self._session.overflows(),
            abandoned=self.flowgraph.receiver.abandoned(),
            stopped=self._monitor.stopping(),
        )

    def _linger(self) -> None:
        """Take what a ZeroMQ sender still has for us, so that it can end too."""
        deadline = time.monotonic() + LINGER
        while self._ends < ZMQ_END_COPIES and time.monotonic() < deadline:
            if self._monitor.stopping():
                return
            if not self.take():
                time.sleep(0.005)

    def take(self) -> bool:
        busy = False
        for meta, payload in self.flowgraph.bursts():
            busy, piece = True, None
            if payload:
                try:
                    piece = unpack(payload)
                except ValueError as what:
                    self._monitor.warn_once(f"leaving out packets {what}")
                else:
                    self._heard = time.monotonic()
                    self._ends = self._ends + 1 if piece.kind == END else 0
                    self._keep(piece)
            self._session.note(meta, payload, _contents(piece) if piece else None)
        self._session.settle(busy)
        if busy and self._pipe:
            self._pipe.flush()
        return busy

    def _keep(self, piece: Piece) -> None:
        try:
            if self._assembly.take(piece):
                self._news = time.monotonic()
        except TooLargeError as what:
            if not self._refusal:
                self._monitor.warn(f"leaving out packets of {what}")
            self._refusal = "the file is too large to keep"

    def _given_up(self, live: bool) -> bool:
        one, now = self._assembly.best, time.monotonic()
        if self._timeout and self._session.end.endless and now - self._news > self._timeout:
            self._monitor.warn(f"nothing new came for {self._timeout:g} s")
            return True
        ended = live and not self._timeout and one is not None and one.ended
        return ended and now - self._heard > AFTER_END

    def _status(self) -> Progress:
        one = self._assembly.best
        if one is None:
            return Progress(0, None, self._stats.line())
        done = f"{100 * one.held.count // one.size}%" if one.size else si(one.held.count, "B", 3)
        return Progress(one.held.count, one.size, f"{done}: {self._stats.line()}")


def _contents(piece: Piece) -> Contents:
    size = len(piece.body) * (piece.kind == DATA)
    logged = {"transfer": piece.transfer.hex(), "offset": piece.offset, "bytes": size}
    return Contents(piece.transfer, size, logged)


def _damage(one: Incoming) -> str:
    if one.full:
        return "the file is not whole: every byte came, but its SHA-256 is not the sender's"
    gaps = one.gaps()
    ranges = [f"{low}-{high - 1}" for low, high in itertools.islice(gaps, MOST_RANGES)]
    if more := sum(1 for _ in gaps):
        ranges.append(f"{counted(more, 'more range')}")
    if one.size is None:
        ranges.append(f"{one.held.stop} to the end, which was not heard")
    of = "" if one.size is None else f" of {one.size:,}"
    return f"the file is not whole: {one.held.count:,}{of} bytes came; missing {', '.join(ranges)}"
