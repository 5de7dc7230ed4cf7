# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol and the choice of modes together, on a receiver's messages."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from .._link.forecast import Mode
from .._link.reports import read_report
from .._messages import Warn
from .._session.metadata import field
from .advisor import Advisor
from .protocol.interface import Header, Heard, Setup
from .protocol.machine import Machine
from .status import Meter, NodeStatus

OF_PEER = ("data", "control", "lost")
BACKLOG = 8  # reports; older ones are skipped
PACE = 0.02  # seconds from one report of a good packet to the next; each costs about 2 ms


class Station:
    """Like its `machine` it has no threads and no clock. Call `think` whenever there is time."""

    def __init__(self, setup: Setup, now: float, warn_once: Warn) -> None:
        self.machine, self._warn = Machine(setup, now), warn_once
        self._advisor, self._sessions = self._new_advisor(), 0
        self._reports: deque[Any] = deque(maxlen=BACKLOG)
        self._reported = self._heard = -math.inf
        self._meter = Meter()

    def hear(self, meta: Any, payload: bytes, now: float) -> Heard:
        """Take a burst's metadata, and its payload if that came."""
        if field(meta, "sequence") is None:  # nothing tells whose it was
            return Heard("lost")
        mode = Mode(field(meta, "modulation"), field(meta, "code"))
        header = Header(
            field(meta, "sequence"), field(meta, "length"), mode, field(meta, "samples")
        )
        machine = self.machine
        heard = machine.hear(payload, header, now)
        if machine.mismatch:
            self._warn(f"refusing node {machine.setup.peer}, which has {machine.mismatch}")
        if heard.kind not in OF_PEER:
            return heard
        is_same = (self._sessions, self._advisor.fixed) == (
            machine.counts.sessions,
            machine.peer_fixed,
        )
        if not is_same or now > self._heard + machine.timing.silence:
            self._advisor = self._new_advisor()
            self._sessions = machine.counts.sessions
            self._reports.clear()
        self._heard = now
        if not payload or now >= self._reported + PACE or field(meta, "measured"):
            self._reports.append(meta)
            self._reported = now
        return heard

    @property
    def is_behind(self) -> bool:
        return len(self._reports) > 2

    def think(self) -> bool:
        """Weigh one report, which takes milliseconds. Return whether more wait."""
        if self._reports:
            try:
                self._advisor.take(read_report(self._reports.popleft()), self._heard)
            except ValueError as error:
                self._warn(f"dropped a report: {error}")
            self.machine.request, self.machine.snr_db = self._advisor.request, self._advisor.snr_db
        return bool(self._reports)

    def _new_advisor(self) -> Advisor:
        machine = self.machine
        return Advisor(machine.setup.frame.waveform.n, machine.peer_fixed, machine.modes.longest)

    def status(self, now: float) -> NodeStatus:
        return self._meter.status(self.machine, now)
