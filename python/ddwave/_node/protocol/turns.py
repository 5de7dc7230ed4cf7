# SPDX-License-Identifier: GPL-3.0-or-later
"""Who may send, when both nodes have one frequency.

The turn goes back and forth for ever, so bursts do not collide. If it is lost, only the leader,
which has the lower id, takes it again.
"""

from __future__ import annotations

import math

from .timing import HOST, TURN_BURSTS, Timing


class Turns:
    def __init__(self, leads: bool, timing: Timing, now: float) -> None:
        self._leads, self._timing = leads, timing
        self._since = now if leads else None  # when the turn came; None while the peer has it
        self._given = now  # when it left
        self._is_urgent = False  # the peer has sent data, and may have more
        self.sent = self._heard = 0  # bursts of the turn at hand
        self._first_heard = now
        self._first = 0  # the number of the first packet of our latest turn

    def due(self, has_data: bool) -> float:
        """Return when to send."""
        if self._since is None:
            return self._given + self._timing.timeout if self._leads else math.inf
        if self._is_urgent:
            return self._since + HOST
        return self._since + (0 if has_data or self.sent else self._timing.hold)

    @property
    def may_go_on(self) -> bool:
        """Whether another burst may follow the one that is being made."""
        return self.sent + 1 < self._timing.turn_bursts

    def send(self, number: int, more: bool, end: float) -> None:
        if not self.sent:
            self._first = number
        self._heard = 0
        if more:
            self.sent, self._since = self.sent + 1, self._since or 0.0
        else:
            self.sent, self._since, self._given = 0, None, end

    def hear(self, is_last: bool, has_data: bool, now: float, acked: int | None = None) -> None:
        """Take a burst of the peer's. `acked` is the highest of our packets that it had heard."""
        if not self._heard or now > self._first_heard + self._timing.turn:
            self._heard, self._first_heard = 0, now
        self._heard += 1
        # The answer to a turn that the leader has since taken back would make two turns of one.
        is_stale = self._leads and acked is not None and acked < self._first
        if self._since is None and not is_stale and (is_last or self._heard >= TURN_BURSTS):
            self._since, self._is_urgent = now, has_data
