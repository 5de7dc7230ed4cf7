# SPDX-License-Identifier: GPL-3.0-or-later
"""From the bursts that are heard to a line of the log for each, and a row for each waveform."""

from __future__ import annotations

import copy
import heapq
from collections.abc import Callable, Iterator

from .._session.reporting.log import Entry
from .burst import Burst
from .run import OTHER, Gap, Line, Run
from .score import Figures, Scores
from .sorting import EARLY, Stretch, go_on, has_room, sort

MOST_TRUSTED, MOST_HELD = 512, 16384  # bursts that wait, after which they are settled as they are


class Count:
    """Sums over all the runs that are heard.

    A burst that follows its run in step is settled at once. After any other, bursts are held until
    an announcement shows which run they belong to. `log` is given each line once it is settled.
    `rate` is the samples in a second of the entries' `time`.
    """

    def __init__(self, rate: float | None, log: Callable[[Entry], None] | None = None) -> None:
        self._rate, self.log = rate, log
        self._run: Run | None = None
        self._scores = Scores()
        self._held: list[Burst] = []
        self._trusted: list[Burst] = []  # of those
        self.tail = 0  # packets that were due after the last burst that was heard
        self.strays = 0  # bursts with a header that were left out

    @property
    def closings(self) -> int:
        """The announcements of the run's end that were heard, unless another run has followed."""
        return self._run.closings if self._run and not self._trusted else 0

    def take(self, burst: Burst) -> None:
        self._held.append(burst)
        if burst.trusted:
            awaited = self._is_awaited(burst)
            self._trusted.append(burst)
            if awaited:
                stretches = self._sort()
                if stretches and stretches[-1].bursts[-1][1] is burst:
                    self.settle(stretches, [])
        if len(self._trusted) >= MOST_TRUSTED or len(self._held) >= MOST_HELD:
            self.settle(self._sort(), [])

    def finish(self, listened: int = 0) -> None:
        """Settle all. `listened` is the samples that the receiver had in all."""
        until = listened or max((burst.end for burst in self._held), default=0)
        self.settle(self._sort(), [], until)

    def rows(self) -> list[Figures]:
        """Return the table as it would be if no more came."""
        if not self._held:
            return self._scores.rows()
        trial = copy.copy(self)
        trial.log, trial._run, trial._scores = (
            None,
            copy.copy(self._run),
            copy.deepcopy(self._scores),
        )
        trial.finish()
        return trial._scores.rows()

    def settle(self, stretches: list[Stretch], others: list[Burst], until: int = 0) -> None:
        """Count these runs, among the bursts that are held and these `others`. With `until`, the
        last run is followed to that sample."""
        ours = {burst for stretch in stretches for _, burst in stretch.bursts}
        rest = [burst for burst in self._held + others if burst not in ours]
        self._held, self._trusted = [], []
        lines = [line for stretch in stretches for line in self._lines(stretch, rest)]
        if until and self._run:
            lines += (last := self._run.end(until, rest))
            self.tail = (
                sum(last[-1].packets().values()) if last and isinstance(last[-1], Gap) else 0
            )
        self.strays += sum(
            burst.mode is not None and not burst.announces and not 0 < until < burst.end
            for burst in rest
        )
        for line in lines:
            self._scores.add(line)
        if self.log:
            strays = (burst.entry | {"role": OTHER, "waveform": None} for burst in rest)
            for entry in heapq.merge(_entries(lines), strays, key=lambda entry: entry["position"]):
                self.log(entry)

    def _sort(self) -> list[Stretch]:
        return sort(self._run.step if self._run else None, self._trusted)

    def _is_awaited(self, burst: Burst) -> bool:
        """Return whether the burst leaves no doubt of its run."""
        run = self._run
        if burst.plan:
            plans = [each.plan for each in self._trusted] + [run and run.plan]
            is_first = burst.slot == 0 and not (run and not run.closings)
            return is_first or any(plan and plan.run == burst.plan.run for plan in plans)
        if self._trusted or not (run and run.plan) or not (step := go_on(run.step, burst)):
            return False
        is_next = step.steps == 1 and not has_room(run.latest, burst)
        return step.cost < EARLY - 1 and (is_next or run.is_in_step(step.slot, burst))

    def _lines(self, stretch: Stretch, doubtful: list[Burst]) -> list[Line]:
        old = self._run
        if old and (stretch.follows is not None or _resumes(old, stretch)):
            return old.go_on(stretch, doubtful)
        self._run = run = Run(stretch, self._rate)
        first = run.first_mark(old.latest.end if old else 0)
        lines = old.end(first.position, doubtful) if old else []
        lines += run.begin(first, doubtful)
        return lines + run.go_on(stretch._replace(bursts=stretch.bursts[1:]), doubtful)


def _resumes(run: Run, stretch: Stretch) -> bool:
    """After a gap of more than 65,536 slots, a run's packets seem to be another's at first."""
    announcement = next((burst for _, burst in stretch.bursts if burst.plan), None)
    same = run.plan and announcement and go_on(run.step, announcement)
    return bool(same) and stretch.bursts[0][0] > run.slot


def _entries(lines: list[Line]) -> Iterator[Entry]:
    for line in lines:
        yield from line.entries() if isinstance(line, Gap) else [line]
