# SPDX-License-Identifier: GPL-3.0-or-later
"""A test in both directions at once, in which each receiver chooses the waveform `matched`.

It rides on a node. Each end sends its plan and its end as datagrams, and its known packets as
bursts of their own. docs/node.md specifies both.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .._io.monitor import Monitor
from .._link.link import Link
from .._session.listening.session import ReceiveSession
from .._session.metadata import field
from .._session.reporting.log import Entry
from .._waveform.waveform import Waveform
from .burst import Burst
from .hearing import Hearing
from .plan import BETA_STEP, SEQUENCES, Mode, Plan, known_payload, make_plan, read_announcement
from .run import BLANK, COUNTS, PACKET, UNDETECTED
from .score import Figures, Outcome, Score, heading
from .table import as_text, save

MATCHED, STAND_IN = "matched", 2 * BETA_STEP  # its name in a plan, and its shear there
SLOTS = SEQUENCES // 2  # each node has half of the sequence numbers
SETTLING = 1.5  # seconds from the peer's plan to our first packet, for the peer to choose
LINGER = 1.0  # seconds at the end, for the peer to hear our last acknowledgement


class TwoWayTest:
    """None among the `waveforms` is the matched one. The first node has the lower id."""

    def __init__(
        self,
        link: Link,
        waveforms: Sequence[Waveform | None],
        labels: Sequence[str | None],
        count: int,
        size: int,
        is_first: bool,
        csv: str | None,
        monitor: Monitor,
    ) -> None:
        waves = [wave or Waveform(link.waveform.n, 1, STAND_IN) for wave in waveforms]
        names: list[Any] = [label if wave else MATCHED for wave, label in zip(waveforms, labels)]
        self._plan = make_plan(link, waves, count, size, names)
        self.outputs, self.longest = [csv] if csv else [], link.burst_length(size)
        self._link, self._csv, self._monitor = link, csv, monitor
        self._base = 0 if is_first else SLOTS
        self._sent = self._told = 0  # known packets, and datagrams
        self._is_acknowledged = False
        self._begin_at = self._end_at = math.inf
        self._peer: Plan | None = None
        self._scores: list[Score] = []
        self._modes: list[Mode] = []  # the latest of each row
        self._hearing = Hearing(link, 1, self._count)
        self._lines: list[Entry] = []  # that wait for the log
        self._position = 0  # of the latest burst
        self._slots = 0  # that the peer is known to have sent
        self.is_whole = False  # the peer has sent all

    def datagrams(self, now: float) -> list[bytes]:
        if self._told == 0 or (self._told == 1 and self._sent == self._plan.total):
            self._told += 1
            return [self._plan.announcement(self._sent)[1]]
        return []

    def take_datagram(self, datagram: bytes, now: float) -> None:
        try:
            plan, slot = read_announcement(datagram)
            for mode in plan.modes:
                mode.link(self._link).burst_length(plan.size)
        except ValueError:
            self._monitor.warn_once("the peer sends data; does it have --test?")
            return
        if self._peer and self._peer.run != plan.run:
            raise ValueError("the peer has begun another test; start both nodes again")
        if not self._peer:
            self._peer, self._begin_at, self._modes = plan, now + SETTLING, list(plan.modes)
            self._scores = [Score() for _ in plan.modes]
        self.is_whole = slot == plan.total
        self._miss_until(min(slot, self._slots + SLOTS))

    def is_ready(self, now: float) -> bool:
        return self._is_acknowledged and now >= self._begin_at and self._sent != self._plan.total

    def next_burst(self, matched: Waveform) -> tuple[bytes, Link, int]:
        """Return a payload, its link and its sequence number."""
        plan = self._plan
        mode, sequence = plan.modes[self._sent % len(plan.modes)], self._base + self._sent % SLOTS
        if mode.beta == STAND_IN:
            mode = mode._replace(d=matched.d, beta=matched.beta)
        self._sent += 1
        return known_payload(sequence, plan.size), mode.link(self._link), sequence

    def take_burst(self, session: ReceiveSession, meta: Any, payload: bytes) -> str | None:
        """Count the peer's packet and return "known"; "own" for ours, and None for any other."""
        self._hearing.flush()
        sequence = field(meta, "sequence")
        is_ours = sequence is not None and 0 <= sequence - self._base < SLOTS
        plan = self._plan if is_ours else self._peer
        if plan is None or field(meta, "length") != plan.size:
            return None
        if (field(meta, "modulation"), field(meta, "code")) != plan.modes[0][2:]:
            return None
        if payload and payload != known_payload(sequence, plan.size):
            return None
        if not is_ours:
            self._hearing.hear(session, meta, payload)
        return "own" if is_ours else "known"

    def take_symbols(self, message: Any) -> None:
        self._hearing.on_symbols(message)

    def lines(self) -> list[Entry]:
        """Return the log's new lines: one for each packet that the peer has sent."""
        lines, self._lines = self._lines, []
        return lines

    def _count(self, burst: Burst) -> None:
        assert self._peer
        slot = self._slots + (burst.sequence - self._slots) % SLOTS
        if slot - self._slots < SLOTS // 2 and slot < (self._peer.total or 0) and burst.mode:
            self._miss_until(slot)
            self._modes[slot % len(self._modes)], self._position = burst.mode, burst.position
            self._add(burst.entry | burst.errors())

    def _miss_until(self, slot: int) -> None:
        while self._slots < slot:
            mode = self._modes[self._slots % len(self._modes)]
            sequence = SLOTS - self._base + self._slots % SLOTS
            place = {"position": self._position, "n": self._link.waveform.n, "sequence": sequence}
            blank = dict.fromkeys([*BLANK, *COUNTS, "time"]) | {"measured": False, "length": 0}
            self._add({"status": UNDETECTED, **place, **mode._asdict(), **blank})

    def _add(self, entry: Entry) -> None:
        assert self._peer
        row = self._slots % len(self._scores)
        self._scores[row].add(Outcome.of(entry))
        self._lines.append(entry | {"role": PACKET, "waveform": self._peer.names[row]})
        self._slots += 1

    def is_over(self, is_up: bool, acknowledged: int, now: float) -> bool:
        self._is_acknowledged = acknowledged > 0
        if self.is_whole and self._told == 2 and (acknowledged == 2 or not is_up):
            self._end_at = min(self._end_at, now + LINGER)
        return now >= self._end_at

    def rows(self) -> list[Figures]:
        """The row `matched` has the waveform that it had last."""
        names = self._peer.names if self._peer else ()
        rows = zip(names, self._modes, self._scores)
        return [heading(name, mode) | score.figures() for name, mode, score in rows]

    def table(self) -> str:
        return as_text(self.rows())

    def finish(self) -> None:
        rows = self.rows()
        self._monitor.result(as_text(rows) * bool(rows))
        if self._csv:
            save(rows, self._csv, last=True)
