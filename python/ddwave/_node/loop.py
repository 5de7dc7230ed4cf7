# SPDX-License-Identifier: GPL-3.0-or-later
"""The one thread that moves a node's datagrams and bursts, and sleeps until there are more."""

from __future__ import annotations

import contextlib
import math
import os
import select
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

from .._cleanup import Cleanup
from .._io.endpoint import Endpoint
from .._io.monitor import PERIOD, Monitor, Progress
from .._link.link import Link
from .._session.listening.opening import start_listening
from .._session.listening.session import ReceiveSession
from .._session.metadata import field
from .._session.reporting.log import Entry
from .._session.sending.feeds import SampleFeed
from .._session.sending.sender import Sender, SinkStalled, Stopped
from .._waveform.waveform import Waveform
from .hosts import Host
from .measuring import Measuring
from .protocol.interface import Burst, Heard
from .settings import NodeSettings
from .simulation import Simulation
from .station import OF_PEER, Station
from .status import NodeStatus

OnStatus = Callable[[NodeStatus], object]

BACKLOG = 3  # bursts that the sink has yet to take; more would only be late
NAP = 0.05  # seconds, at the most
QUIET = 32  # symbols past the prefix. A receiver reads so far beyond a burst, and a socket pauses.


class Test(Protocol):
    """A job that sends bursts of its own between the node's, and may send datagrams too."""

    outputs: list[str]
    longest: int  # samples of a burst

    def datagrams(self, now: float) -> list[bytes]: ...
    def take_datagram(self, datagram: bytes, now: float) -> None: ...
    def is_ready(self, now: float) -> bool: ...
    def next_burst(self, matched: Waveform) -> tuple[bytes, Link, int]: ...
    def take_burst(self, session: ReceiveSession, meta: Any, payload: bytes) -> str | None: ...
    def lines(self) -> list[Entry]: ...
    def take_symbols(self, message: Any) -> None: ...
    def is_over(self, is_up: bool, acknowledged: int, now: float) -> bool: ...
    def table(self) -> str: ...
    def finish(self) -> None: ...


class Loop:
    def __init__(
        self,
        station: Station,
        host: Host | None,
        test: Test | None,
        simulation: Simulation | None,
        monitor: Monitor,
        on_status: OnStatus | None,
    ) -> None:
        self._station, self._machine, self._host, self._test = station, station.machine, host, test
        self._simulation, self._monitor, self._on_status = simulation, monitor, on_status
        self._on_air: deque[Burst] = deque()  # a socket gets each burst when its air time is over
        self._was_up = False
        self._measuring, self._chores_at = Measuring(self._machine.timing.burst), -math.inf

    def start(
        self, settings: NodeSettings, sink: Endpoint, source: Endpoint, stack: Cleanup
    ) -> None:
        link, monitor, test = settings.sending.link, self._monitor, self._test
        self._bell, ringer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        stack.callback(os.close, self._bell)
        stack.callback(os.close, ringer)

        def ring() -> None:
            with contextlib.suppress(OSError):  # it is ringing already
                os.write(ringer, b"\0")

        self._logs = settings.listening.log is not None
        self._feed = SampleFeed(link, sink)
        self._quiet = 0 if sink.is_radio else (link.cp_len + QUIET) * link.sps
        through = [self._simulation.block] if self._simulation else []
        self._sender = Sender(link, sink, monitor, self._progress, None, None, self._feed, through)
        stack.callback(self._sender.close)
        on_symbols = test.take_symbols if test else None
        self._session = start_listening(
            settings.listening, source, link, monitor, stack, on_symbols, ring
        )

    def run(self) -> None:
        self._session.run(self._run, lambda: None)

    def summarize(self, line: str) -> None:
        self._session.summarize(line)

    def _run(self) -> None:
        try:
            while self._session.flowgraph.running and not self._is_over():
                self._sender.idle()
                self._listen()
                self._offer()
                self._send()
                is_busy = self._has_time() and self._station.think()
                self._do_chores()
                self._session.idle(lambda: self._sleep(is_busy))  # noqa: B023
        except Stopped:
            pass
        except SinkStalled:
            self._sender.explain_stall("the peer stopped taking samples")

    def _is_over(self) -> bool:
        machine, now = self._machine, time.monotonic()
        return bool(
            self._test and self._test.is_over(machine.is_up, machine.counts.acknowledged, now)
        )

    def _listen(self) -> None:
        session, test, busy = self._session, self._test, False
        for meta, payload in session.flowgraph.bursts():
            now, busy = time.monotonic(), True
            known = test.take_burst(session, meta, payload) if test else None
            kind, datagrams = Heard(known) if known else self._station.hear(meta, payload, now)
            self._log_test()
            if kind == "own":
                session.flowgraph.disown()
            for datagram in datagrams:
                self._deliver(datagram, now)
            if field(meta, "measured"):
                air = field(meta, "samples") / (session.end.samp_rate or 1)
                self._measuring.has_measured(air, now)
            if self._logs and kind in (*OF_PEER, "hello"):
                role = {"role": "other"} if test else {}
                session.log(session.hear(meta, payload, None) | {"packet": kind} | role)
        self._log_test()
        session.settle(busy)
        now = time.monotonic()
        is_on = self._measuring.is_on(now, not self._machine.hears_itself(now))
        session.flowgraph.receiver.set_measure(is_on or bool(test))

    def _log_test(self) -> None:
        for entry in self._test.lines() if self._test else ():
            self._session.log(entry)

    def _deliver(self, datagram: bytes, now: float) -> None:
        if self._test:
            self._test.take_datagram(datagram, now)
        elif self._host:
            try:
                self._host.write(datagram)
            except OSError as error:
                self._monitor.warn_once(f"{self._host.name} refused a datagram: {error.strerror}")

    def _offer(self) -> None:
        now = time.monotonic()
        test = self._test.datagrams(now) if self._test and self._machine.is_up else ()
        for datagram in self._host.read() if self._host else test:
            self._machine.offer(datagram, now)

    def _send(self) -> None:
        now, sender = time.monotonic(), self._sender
        if sender.backlog >= BACKLOG:
            self._machine.tick(now)
        elif burst := self._next_burst(now):
            self._on_air.append(burst)
        while self._on_air and (sender.end.is_paced or self._on_air[0].end <= now):
            burst = self._on_air.popleft()
            self._feed.sequence = burst.sequence
            self._feed.tail = self._quiet + (self._simulation.delay if self._simulation else 0)
            sender.send(burst.payload, burst.link)

    def _next_burst(self, now: float) -> Burst | None:
        machine, test = self._machine, self._test
        if not (test and test.is_ready(now) and now >= machine.lends_at()):
            return machine.poll(now)
        matched = Waveform(machine.setup.frame.waveform.n, *machine.choice.lattice or ())
        payload, link, sequence = test.next_burst(matched)
        return Burst(payload, link, sequence, machine.lend(link.burst_length(len(payload)), now))

    def _wanted_at(self) -> float:
        now, due = time.monotonic(), self._machine.due()
        if self._sender.backlog >= BACKLOG:  # nothing wakes us when the sink takes one
            due = now + 0.002
        elif self._test and self._test.is_ready(now):
            due = min(due, self._machine.lends_at())
        return min(due, self._on_air[0].end) if self._on_air else due

    def _has_time(self) -> bool:
        """A report waits for a burst that is about to be due, but not for ever."""
        return self._wanted_at() > time.monotonic() + 0.0015 or self._station.is_behind

    def _sleep(self, is_busy: bool) -> None:
        until = min(self._wanted_at(), self._measuring.until)
        seconds = 0 if is_busy else min(max(until - time.monotonic(), 0), NAP)
        waiting = select.poll()  # `select` itself fails for a descriptor above 1,023
        for descriptor in [self._bell, *([self._host.descriptor] if self._host else [])]:
            waiting.register(descriptor, select.POLLIN)
        if seconds < 0.001:  # and `poll` counts whole milliseconds
            time.sleep(seconds)
        else:
            waiting.poll(int(1e3 * seconds))
        with contextlib.suppress(BlockingIOError):
            os.read(self._bell, 4096)

    def _do_chores(self) -> None:
        machine, now = self._machine, time.monotonic()
        if machine.is_up != self._was_up:
            self._was_up, peer = machine.is_up, machine.setup.peer
            self._monitor.note(f"node {peer} answers" if machine.is_up else f"lost node {peer}")
        if now < self._chores_at:
            return
        self._chores_at, status = now + PERIOD, self._station.status(now)
        if self._on_status:
            self._on_status(status)
        if self._simulation:
            self._simulation.follow_file(self._monitor.warn)

    def _progress(self) -> Progress:
        status = self._station.status(time.monotonic())
        return Progress(0, None, self._test.table() if self._test and status.up else str(status))
