# SPDX-License-Identifier: GPL-3.0-or-later
"""What became of each slot of one run, as its receiver can tell."""

from __future__ import annotations

import copy
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple, Union

from .._session.reporting.log import Entry
from .burst import Burst
from .plan import ROUND, SEQUENCES, Mode, packets_before, packets_in
from .sorting import SLACK, Step, Stretch

PACKET, ANNOUNCED, OTHER = "packet", "announcement", "other"  # the roles of a log's lines
UNDETECTED = "undetected"  # a status
UNKNOWN = "unknown"  # the name of a waveform that no announcement has told
PACES = 64  # steps, whose median is the pace
NEAR = 0.25  # of a packet: a burst without a header is taken for the slot that was due so near it
# What every line of a log has.
BLANK = ("snr_db", "frequency_offset", "model", "delay_spread", "doppler_spread")
COUNTS = ("raw_errors", "raw_bits", "errors", "bits")


class Mark(NamedTuple):
    """Where a slot's burst begins."""

    slot: int
    position: float  # samples
    time: float | None  # seconds


class Gap(NamedTuple):
    """The slots between two marks, in which nothing was detected."""

    run: Run
    after: Mark
    before: Mark

    def packets(self) -> Counter[Mode | None]:
        plan, first, stop = self.run.plan, self.after.slot + 1, self.before.slot
        if plan is None:
            return Counter({None: packets_in(self.run.plan, first, stop)})
        first, turns = packets_before(first), len(plan.modes)
        stop = first + packets_in(plan, self.after.slot + 1, stop)
        due = (range(first + (turn - first) % turns, stop, turns) for turn in range(turns))
        return Counter(dict(zip(plan.modes, map(len, due))))

    def mark(self, slot: int) -> Mark:
        (first, start, began), (last, stop, ended) = self.after, self.before
        share = self.run.duration(first, slot) / (self.run.duration(first, last) or 1)
        time = None if began is None or ended is None else began + share * (ended - began)
        return Mark(slot, start + share * (stop - start), time)

    def entries(self) -> Iterator[Entry]:
        """Yield a line of the log for each known packet."""
        like = self.run.latest.entry
        for slot in range(self.after.slot + 1, self.before.slot):
            if packets_in(self.run.plan, slot, slot + 1):
                _, position, time = self.mark(slot)
                entry = {"status": UNDETECTED, "position": round(position), "paths": []}
                entry |= dict.fromkeys(BLANK + COUNTS) | {"measured": False, "length": 0}
                entry |= {key: like[key] for key in ("n", "symbol_rate") if key in like}
                entry |= {"frequency_offset_hz": None} if "frequency_offset_hz" in like else {}
                entry |= {"time": time, **self.run.about(slot)}
                if "unix_time" in like:
                    entry["unix_time"] = like["unix_time"] - like["time"] + time
                yield entry


Line = Union[Entry, Gap]


class Run:
    """Slots between two bursts that were heard count as sent. So do those before the first and
    after the last, as far as they fit in the samples that the receiver had."""

    def __init__(self, stretch: Stretch, rate: float | None) -> None:
        """`rate` is the samples in a second of the entries' `time`."""
        self.plan, self._rate = stretch.plan, rate
        self.slot, self.latest = stretch.bursts[0]
        self.closings = 0  # announcements of its end that were heard
        self._size: int | None = None
        self._packet_length = self._announcement_length = self._pace = 0.0
        self._paces: list[float] = []
        self._learn(stretch.bursts)

    @property
    def step(self) -> Step:
        return Step(self.latest, self.slot, self.plan, self._size, 0, self.slot)

    def duration(self, first: int, stop: int) -> float:
        """Return the samples from the start of one slot to that of another."""
        packets, pace = packets_in(self.plan, first, stop), self._pace or self._packet_length
        paused = pace > (1 + SLACK) * self._packet_length
        other = max(pace * paused, self._announcement_length) or pace
        return packets * pace + (stop - first - packets) * other

    def is_in_step(self, slot: int, burst: Burst) -> bool:
        late = burst.position - self.latest.position - self.duration(self.slot, slot)
        return abs(late) < NEAR * (self._pace or self._packet_length)

    def about(self, slot: int) -> Entry:
        """Return what the plan says of a slot that holds a known packet."""
        about: Entry = {"role": PACKET, "slot": slot, "sequence": slot % SEQUENCES}
        if self.plan and (mode := self.plan.mode_in(slot)):
            name = self.plan.names[self.plan.modes.index(mode)]
            return about | {"run": self.plan.run, "waveform": name, **mode._asdict()}
        return about | {"run": None, "waveform": UNKNOWN}

    def first_mark(self, since: float) -> Mark:
        """Return the earliest slot that began at sample `since` or later."""
        room = self.latest.position - since + SLACK * self._packet_length
        back = _most(lambda count: self.duration(self.slot - count, self.slot) <= room, self.slot)
        return self._mark(self.slot - back * bool(self._packet_length))

    def begin(self, first: Mark, doubtful: list[Burst]) -> list[Line]:
        """Return the lines of the slots before the first burst, and of that burst."""
        lines = self._between(self._mark(first.slot - 1), self._mark(self.slot), doubtful)
        return [*lines, self._heard(self.slot, self.latest)]

    def go_on(self, stretch: Stretch, doubtful: list[Burst]) -> list[Line]:
        """Return the lines up to a stretch's last burst. It takes its own from `doubtful`."""
        self.plan = stretch.plan
        self.slot = self.slot if stretch.follows is None else stretch.follows
        self._learn([(self.slot, self.latest), *stretch.bursts])
        lines: list[Line] = []
        for slot, burst in stretch.bursts:
            lines += self._between(self._mark(self.slot), _mark_of(slot, burst), doubtful)
            lines.append(self._heard(slot, burst))
        return lines

    def end(self, until: float, doubtful: list[Burst]) -> list[Line]:
        """Return the lines of the later slots that were over by sample `until`."""
        length = self._packet_length
        room = until - self.latest.position - (1 - SLACK) * length
        most = int(max(room, 0) / length * ROUND) + 1 if length else 0
        more = _most(lambda count: self.duration(self.slot, self.slot + count) <= room, most)
        total = self.plan.total if self.plan else None
        if total is not None:  # no further than the slot after its last packet
            more = min(more, max(total + total // (ROUND - 1) + 1 - self.slot, 0))
        lines = self._between(self._mark(self.slot), self._mark(self.slot + more + 1), doubtful)
        return lines[:-1] if total is None else lines  # it may have ended at any time

    def _learn(self, bursts: list[tuple[int, Burst]]) -> None:
        for _, burst in bursts:
            self._packet_length = burst.packet_length or self._packet_length
            if burst.announces:
                self._announcement_length = burst.end - burst.position
            else:
                self._size = burst.size
        paces = [
            (later.position - burst.position) / (stop - slot)
            for (slot, burst), (stop, later) in zip(bursts, bursts[1:])
            if slot // ROUND == stop // ROUND and not (burst.announces or later.announces)
        ]
        if paces:
            self._paces = (self._paces + paces)[-PACES:]
            self._pace = max(statistics.median_low(self._paces), (1 - SLACK) * self._packet_length)

    def _mark(self, slot: int) -> Mark:
        """Return where a slot is due, at the run's pace."""
        samples = (
            self.duration(self.slot, slot) if slot >= self.slot else -self.duration(slot, self.slot)
        )
        time = self.latest.entry.get("time")
        time = time + samples / self._rate if time is not None and self._rate else time
        return Mark(slot, self.latest.position + samples, time)

    def _between(self, after: Mark, before: Mark, doubtful: list[Burst]) -> list[Line]:
        """Return a gap, split by the damaged bursts that belong in it. The last line is a gap."""
        gap, taken = Gap(copy.copy(self), after, before), set()
        lines: list[Line] = []
        for burst in doubtful if before.slot > after.slot + 1 else ():
            inside = gap.after.position < burst.position < before.position
            if inside and (slot := self._slot_of(burst, gap)) is not None:
                mark = _mark_of(slot, burst)
                lines += [gap._replace(before=mark), self._line(slot, burst)]
                gap = gap._replace(after=mark)
                taken.add(burst)
        if taken:
            doubtful[:] = [burst for burst in doubtful if burst not in taken]
        return [*lines, gap]

    def _slot_of(self, burst: Burst, gap: Gap) -> int | None:
        first, stop = gap.after.slot, gap.before.slot
        if burst.mode is None:
            near = NEAR * self._packet_length
            latest = burst.position + near
            slot = first + _most(lambda k: gap.mark(first + k).position <= latest, stop - first - 1)
            fits = gap.mark(slot).position >= burst.position - near
        else:
            slot = first + (burst.sequence - first) % SEQUENCES
            sized = burst.announces or self.plan is not None or burst.size == self._size
            fits = burst.entry["status"] != "ok" and sized and burst.fits(self.plan, slot)
        return slot if fits and first < slot < stop else None

    def _heard(self, slot: int, burst: Burst) -> Entry:
        self.slot, self.latest = slot, burst
        if burst.plan:
            self.closings += (
                burst.plan.total is not None and packets_before(slot) >= burst.plan.total
            )
        return self._line(slot, burst)

    def _line(self, slot: int, burst: Burst) -> Entry:
        if burst.announces or not packets_in(self.plan, slot, slot + 1):
            about: Entry = {"role": ANNOUNCED, "slot": slot, "waveform": None}
            if plan := burst.plan:
                about |= {"run": plan.run, "modes": plan.modes, "names": plan.names}
            return burst.entry | about
        is_told = self.plan and self.plan.mode_in(slot)
        named = {"waveform": burst.entry.get("waveform")} if burst.mode and not is_told else {}
        return burst.entry | self.about(slot) | named | burst.errors()


def _mark_of(slot: int, burst: Burst) -> Mark:
    return Mark(slot, burst.position, burst.entry.get("time"))


def _most(holds: Callable[[int], bool], limit: int) -> int:
    """Return the largest count up to `limit` for which something holds, or 0, by bisection."""
    low, high = 0, limit
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
