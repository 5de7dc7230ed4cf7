# SPDX-License-Identifier: GPL-3.0-or-later
"""One reception: taking packets, knowing when to end, and saying how it went."""

from __future__ import annotations

import itertools
import time
from typing import IO

from .._io.endpoint import Endpoint
from .._io.monitor import Monitor, Progress
from .._io.sockets import ZMQ_END_COPIES
from .._link.link import Link
from .._messages import counted, si
from .assembly import Assembly, Incoming
from .listener import Listener, field
from .meter import Meter, facts
from .pieces import END, unpack
from .results import Received
from .settings import ReceiveSettings

AFTER_END = 5  # seconds of silence, once a sender has ended, that mean it will not repeat
SILENT = 3  # seconds without a sample, which no working radio leaves
MOST_RANGES = 100
OVERFLOW = (
    "overflow: this machine fell behind the radio and samples were lost; "
    "lower --samp-rate or --iterations, or use tx --repeat"
)


class Reception:
    def __init__(
        self,
        settings: ReceiveSettings,
        monitor: Monitor,
        end: Endpoint,
        link: Link,
        recording: Endpoint | None,
        assembly: Assembly,
        log: IO[bytes] | None,
        pipe: IO[bytes] | None,
    ) -> None:
        self._timeout, self._kind, self._link = settings.timeout, end.kind, link
        self._monitor, self._assembly, self._log, self._pipe = monitor, assembly, log, pipe
        self._notes = recording.block.notes if recording else None
        self._meter = Meter(end, link.sps)
        self._heard = self._news = self._moved = time.monotonic()
        self._samples = 0
        self._ends = 0  # end packets since the latest data
        self.listener = Listener(link, settings, end, recording)

    def listen(self) -> None:
        live = self._kind != "file"
        while self.listener.running and not self._monitor.stopping():
            busy = self._take()
            self._monitor.status(self._status)
            if live and self._assembly.whole:
                if self._kind == "zmq":
                    self._linger()
                return
            if not busy and self._given_up(live):
                return
            if not busy:
                self._watch_radio()
                time.sleep(0.005)

    def finish(self) -> str | None:
        try:
            self._take()
        finally:
            saved = self._assembly.save()
        return saved

    def report(self, saved: str | None) -> Received:
        self._monitor.status(self._status, last=True)
        overflows = self._overflows()
        self._monitor.note(
            self._meter.line() + f", {counted(overflows, 'overflow')}" * (overflows > 0)
        )
        if abandoned := self.listener.receiver.abandoned():
            self._monitor.warn(
                f"gave up on {counted(abandoned, 'burst')} to keep up with the radio; "
                "lower the sample rate, or keep the samples with --record and read them later"
            )
        one = self._assembly.best
        if self._assembly.several:
            self._monitor.warn("more than one transfer was heard, and only one is kept")
        if one and self._assembly.whole:
            self._monitor.note(f"wrote {counted(one.held.count, 'byte')} to {saved}; all is there")
        elif one is None:
            self._monitor.warn(f"{self._why_nothing()}; nothing was written")
        else:
            self._monitor.warn(_damage(one))
            self._monitor.warn(f"what arrived is in {saved}" if saved else "no more was written")
        return Received(
            whole=self._assembly.whole,
            file=saved,
            size=one.size if one else None,
            arrived=one.held.count if one else 0,
            missing=list(one.gaps()) if one else [],
            packets=self._meter.packets,
            lost=self._meter.lost,
            overflows=overflows,
            abandoned=abandoned,
            stopped=self._monitor.stopping(),
        )

    def _linger(self) -> None:
        """Take what a ZeroMQ sender still has for us, so that it can end too."""
        deadline = time.monotonic() + 3
        while self._ends < ZMQ_END_COPIES and time.monotonic() < deadline:
            if not self._take():
                time.sleep(0.005)

    def _take(self) -> bool:
        busy = False
        for meta, payload in self.listener.bursts():
            busy, piece = True, None
            if payload:
                try:
                    piece = unpack(payload)
                except ValueError as what:
                    self._monitor.warn_once(f"leaving out packets {what}")
                else:
                    self._heard = time.monotonic()
                    self._ends = self._ends + 1 if piece.kind == END else 0
                    if self._assembly.take(piece):
                        self._news = time.monotonic()
            self._meter.count(meta, payload, piece)
            if self._log:
                self._log.write(f"{self._meter.log_line(meta, payload, piece)}\n".encode())
            if self._notes and (count := field(meta, "samples")):
                self._notes.burst(field(meta, "position"), count, **facts(meta))
        for file in (self._log, self._pipe):
            if busy and file:
                file.flush()
        if self._overflows() and self._kind != "file":
            self._monitor.warn_once(OVERFLOW)
        return busy

    def _watch_radio(self) -> None:
        samples, now = self.listener.samples, time.monotonic()
        if samples != self._samples:
            self._samples, self._moved = samples, now
        elif self._kind in ("uhd", "soapy") and now - self._moved > SILENT:
            self._monitor.warn_once("the radio delivers no samples; check its cable")

    def _overflows(self) -> int:
        return max(self.listener.receiver.overflows(), self._monitor.letters[b"sO"])

    def _given_up(self, live: bool) -> bool:
        one, now = self._assembly.best, time.monotonic()
        if self._timeout and live and now - self._news > self._timeout:
            self._monitor.warn(f"nothing new came for {self._timeout:g} s")
            return True
        ended = live and not self._timeout and one is not None and one.ended
        return ended and now - self._heard > AFTER_END

    def _status(self) -> Progress:
        one = self._assembly.best
        if one is None:
            return Progress(0, None, self._meter.line())
        done = f"{100 * one.held.count // one.size}%" if one.size else si(one.held.count, "B", 3)
        return Progress(one.held.count, one.size, f"{done}: {self._meter.line()}")

    def _why_nothing(self) -> str:
        if self._meter.packets:
            return "no packet was part of a file"
        link = self._link
        heard = f"{counted(self._meter.failures, 'burst')} could not be read"
        return (
            f"{heard if self._meter.failures else 'no burst was found'} "
            f"(does the sender use --n {link.waveform.n} --cp-len {link.cp_len} --sps {link.sps}"
            + ", this frequency and this rate" * (self._kind in ("uhd", "soapy"))
            + "?)"
        )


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
