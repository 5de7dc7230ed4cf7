# SPDX-License-Identifier: GPL-3.0-or-later
"""The queue of datagrams that wait for the air, kept short by CoDel (RFC 8289)."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .counts import Counts

MOST_DATAGRAMS, MOST_BYTES = 4096, 1 << 20


class Waiting(NamedTuple):
    data: bytes
    arrived: float


class CoDel:
    """Once every datagram has waited `target` seconds for a whole `interval`, it sheds some, at
    intervals that shrink as one over the root of their count.

    After a `stall` of so many seconds the interval begins anew, since the senders are not to blame.
    """

    def __init__(self, target: float, interval: float, stall: float, counts: Counts) -> None:
        self._target, self._interval, self._counts = target, interval, counts
        self._waiting: deque[Waiting] = deque()
        self._bytes = 0
        self._stall, self._taken_at = stall, -math.inf
        self._too_long_at = math.inf  # when the wait will have been long for an interval
        self._dropping, self._drop_at = False, -math.inf
        self._drops = self._first_drops = 0

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, data: bytes, now: float) -> None:
        if len(self._waiting) >= MOST_DATAGRAMS or self._bytes + len(data) > MOST_BYTES:
            self._counts.shed += 1
            return
        self._waiting.append(Waiting(data, now))
        self._bytes += len(data)

    def expire(self, before: float) -> None:
        while self._waiting and self._waiting[0].arrived < before:
            self._pop()
            self._counts.expired += 1

    def take(self, now: float, burst_bytes: int) -> Waiting:
        """Return the next datagram. A queue that one burst can empty is never too long."""
        if now > self._taken_at + self._stall:
            self._sheds(False, now)
        taken, self._taken_at = self._pop(), now
        while self._sheds(now - taken.arrived >= self._target and self._bytes > burst_bytes, now):
            self._counts.shed += 1
            taken = self._pop()
        return taken

    def _pop(self) -> Waiting:
        self._bytes -= len(self._waiting[0].data)
        return self._waiting.popleft()

    def _sheds(self, is_long: bool, now: float) -> bool:
        if not is_long:
            self._too_long_at, self._dropping = math.inf, False
            return False
        self._too_long_at = min(self._too_long_at, now + self._interval)
        if now < (self._drop_at if self._dropping else self._too_long_at):
            return False
        if self._dropping:
            self._drops += 1
        else:  # the rate that last worked is a good start
            is_recent = now - self._drop_at < 16 * self._interval
            self._drops = self._first_drops = max((self._drops - self._first_drops) * is_recent, 1)
            self._dropping, self._drop_at = True, now
        self._drop_at += self._interval / math.sqrt(self._drops)
        return True
