# SPDX-License-Identifier: GPL-3.0-or-later
"""What is said of the packets that are heard: the counts, the status line and the log."""

from __future__ import annotations

import json
import math
import time
from collections import deque
from statistics import median
from typing import Any, NamedTuple

import pmt

from ..._io.endpoint import Endpoint
from ..._link.link import Link
from ..._messages import counted, si
from ..metadata import field

RECENT = 64  # packets behind the SNR, the frequency offset and the throughput


class Contents(NamedTuple):
    """What a job has read in a packet's payload."""

    sender: bytes  # tells one sender's sequence numbers from another's
    size: int  # the bytes that count as throughput
    logged: dict[str, Any]  # further keys of its line in the log


class PacketStats:
    def __init__(self, end: Endpoint, link: Link) -> None:
        self.packets = self.failures = 0
        self._rate, self._sps = end.samp_rate, float(link.sps * end.band.ratio(end.samp_rate))
        self._by_wall = end.kind == "zmq" or not end.samp_rate  # else by the signal's own time
        self._lost = self._unread = 0
        self._latest: tuple[bytes | None, int] | None = None
        self._recent: deque[tuple[float, float, float, float, int]] = deque(maxlen=RECENT)
        self._arrived: float | None = None

    @property
    def lost(self) -> int:
        return self._lost + self._unread

    def count(self, meta: Any, payload: bytes, contents: Contents | None) -> None:
        if not payload:
            self.failures += 1
            self._unread += 1
            return
        # A burst that was never detected shows as a gap in the sequence numbers.
        sender, sequence = contents.sender if contents else None, field(meta, "sequence")
        gap = (sequence - self._latest[1] - 1) % 65536 if self._latest else 0
        follows = self._latest and self._latest[0] == sender and gap < 32768
        self._lost += gap if follows else self._unread
        self._latest, self._unread = (sender, sequence), 0
        self.packets += 1

        if self._by_wall:
            start, stop = self._arrived or time.monotonic(), time.monotonic()
            self._arrived = stop
        else:
            start = field(meta, "position") / self._rate
            stop = start + field(meta, "samples") / self._rate
        size = contents.size if contents else len(payload)
        self._recent.append(
            (field(meta, "snr_db"), field(meta, "frequency_offset"), start, stop, size)
        )

    def line(self) -> str:
        text = f"{counted(self.packets, 'packet')}, {self.lost:,} lost"
        if not self._recent:
            return text
        snrs, offsets, starts, stops, sizes = zip(*self._recent)
        offset = (
            f"{round(median(offsets) * self._rate / self._sps):+,} Hz"
            if self._rate
            else f"{median(offsets):+.1e} cycles/symbol"
        )
        speed = si(8 * sum(sizes) / max(stops[-1] - starts[0], 1e-3), "bit/s", 3)
        return f"{text}, SNR {median(snrs):.1f} dB, offset {offset}, {speed}"

    def log_line(self, meta: Any, payload: bytes, contents: Contents | None) -> str:
        entry: dict[str, Any] = dict(reversed(pmt.to_python(meta).items()), length=len(payload))
        entry["paths"] = [
            {"delay": delay, "doppler": doppler, "gain": [gain.real, gain.imag]}
            for delay, doppler, gain in entry["paths"]
        ]
        if "rx_time" in entry:
            entry["rx_time"] = sum(entry["rx_time"])
        if self._rate:
            entry["frequency_offset_hz"] = entry["frequency_offset"] * self._rate / self._sps
        if contents:
            entry.update(contents.logged)
        return json.dumps(_finite(entry))


def facts(meta: Any) -> dict[str, Any]:
    """Return what a recording's annotation says of a burst."""
    keys = ("status", "sequence", "d", "beta", "modulation", "code", "snr_db")
    return {key: value for key in keys if (value := _finite(field(meta, key))) is not None}


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
