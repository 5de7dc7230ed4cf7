# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter and its sink, fed no faster than samples leave."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from gnuradio import blocks

from ..._io.endpoint import Endpoint
from ..._io.monitor import Monitor, Progress
from ..._io.radio import SinkEvents
from ..._link.link import Link
from ..running import Flowgraph
from .feeds import HACKRF_TRANSFER, SampleFeed, feed_for

WINDOW = 128  # packets under way, far fewer than the transmitter's queue holds
SOUND_BACKLOG = 3  # bursts before a loudspeaker, since each takes a second
LEAD = 0.25  # seconds from handing over a timed burst to its time
PATIENCE = 10  # seconds for which a radio may take nothing
LAST_PATIENCE = 1  # the same, once the user has asked for an end
LAST_WRITES = 0.4  # seconds that a recording gets, after a stop, for the packets under way
SETTLING = 0.5  # seconds allowed for a radio to start, and for its reports to come
UNDER_WAY = 5 * HACKRF_TRANSFER  # samples that a driver may have on the bus: it keeps four
FAULTS = {
    "underflow": "underflow: the radio ran out of samples and a burst is damaged; "
    "lower --samp-rate, or use --repeat",
    "time_error": "late burst: it reached the radio after its time and was not sent; "
    "raise --start-time or --interval",
    "seq_error": "samples were lost between this machine and the radio; check the cable, "
    "or lower --samp-rate",
}


class SinkStalled(Exception):
    """The sink has taken nothing for longer than the sender's patience."""


class Stopped(Exception):
    """The monitor has asked for an end."""


class Sender:
    """`interval` is from one burst's start to the next, and `start` is on a USRP's clock.

    `feed` replaces the one that suits the sink, and its samples go `through` these blocks.
    """

    def __init__(
        self,
        link: Link,
        end: Endpoint,
        monitor: Monitor,
        status: Callable[[], Progress],
        interval: float | None,
        start: float | None,
        feed: SampleFeed | None = None,
        through: Sequence[Any] = (),
    ) -> None:
        self.packets = self.samples = 0
        self.patience = PATIENCE if end.is_radio else math.inf  # seconds
        self.window, self.end = WINDOW, end
        self._monitor, self._status = monitor, status
        self._heeds_stop = True
        self._rate = end.samp_rate or 1
        self._timed = end.kind == "uhd" and (interval is not None or start is not None)
        # Times count from this second on the radio's clock, since on GPS a float is too coarse.
        self._origin = end.block.get_time_now().get_full_secs() if self._timed else 0
        self._interval, self._next = interval or 0, None if start is None else start - self._origin
        self._fixed = start is not None
        self._last = -float(self._origin)  # when the latest timed burst ends
        self._due = 0.0  # the same on this machine's clock
        self._taken, self._moved = 0, time.monotonic()
        self._ends: deque[int] = deque()  # of the bursts that the sink has yet to take
        self._on_air = 0.0  # until when the radio is sending what it has taken, on this clock

        self._top = Flowgraph({"the sink": end}, monitor)
        self._feed, self._events = feed or feed_for(link, end), SinkEvents()
        weaker = [blocks.multiply_const_cc(end.level)] if end.level != 1 else []
        chain = [self._feed.block, *through, *weaker]
        self._top.connect(*chain, end.block)
        for silent in end.streams[1:]:
            self._top.connect(chain[-1], blocks.multiply_const_cc(0), silent)
        if end.kind == "uhd":
            self._top.msg_connect(end.block, "async_msgs", self._events, "in")
        if end.kind == "file":
            end.block.spacing = round(self._interval * self._rate)
        self._top.start()
        self._epoch = time.monotonic() - self._radio_time() if self._timed else 0

    @property
    def backlog(self) -> int:
        """The bursts that the sink had yet to take at the last call."""
        return len(self._ends)

    def faults(self) -> dict[str, int]:
        counts = {name: self._events.counts[name] for name in FAULTS}
        counts["time_error"] = self._events.late(self.packets - len(self._ends))
        counts["underflow"] += self._monitor.letters[b"sU"]
        return {name: count for name, count in counts.items() if count}

    def send(self, payload: bytes, link: Link | None = None) -> None:
        """`link` holds for this packet alone."""
        most = SOUND_BACKLOG if self.end.kind == "audio" else math.inf
        self._wait(lambda: self._feed.has_room(self.window) and self.backlog < most)
        if self._timed:
            if self._next is None:
                self._next = max(self._radio_time() + LEAD, self._last + self._interval)
            length = self._feed.post(payload, link, self._origin + Fraction(self._next))
            self._last = self._next + length / self._rate
            self._due = self._last + self._epoch
            self._next = max(self._next + self._interval, self._last + 16 / self._rate)
        else:
            if self._interval and self.end.kind != "file":
                due = self._next or time.monotonic()
                self._wait(lambda: time.monotonic() >= due)
                self._next = max(due + self._interval, time.monotonic())
            length = self._feed.post(payload, link, None)
        self.packets += 1
        self.samples += length
        self._ends.append(self._feed.total)

    def idle(self) -> None:
        """There is nothing to send just now, so a schedule that has passed starts afresh."""
        self._tick()
        due = self._next if self._timed and (self.packets or not self._fixed) else None
        if due is not None and due < self._radio_time() + LEAD:
            self._next = None

    def ignore_stop(self) -> None:
        """Go on for a last few packets although the monitor has asked for an end."""
        self._heeds_stop, self.patience = False, min(self.patience, LAST_PATIENCE)
        if self.end.kind == "audio":  # it takes a whole burst at a time
            self.patience = PATIENCE

    def after_end_copy(self) -> None:
        """For ZeroMQ, each copy of an end must be a message of its own: see ZMQ_END_COPIES."""
        if self.end.kind == "zmq":
            self.drain()

    def explain_stall(self, if_receiver_left: str) -> None:
        """Raise for a radio. A file's error is raised when they are closed."""
        if self.end.is_radio:
            raise ValueError("the radio stopped taking samples; check its cable") from None
        if self.end.kind == "zmq":
            self._monitor.remark(if_receiver_left)

    def drain(self) -> None:
        """Wait until the sink has taken every sample."""
        self._wait(lambda: self._taken == self._feed.total)

    def finish(self) -> None:
        """Wait until the last burst has left the radio's own buffers too.

        A USRP says so. The other drivers do not, and drop what they hold when they are closed.
        """
        self._feed.flush()
        self.drain()
        if self.end.kind == "audio":
            self._wait(lambda: time.monotonic() > self._on_air)
        if self.end.is_radio:
            ahead = max(self._last - self._radio_time(), 0) if self._timed else 0
            sent = max(time.monotonic() + ahead, self._on_air)
            deadline = sent + SETTLING + UNDER_WAY / self._rate
            acks = self._events.counts
            self._wait(lambda: acks["burst_ack"] >= self.packets or time.monotonic() > deadline)
            self._tick()

    def close(self) -> None:
        """Stop the flowgraph. The endpoint stays open."""
        deadline = time.monotonic() + LAST_WRITES * (self.end.kind == "file")
        while self._top.running and time.monotonic() < deadline:
            if self.end.block.nitems_read(0) == self._feed.total:
                break
            time.sleep(0.001)
        self._top.stop(lambda: True)

    def _radio_time(self) -> float:
        now = self.end.block.get_time_now()
        return now.get_full_secs() - self._origin + now.get_frac_secs()

    def _wait(self, done: Callable[[], bool]) -> None:
        self._tick()
        while not done():
            time.sleep(0.001)
            self._tick()

    def _tick(self) -> None:
        if self._heeds_stop and self._monitor.stopping():
            raise Stopped
        if getattr(self.end.block, "error", None):
            raise SinkStalled
        self._top.check()
        taken, now = self.end.block.nitems_read(0), time.monotonic()
        while self._ends and self._ends[0] <= taken:
            self._ends.popleft()
        self._on_air = max(self._on_air, now) + (taken - self._taken) / self._rate
        if taken != self._taken or taken == self._feed.total or now < self._due:
            self._taken, self._moved = taken, now
        elif now - self._moved > self.patience:
            raise SinkStalled
        elif now - self._moved > 1 and self.end.kind == "zmq" and self.patience == math.inf:
            self._monitor.warn_once("waiting for a receiver to take the samples")
        for name in self.faults():
            self._monitor.warn_once(FAULTS[name])
        self._monitor.status(self._status)
