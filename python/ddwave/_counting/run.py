# SPDX-License-Identifier: GPL-3.0-or-later
"""How many packets one run of a test has sent, as its receiver can tell."""

from __future__ import annotations

from collections import Counter

from .plan import ROUND, SEQUENCES, Mode, Plan, packets_before

SLACK = 0.1  # of a burst: a stretch that much shorter than one is still taken to have held it


class Run:
    """Slots between two bursts that were heard count as sent. So do those before the first and
    after the last, as far as they fit in the samples that the receiver had."""

    def __init__(self, sequence: int, silence: int) -> None:
        """`silence` is the samples that passed before the first burst that was heard."""
        self.plan: Plan | None = None
        self.heard: Counter[Mode] = Counter()
        self._first = self._slot = sequence
        self._silence = silence
        self._start = self.end = 0  # of the latest burst, in samples
        self._length = 0  # of a known packet's burst, once one was heard
        self._spanned = self._steps = 0  # samples and slots between known packets
        self._after_packet = False

    @property
    def ended(self) -> bool:
        total = self.plan.total if self.plan else None
        return total is not None and not self._after_packet and packets_before(self._slot) >= total

    def goes_on_with(self, sequence: int) -> bool:
        return 0 < (sequence - self._slot) % SEQUENCES < SEQUENCES // 2

    def take_packet(self, mode: Mode, sequence: int, position: int, samples: int) -> None:
        slot = self._slot + (sequence - self._slot) % SEQUENCES
        if self._after_packet and slot // ROUND == self._slot // ROUND:
            self._spanned += position - self._start
            self._steps += slot - self._slot
        self._slot, self._start, self.end = slot, position, position + samples
        self._length, self._after_packet = samples, True
        self.heard[mode] += 1

    def take_plan(self, plan: Plan, slot: int, sequence: int, end: int) -> None:
        if self.plan is None:  # until now, slots were known only modulo SEQUENCES
            self._first += slot - self._slot - (sequence - self._slot) % SEQUENCES
        self.plan, self._slot, self.end, self._after_packet = plan, slot, end, False

    def sent(self, listened: int = 0) -> Counter[Mode | None]:
        """Return each mode's packets, up to sample `listened`. None stands for an unknown mode."""
        first = packets_before(max(self._first - self._fitting(self._silence), 0))
        last = packets_before(self._slot + 1)
        sent: Counter[Mode | None] = Counter()
        if self.plan is None:
            for mode, count in self.heard.items():
                sent[mode] = count
            sent[None] = max(last - first - sum(self.heard.values()), 0)
            return sent
        if self.plan.total is not None:
            later = packets_before(self._slot + 1 + self._fitting(listened - self.end))
            last = min(later, self.plan.total)
        turns = len(self.plan.modes)
        for turn, mode in enumerate(self.plan.modes):
            due = len(range(first + (turn - first) % turns, last, turns))
            sent[mode] = max(due, self.heard[mode])
        return sent

    def expect(self, length: int) -> None:
        """Say how long a known packet's burst is, in case none is ever heard."""
        self._length = self._length or length

    def _fitting(self, samples: int) -> int:
        pace = self._spanned / self._steps if self._steps else self._length
        return int(max(samples, 0) / pace + SLACK) if pace > 0 else 0
