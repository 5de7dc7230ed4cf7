# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream of samples, with each burst in it brought back to the sender's time."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._waveform.waveform import Waveform
from ..link import Link
from .search import MOST_STRETCH, PreambleSearch, Sighting
from .tracking import SEGMENT, Tracker, continued
from .warp import REACH, span, unstretched

HOP = 192  # new symbols that are worth a search
SHAPE = 12  # symbols of a burst's end that are silent
REMEMBERED = 4096  # bursts


class Motion(NamedTuple):
    start: int  # of the burst, in samples
    stretch: float  # its mean
    course: np.ndarray  # the stretch in each SEGMENT of it


class Follower:
    """Each burst keeps the number of its first sample, and the stream keeps its length.

    `carrier` is in cycles a sample. A burst is held back until it has come whole.
    """

    def __init__(self, link: Link, carrier: float, antennas: int = 1) -> None:
        self.motions: deque[Motion] = deque(maxlen=REMEMBERED)
        self._link, self._carrier = link, carrier
        self._guard = (link.cp_len + 8) * link.sps
        self._opening = _native.known_part(link, 0)
        self._search = _search_for(link, carrier)
        self._tracker = Tracker(link.sps, carrier, self._guard)
        self._heard = np.zeros((antennas, 0), np.complex64)
        self._first = self._given = 0  # the numbers of `_heard`'s first sample and the next output
        self._lag, self._slope = 0.0, 0.0  # at that output
        self._out: list[np.ndarray] = []
        self._has_ended = False
        self._steps = self._run()

    def take(self, samples: np.ndarray, last: bool = False) -> np.ndarray:
        """Take samples[antenna, sample], and return those that are ready; after the `last`, all."""
        self._heard = np.concatenate([self._heard, samples], axis=1, dtype=np.complex64)
        self._has_ended = last
        next(self._steps, None)
        out, self._out = self._out, []
        return np.concatenate([self._heard[:, :0], *out], axis=1)

    def motion_at(self, position: int) -> Motion | None:
        """Return that of the burst which a receiver found at this sample."""
        near = (
            m for m in reversed(self.motions.copy()) if abs(m.start - position) < 2 * self._guard
        )
        return next(near, None)

    @property
    def _end(self) -> int:
        return self._first + self._heard.shape[1]

    def _wait(self, stop: float) -> Generator[None, None, None]:
        while self._end < stop and not self._has_ended:
            yield

    def _run(self) -> Generator[None, None, None]:
        search, at = self._search, -self._guard
        least = search.length + search.look + HOP * self._link.sps
        while not (self._has_ended and at + search.length >= self._end):
            yield from self._wait(at + least)
            stop = min(at + search.size, max(self._end, at + least))
            found, ruled_out = search.find(span(self._heard, at - self._first, stop - self._first))
            if found:
                at = yield from self._burst(found._replace(start=at + found.start))
            else:
                at += ruled_out
                self._coast(at - self._guard)
        self._coast(self._end)

    def _burst(self, found: Sighting) -> Generator[None, None, int]:
        """Give out the burst, and return where the search goes on."""
        start, link = found.start, self._link
        self._coast(start - self._guard)
        yield from self._wait(self._reach(start, len(self._opening)))
        lag, _ = self._follow(found, self._opening)
        line = found.mean_stretch * np.arange(len(lag))
        header = self._header(start, lag) or self._header(start, line)
        if header is None:  # the receiver may have more luck, or at least report the loss
            lag = found.stretch * np.arange(self._search.length)
        else:
            wave = Waveform(link.waveform.n, header["d"], header["beta"])
            sent = Link(wave, link.cp_len, header["modulation"], header["code"], link.sps)
            known = _native.known_part(sent, header["length"])
            yield from self._wait(self._reach(start, len(known)))
            lag = self._best_lag(found, known)
        course = np.diff(lag[:: SEGMENT * link.sps]) / (SEGMENT * link.sps)
        self.motions.append(Motion(start, float(lag[-1] - lag[0]) / (len(lag) - 1), course))
        resume = start + len(lag) + round(lag[-1]) - SHAPE * link.sps
        # Without a pause, the next burst may begin before this one has been given out whole.
        lag = continued(lag, max(start - self._given, 0), 0)[max(self._given - start, 0) :]
        self._give(lag[: -SHAPE * link.sps])
        return resume

    def _reach(self, start: int, length: int) -> float:
        return start + (1 + MOST_STRETCH) * length + self._guard + REACH

    def _follow(self, found: Sighting, known: np.ndarray) -> tuple[np.ndarray, bool]:
        return self._tracker.follow(self._heard, found.start - self._first, known, found.stretch)

    def _best_lag(self, found: Sighting, known: np.ndarray) -> np.ndarray:
        """Where paths move apart none is the one to follow, so the CRC chooses."""
        followed, is_line = self._follow(found, known)
        steady = found.mean_stretch * np.arange(len(known))
        is_alike = abs(followed[-1] - followed[0] - steady[-1]) < self._link.sps / 2
        if (is_line and is_alike) or self._decodes(found.start, followed):
            return followed
        return steady if self._decodes(found.start, steady) else followed

    def _alone(self, start: int, lag: np.ndarray) -> np.ndarray:
        lag = continued(lag, self._guard, self._guard)
        return unstretched(self._heard, start - self._first - self._guard, lag, self._carrier)

    def _decodes(self, start: int, lag: np.ndarray) -> bool:
        return bool(self._link.decode(self._alone(start, lag)))

    def _header(self, start: int, lag: np.ndarray) -> dict | None:
        bursts = self._link.decode(self._alone(start, lag), iterations=0, failures=True)
        return next((burst.meta for burst in bursts if "length" in burst.meta), None)

    def _coast(self, stop: int) -> None:
        """Go on as the last burst did, for its echoes, and then without any stretch."""
        if stop > self._given:
            coasting = np.minimum(np.arange(stop - self._given), self._guard)
            self._give(self._lag + self._slope * coasting)
            self._slope *= len(coasting) < self._guard

    def _give(self, lag: np.ndarray) -> None:
        self._out.append(unstretched(self._heard, self._given - self._first, lag, self._carrier))
        self._given += len(lag)
        self._slope = float(lag[-1] - lag[-2]) if len(lag) > 1 else self._slope
        self._lag = float(lag[-1]) + self._slope
        old = self._given + min(round(self._lag), 0) - 2 * self._guard - self._search.length
        old = min(old, self._end) - self._first
        if old > 0:
            self._heard, self._first = self._heard[:, old:], self._first + old


@functools.lru_cache(4)
def _search_for(link: Link, carrier: float) -> PreambleSearch:
    return PreambleSearch(_native.known_part(link, 0), link.sps, carrier)
