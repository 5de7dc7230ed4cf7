# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the branches that listen to one source has the signal the right way round."""

from __future__ import annotations

import math
import time

from .branch import Branch
from .inbox import BACKLOG, Inbox

LAG = 256  # samples that a branch's filter and receiver may hold back
GRACE = 1  # seconds for a burst that a thread is still reading, if the source may go on for ever


class BranchChoice:
    """The first branch is the one that was asked for, and the others are guesses.

    A header proves little. It is robust enough to be read from a radio's image of the signal, or
    from the part of the signal that a wrongly tuned branch passes. So a branch with a good packet
    comes before one with only a header, and the branch that was asked for wins a tie.
    """

    def __init__(self, inboxes: dict[Branch, Inbox], endless: bool) -> None:
        self._inboxes = inboxes
        self.asked, *self._guesses = inboxes
        self.branch = self.asked  # whose bursts count
        self._grace = GRACE if endless else math.inf
        self._guessed_at: tuple[float, float] | None = None  # in samples, and in time

    def update(self, samples: float, ended: bool) -> None:
        """`samples` is how many the source has given, at the link's rate."""
        # Counted first, so that none is dropped that came too late to be weighed.
        counts = {branch: len(inbox.messages) for branch, inbox in self._inboxes.items()}
        leader = self._leader()
        if leader not in (self.asked, self.branch) and not ended and self._is_early(samples):
            return
        self.branch, chosen = leader, self._inboxes[leader]
        if chosen.has_packet:
            self._keep_only(leader)
        for branch, count in counts.items():
            if branch is not leader and (chosen.has_header or count >= BACKLOG // 2):
                for _ in range(count):
                    self._inboxes[branch].messages.popleft()

    def _leader(self) -> Branch:
        heard = self._inboxes
        reading = [guess for guess in self._guesses if heard[guess].has_header]
        if len(reading) > 1:  # they differ in their tuning
            reading = [min(reading, key=lambda guess: abs(heard[guess].first_offset))]
            self._keep_only(reading[0])
        return max([self.asked, *reading], key=lambda b: (heard[b].has_packet, heard[b].has_header))

    def _keep_only(self, branch: Branch) -> None:
        for guess in self._guesses:
            if guess is not branch:
                guess.shut()
        self._guesses = [guess for guess in self._guesses if guess is branch]

    def _is_early(self, samples: float) -> bool:
        """Return whether other branches may still be at work on the bursts that a guess has read.

        Threads hold bursts after their samples are consumed, so the guess waits as long as it can.
        """
        if self._guessed_at is None:
            self._guessed_at = samples - LAG, time.monotonic()
        place, when = self._guessed_at
        if self.asked.receiver.nitems_read(0) < place:
            return True
        is_held_up = any(inbox.is_full for inbox in self._inboxes.values())
        return not is_held_up and time.monotonic() < when + self._grace
