# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file's or a pipe's bytes back in step with its samples, after some went missing.

Half a sample out of step, each Q is paired with the next I. No simple statistic shows that, so a
window of the samples is decoded now and then. Bytes are moved only if a header proves it right.
"""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._io.band import to_link
from ..._io.endpoint import Endpoint
from ..._io.samples import SILENCE, odd_share, without_odd
from ..._link.link import Link
from ..._messages import Warn

WINDOW = 1 << 13  # symbols that one check decodes, or
WINDOW_BLOCKS = 8  # this many blocks if that is more
MOST_WINDOW = 1 << 21  # bytes
CLOSE_CHECKS = 48  # whose windows overlap, at the start and after each slip
SPARSE = 16  # windows from one check to the next, after those
LEAD = 256  # symbols before a burst, in which the receiver settles
SAME_BURST = 64  # symbols between two readings of its position
CLEARER = 3  # dB
RISE = 1.5  # in power, from noise to a burst
MOST_HELD = 1 << 24  # bytes
PATIENCE = 0.1  # seconds spent waiting for a pipe, after which what is held goes on
LOOK = 1 << 13  # bytes that show where the numbers begin


class Burst(NamedTuple):
    start: int  # in bytes of what is held
    end: int
    status: str
    snr_db: float
    way: int  # an index of `Realigner._ways`

    @property
    def has_header(self) -> bool:
        return self.status != "header_failed"


class Realigner:
    """Holds back the bytes since the last burst that was seen to be in step."""

    def __init__(self, end: Endpoint, link: Link, warn: Warn) -> None:
        self._link, self._warn, self._type = link, warn, end.block.datatype
        self._rate, self._is_pipe = end.samp_rate or 1.0, end.endless
        self._ratio, size = float(end.band.ratio(end.samp_rate)), self._type.size
        band, mirror = end.band, dataclasses.replace(end.band, offset=-end.band.shift)
        self._ways = [(band, False), (band, True)] + [(mirror, True)] * bool(band.shift)
        self._way: int | None = None  # once it is known which way round the signal is
        symbols = max(WINDOW, WINDOW_BLOCKS * (link.waveform.n + link.cp_len))
        self._window = min(self._bytes(symbols), MOST_WINDOW // (4 * size) * 4 * size)
        # A file of wider samples is decoded here only if its size or its numbers look wrong.
        is_ragged = os.path.isfile(end.files[0]) and os.path.getsize(end.files[0]) % size > 0
        self._suspect = self._is_pipe or size == 2 or is_ragged
        self._held, self._gone = bytearray(), 0  # and the number of bytes before them
        self._checked = self._settled = self._proven = 0  # places in `_held`
        self._level = math.inf  # the power of the last burst
        self._close_checks, self._has_warned = CLOSE_CHECKS, False

    def _bytes(self, symbols: float) -> int:
        return 4 * math.ceil(symbols * self._link.sps * self._ratio / 4) * self._type.size

    def realigned(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        waited, asked = 0.0, time.monotonic()
        try:
            for piece in pieces:
                waited += (time.monotonic() - asked) * self._is_pipe
                self._held += piece
                while len(self._held) >= (place := self._checked + self._stride()):
                    self._check(place)
                if waited > PATIENCE:
                    if not piece:
                        self._check_the_rest()
                    waited, self._settled = 0, len(self._held)
                ready = max(self._settled, len(self._held) - MOST_HELD)
                if ready >= self._type.size or not piece:
                    yield self._release(ready)
                asked = time.monotonic()
            self._check_the_rest()
        except Exception:
            yield bytes(self._held)
            raise
        yield bytes(self._held)

    def _stride(self) -> int:
        return self._window * 3 // 4 if self._close_checks > 0 else self._window * SPARSE

    def _release(self, count: int) -> bytes:
        count -= count % self._type.size
        piece = bytes(memoryview(self._held)[:count])
        del self._held[:count]
        self._gone += count
        places = self._checked, self._settled, self._proven
        self._checked, self._settled, self._proven = (place - count for place in places)
        return piece

    def _check_the_rest(self) -> None:
        if (place := len(self._held) - len(self._held) % self._type.size) > max(self._checked, 0):
            self._check(place)

    def _check(self, place: int) -> None:
        """Find out whether the bytes before `place` are in step, by the last header among them."""
        since = max(min(self._checked - self._window // 4, place - self._window), 0)
        self._checked = place
        self._close_checks -= 1
        size = self._type.size
        skew = self._skew(bytes(self._held[max(place - LOOK // size * size, 0) : place]))
        if not (skew or self._suspect):
            self._settled = since
            return
        for first in self._window_starts(since, place, skew):
            if self._settles(first, min(first + self._window, place), skew):
                return

    def _settles(self, first: int, last: int, skew: int) -> bool:
        """Decode a window, mend it if need be, and return whether it held a header."""
        found = self._bursts(first, last, 0)
        if self._way is None or not found or found[-1].status != "ok":
            for shift in filter(None, (skew, skew + self._type.size // 2)):
                if self._clearer(self._bursts(first, last, shift), found):
                    self._mend(last, shift)
                    return True
        if read := [burst for burst in found if burst.has_header]:
            self._way = max(read, key=lambda burst: burst.snr_db).way
            self._settled = max(self._settled, read[-1].start - self._bytes(LEAD))
            self._proven = read[-1].end
            self._level = self._power(max(read[-1].start, 0) + self._bytes(SAME_BURST), 0)
        return bool(read)

    def _skew(self, data: bytes) -> int:
        """Return the byte at which these seem to be numbers, since samples gather round 0."""
        width = self._type.size // 2
        if width == 1 or len(data) < 4 * self._type.size:
            return 0
        readings = (self._type.decode(data[at:]).view(np.float32) for at in range(width))
        costs = [
            np.abs(parts).mean() if self._type.step else odd_share(parts) for parts in readings
        ]
        return int(np.argmin(costs)) if min(costs) < 0.7 * costs[0] else 0

    def _samples(self, first: int, last: int, shift: int) -> np.ndarray:
        return without_odd(self._type.decode(bytes(self._held[first + shift : last])))

    def _power(self, at: int, shift: int) -> float:
        samples = self._samples(at, at + self._bytes(LEAD), shift)
        return float(samples.astype(complex).var()) if samples.size else 0.0

    def _window_starts(self, since: int, place: int, skew: int) -> list[int]:
        """Return the window at the last rise in power, and then those as loud as a burst."""
        last, step = max(place - self._window, since), self._window // 4
        if last < since + 2 * step:
            return [last]
        starts = range(since, place - step, step)
        powers = np.array([self._power(at + step, skew) for at in starts])
        (rises,) = np.nonzero(powers[1:] > RISE * powers[:-1])
        loud = np.flatnonzero(powers > self._level / RISE)[::-1]
        earlier = [starts[k] for k in (*loud[::3], *loud[-1:])]
        return [starts[rises[-1] + 1] if rises.size else last, *earlier]

    def _bursts(self, first: int, last: int, shift: int) -> list[Burst]:
        samples, found = self._samples(first, last, shift), []
        for way in range(len(self._ways)) if self._way is None else [self._way]:
            band, mirrored = self._ways[way]
            heard = to_link(samples, band, self._rate) if samples.size else samples
            for packet in self._link.decode(heard.conj() if mirrored else heard, 0, failures=True):
                meta = packet.meta
                start, end = (
                    first + round((meta["position"] + more) * self._ratio) * self._type.size
                    for more in (0, meta.get("samples", 0))
                )
                found.append(Burst(start, end, meta["status"], meta["snr_db"], way))
        return sorted(found)

    def _clearer(self, bursts: list[Burst], rivals: list[Burst]) -> list[Burst]:
        """Return the bursts with a header that are plainly better than their other readings."""
        near = self._bytes(SAME_BURST)
        return [
            burst
            for burst in bursts
            if burst.has_header
            and all(
                burst.snr_db > rival.snr_db + CLEARER
                for rival in rivals
                if abs(rival.start - burst.start) < near
            )
        ]

    def _mend(self, last: int, shift: int) -> None:
        """Fill up the broken sample, just before the first burst that is out of step."""
        first = max(self._settled - self._settled % self._type.size, 0)
        found = self._bursts(first, last, 0)
        if not (clearer := self._clearer(self._bursts(first, last, shift), found)):
            return
        start = clearer[0].start
        ends = [b.end for b in found if b.has_header and b.start < start - self._bytes(SAME_BURST)]
        cut = max(min(max([start - self._bytes(LEAD), self._proven, *ends]), start), 0)
        self._held[cut : cut + shift] = self._type.encode(SILENCE[:1])
        self._suspect, self._close_checks = True, CLOSE_CHECKS
        self._settled, self._checked, self._proven = cut, last, clearer[0].end
        if not self._has_warned:
            self._has_warned = True
            self._warn(
                f"part of a sample is missing before sample "
                f"{(self._gone + cut) // self._type.size:,}, which put I and Q out of step; "
                "reading on in step from there"
            )
