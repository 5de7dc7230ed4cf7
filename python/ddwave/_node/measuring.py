# SPDX-License-Identifier: GPL-3.0-or-later
"""When the receiver measures.

A measurement takes two to four times its burst's air time, and holds up the bursts behind it. So
it is switched on for one burst's time, now and then.
"""

from __future__ import annotations

import math

PAUSE = 100  # times the air time of the burst that was measured
TRIES = 4.3  # bursts' times from one try to the next; not whole, so as to fall into no step


class Measuring:
    def __init__(self, burst: float) -> None:
        self._burst = burst
        self._next = -math.inf
        self.until = math.inf  # when it is to be switched off, while it is on

    def is_on(self, now: float, may_begin: bool) -> bool:
        if now >= self.until:
            self.until = math.inf
        elif may_begin and now >= self._next:
            self.until, self._next = now + self._burst, now + TRIES * self._burst
        return self.until < math.inf

    def has_measured(self, air: float, now: float) -> None:
        self._next = max(self._next, now) + PAUSE * air
