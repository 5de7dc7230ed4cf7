# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol's times. They grow with the bursts, so a slow link needs no setting."""

from __future__ import annotations

import math

TURN_BURSTS = 4  # on one frequency, at the most
LEAD = 0.005  # seconds by which a burst is made before the air is free
HOST = 0.002  # seconds that the host gets to answer, so that its answer carries the acknowledgement
FIRST_DELAY = 0.1  # seconds, until one has been seen


class Timing:
    """All in seconds. `burst` is the longest burst's time, and `extra` that of a test's burst."""

    def __init__(self, burst: float, takes_turns: bool, extra: float = 0) -> None:
        self.burst = burst
        self.turn = (TURN_BURSTS if takes_turns else 1) * burst + extra
        self.hold = burst / 8  # for which an idle node keeps its turn
        self.heartbeat = max(0.2, 1.25 * self.turn, 5 * burst)
        self.lifetime = 15 * self.heartbeat
        interval = max(0.1, (6 if takes_turns else 4) * burst)
        self.of_queue = max(0.005, 1.8 * burst), interval, max(0.1, self.turn + 1.5 * burst)
        self._slack = 1.5 * burst if takes_turns else 0  # speaking too early would collide
        self.round_trip: float | None = None  # from a burst's start to its acknowledgement
        # The round trip less the air time of both bursts, smoothed as in RFC 6298.
        self._delay, self._deviation, self._least = FIRST_DELAY, 0.0, math.inf

    def learn(self, round_trip: float, air: float) -> None:
        delay = max(round_trip - air, 0)
        if self.round_trip is None:
            self.round_trip, self._delay, self._deviation = round_trip, delay, delay / 2
        self.round_trip += (round_trip - self.round_trip) / 8
        self._deviation += (abs(delay - self._delay) - self._deviation) / 4
        self._delay += (delay - self._delay) / 8
        self._least = min(self._least, delay)

    @property
    def turn_bursts(self) -> int:
        """A long turn delays the peer's data, and is worth that only if changing over is slow."""
        return TURN_BURSTS - (self._delay < self.burst / 2)

    @property
    def timeout(self) -> float:
        """From a burst's end until its answer should have come."""
        return self._delay + max(4 * self._deviation, 0.01) + self.hold + self.turn + self._slack

    @property
    def silence(self) -> float:
        """Without an acknowledgement, after which the peer counts as lost."""
        return max(5 * self.heartbeat, 4 * self.timeout)

    @property
    def most_air(self) -> float:
        """Of data that is not yet acknowledged. More would only queue in a slow receiver."""
        return min(self._least, self._delay) + self.turn + max(4 * self.burst, 0.1)
