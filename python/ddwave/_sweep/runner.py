# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs trials until a point is known well enough.

Trials are counted in the order of their numbers, and whatever ran past the last one needed is
dropped. The result therefore does not depend on the workers.
"""

from __future__ import annotations

import collections
import itertools
from collections.abc import Callable
from typing import NamedTuple

from .._statistics import Tally
from .trial import Counts, Measure, Trial
from .workers import Task, Workers

BATCH = 8  # trials in a task
BURSTS = 100  # errors from a few deep fades say little, however many they are

Tallies = dict[Measure, Tally]


class Goal(NamedTuple):
    """A point ends at `errors` errors in enough bursts, or after `limit` bits or packets."""

    errors: int
    limit: int

    def progress(self, tally: Tally) -> float:
        found = min(tally.errors / self.errors, tally.bursts / min(BURSTS, self.errors))
        return min(max(found, tally.total / self.limit), 1)


def measure(
    workers: Workers,
    trial: Trial,
    snr_db: float,
    seed: int,
    goal: Goal,
    report: Callable[[float], None] = lambda progress: None,
) -> Tallies:
    """Return the tallies of one point. `report` hears of its progress, from 0 to 1."""
    tallies: Tallies = collections.defaultdict(Tally)
    firsts = itertools.count(0, BATCH)
    running: collections.deque[Task] = collections.deque()
    try:
        while True:
            while len(running) < 2 * workers.size:
                running.append(workers.submit(_batch, trial, snr_db, seed, next(firsts)))
            for counts in running.popleft().result():
                for name, (errors, total) in counts.items():
                    tallies[name].add(errors, total)
            progress = goal.progress(next(iter(tallies.values())))
            report(progress)
            if progress == 1:
                return dict(tallies)
    finally:
        for task in running:
            task.cancel()


def _batch(trial: Trial, snr_db: float, seed: int, first: int) -> list[Counts]:
    return [trial(snr_db, seed, number) for number in range(first, first + BATCH)]
