# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorting a test's bursts into runs and strays.

A header tells only the slot modulo 65,536, so a step in the sequence numbers may be a gap, a
restart or someone else's packet. Each reading of the bursts has a cost, and the Viterbi algorithm
finds the cheapest. It assumes that one run is on the air at a time.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .burst import Burst
from .plan import ROUND, SEQUENCES, Plan, packets_in

# Costs, where leaving a burst out as a stray costs 1.
RESTART = 0.9
UNANNOUNCED = 1.6  # a run of which no announcement is heard
ENDLESS = 0.2  # a run that announces no end, so that one burst of it is not enough
OVERLAP = 3  # a run that must have begun before the last one ended
EARLY = 0.6  # a burst that comes sooner than its slot could have, as after an overflow
FAR_TOO_EARLY = 1.6  # the same, by more than a round
PAUSE = 0.02  # for each factor of e by which a step took longer than it had to

SLACK = 0.1  # of a burst: a stretch that much shorter than one is still taken to have held it
LOOK_BACK = 8  # bursts, from each of which a run may go on; and from the best of every run


class Step(NamedTuple):
    """The end of one reading."""

    burst: Burst
    slot: int
    plan: Plan | None
    size: int | None  # of the run's packets
    steps: int  # slots since the run's burst before; 0 for its first
    first: int  # the slot of the run's first burst
    cost: float = 0
    before: Step | None = None


class Stretch(NamedTuple):
    """Bursts of one run, with their slots."""

    plan: Plan | None
    bursts: list[tuple[int, Burst]]
    follows: int | None  # the slot of the burst that it goes on from; None if the run is new


def sort(latest: Step | None, bursts: list[Burst]) -> list[Stretch]:
    """Return the runs among some trusted bursts. `latest` is the last one that is settled."""
    best = {_name(latest): latest} if latest else {}
    recent: deque[list[Step]] = deque(maxlen=LOOK_BACK)
    for burst in bursts:
        ends = [*best.values(), *(step for steps in recent for step in steps)]
        options = [step for end in ends for step in (go_on(end, burst), _begin(end, burst)) if step]
        options += [] if latest else [_begin(None, burst)]
        reached = {_name(step): step for step in sorted(options, key=lambda step: -step.cost)}
        recent.append(list(reached.values()))
        for name, step in reached.items():
            if name not in best or step.cost < best[name].cost:
                best[name] = step
    return _stretches(min(best.values(), key=lambda step: step.cost), latest) if best else []


def go_on(end: Step, burst: Burst) -> Step | None:
    """Return the reading in which the burst is the next one heard of the same run, if it can be."""
    steps = (burst.sequence - end.burst.sequence) % SEQUENCES
    plan, slot, first, cost = burst.plan or end.plan, end.slot + steps, end.first, end.cost - 1
    if burst.plan and end.plan:
        if burst.plan.run != end.plan.run:
            return None
        slot, steps = burst.slot, burst.slot - end.slot
    elif burst.plan:  # until now, slots were known only modulo SEQUENCES
        slot, first, cost = burst.slot, first + burst.slot - slot, cost - UNANNOUNCED
        if first < 0 or not end.burst.fits(plan, slot - steps):
            return None
    elif not burst.fits(plan, slot) or not (burst.announces or _has_more(end, burst)):
        return None
    timing = _timing(end.burst, burst, plan, slot - steps, slot)
    if timing is None:
        return None
    size = end.size if burst.announces else burst.size
    return Step(burst, slot, plan, size, steps, first, cost + timing, end)


def has_room(end: Burst, burst: Burst) -> bool:
    """Return whether all of a run's slots before `burst` fit between the two."""
    due = packets_in(burst.plan, 0, burst.slot if burst.plan else burst.sequence)
    return burst.position - end.end >= (due - SLACK) * burst.packet_length


def _has_more(end: Step, burst: Burst) -> bool:
    closed = end.burst.announces and end.slot % ROUND > 0
    return not closed and end.size in (None, burst.size)


def _timing(end: Burst, burst: Burst, plan: Plan | None, after: int, slot: int) -> float | None:
    """Return the cost of the time between two bursts of a run."""
    if slot <= after:
        return None
    lengths = [each.packet_length for each in (end, burst) if each.packet_length]
    length = min(lengths, default=end.end - end.position) or 1
    between = packets_in(plan, after + 1, slot)
    room = (burst.position - end.end) / length
    if room >= between * (1 - SLACK) - SLACK:
        return min(PAUSE * math.log((max(room, 0) + 1) / (slot - after) + 1), EARLY)
    if slot - after >= SEQUENCES // 2 + room:
        return None
    return EARLY if between - room <= ROUND else FAR_TOO_EARLY


def _begin(end: Step | None, burst: Burst) -> Step:
    cost = RESTART - 1 + UNANNOUNCED * (burst.plan is None)
    if burst.plan and burst.plan.total is None:
        cost += ENDLESS
    if end:
        cost += end.cost + OVERLAP * (not has_room(end.burst, burst))
    slot = burst.slot if burst.plan else burst.sequence
    return Step(
        burst, slot, burst.plan, None if burst.announces else burst.size, 0, slot, cost, end
    )


def _name(step: Step) -> str | None:
    return step.plan.run if step.plan else None


def _stretches(last: Step, latest: Step | None) -> list[Stretch]:
    stretches = []
    step: Step | None = last
    while step is not None and step is not latest:
        plan, slot, bursts, is_new = step.plan, step.slot, [], False
        while step is not None and step is not latest and not is_new:
            if step.burst.fits(plan, slot):  # the plan may have come after the burst
                bursts.append((slot, step.burst))
            slot, is_new, step = slot - step.steps, not step.steps, step.before
        if bursts:
            stretches.append(Stretch(plan, bursts[::-1], None if is_new else slot))
    return stretches[::-1]
