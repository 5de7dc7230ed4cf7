# SPDX-License-Identifier: GPL-3.0-or-later
"""The counts of the packets that are heard, and the status line."""

from __future__ import annotations

import time
from collections import deque
from statistics import median
from typing import Any, NamedTuple

from ..._io.endpoint import Endpoint
from ..._messages import counted, si
from .log import Entry

RECENT = 64  # packets behind the SNR, the frequency offset and the throughput
SEQUENCES = 65536  # that a header can count
MOST_SENDERS = 64  # whose sequence numbers are remembered


class Contents(NamedTuple):
    """What a job has read in a packet's payload."""

    sender: bytes  # tells one sender's sequence numbers from another's
    size: int  # the bytes that count as throughput
    logged: dict[str, Any]  # further keys of its line in the log


class Gaps:
    """A burst that was never detected shows as a gap in its sender's sequence numbers."""

    def __init__(self) -> None:
        self._latest: dict[object, int] = {}

    def before(self, sender: object, sequence: int) -> int | None:
        """Return how many numbers this packet has skipped; None if its sender has just begun."""
        latest = self._latest.pop(sender, None)
        self._latest[sender] = sequence
        if len(self._latest) > MOST_SENDERS:
            del self._latest[next(iter(self._latest))]
        gap = SEQUENCES if latest is None else (sequence - latest - 1) % SEQUENCES
        return gap if gap < SEQUENCES // 2 else None


class _Recent(NamedTuple):
    entry: Entry
    start: float  # seconds
    stop: float
    size: int  # bytes


class PacketStats:
    """`foreign` packets are good ones that the job could not read. No figure includes them."""

    def __init__(self, end: Endpoint) -> None:
        self.packets = self.failures = self.foreign = 0
        self._rate = end.samp_rate or 0
        self._by_wall = end.kind == "zmq" or not end.samp_rate  # else by the signal's own time
        self._lost = self._unread = 0
        self._gaps = Gaps()
        self._last_measured: list[Entry] = []
        self._recent: deque[_Recent] = deque(maxlen=RECENT)

    @property
    def lost(self) -> int:
        return self._lost + self._unread

    def count(self, entry: Entry, contents: Contents | None) -> None:
        if entry["status"] != "ok":
            self.failures += 1
            self._unread += 1
            return
        if contents is None:
            self.foreign += 1
            return
        gap = self._gaps.before(contents.sender, entry["sequence"])
        self._lost += self._unread if gap is None else gap
        self._unread = 0
        self.packets += 1
        self._last_measured = [entry] if entry["measured"] else self._last_measured
        start = time.monotonic() if self._by_wall else entry["time"]
        stop = start if self._by_wall else start + entry["samples"] / self._rate
        self._recent.append(_Recent(entry, start, stop, contents.size))

    def line(self) -> str:
        parts = [counted(self.packets, "packet"), f"{self.lost:,} lost"]
        recent = [each.entry for each in self._recent if each.entry["measured"]]
        if measured := recent or self._last_measured:
            parts.append(f"SNR {median(entry['snr_db'] for entry in measured):.1f} dB")
            parts.append(f"offset {spell_offset(measured)}")
        elif self._recent:
            parts.append("SNR not measured")
        if len(self._recent) > self._by_wall:
            # By the wall clock a packet has only an end, so the first one's bytes took no time.
            size = sum(each.size for each in self._recent) - self._recent[0].size * self._by_wall
            seconds = self._recent[-1].stop - self._recent[0].start
            parts += [si(8 * size / seconds, "bit/s", 3)] if size and seconds > 0 else []
        return ", ".join(parts)


def spell_offset(entries: list[Entry]) -> str:
    """Return the median frequency offset of some bursts, with its unit."""
    offset = median(entry["frequency_offset"] for entry in entries)
    rate = entries[0].get("symbol_rate")
    return f"{round(offset * rate):+,} Hz" if rate else f"{offset:+.1e} cycles/symbol"
