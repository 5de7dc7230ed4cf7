# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the waveform alone, by its leakage."""

from __future__ import annotations

from collections import deque

from .._waveform.waveform import Waveform
from .reports import Report
from .sounding import Sounding

MARGIN_DB, HOLD, MAX_HOLD = 1.5, 4, 32
TIE_DB = 0.1  # OFDM is taken back when it is no worse than this


class WaveformControl:
    def __init__(self) -> None:
        self._recent: deque[Sounding] = deque(maxlen=MAX_HOLD)

    def __call__(
        self, report: Report, margin_db: float, hold: int, chosen: Waveform | None
    ) -> Waveform | None:
        """Return the waveform to change to, if any. `chosen` is the last that was asked for."""
        if report.waveform is None:  # the header is always OFDM: no choice would have saved it
            return None
        if self._recent and self._recent[-1].used.n != report.waveform.n:
            self._recent.clear()
        self._recent.append(Sounding(report, report.waveform))
        if len(self._recent) < hold:
            return None
        choice = _choose(list(self._recent)[-hold:], margin_db, chosen)
        if choice is not None:
            self._recent.clear()
        return choice


def _choose(window: list[Sounding], margin: float, chosen: Waveform | None) -> Waveform | None:
    newest = window[-1]
    ofdm = Waveform(newest.used.n)

    def wins(waveform: Waveform) -> bool:
        needed = -TIE_DB if waveform == ofdm else margin
        return waveform != newest.used and all(
            s.cost_db(s.used) - s.cost_db(waveform) >= needed for s in reversed(window)
        )

    # The last choice stands while it is nearly the best: bursts under way still show
    # the waveform before it.
    handicaps = {ofdm: -margin}
    if chosen is not None and chosen.n == ofdm.n:
        handicaps.setdefault(chosen, -margin / 2)
    if all(s.room_db(s.used) >= margin for s in window):
        handicaps.setdefault(newest.best(), 0)
    scores = {
        waveform: handicap + sum(s.cost_db(waveform) for s in window) / len(window)
        for waveform, handicap in handicaps.items()
        if wins(waveform)
    }
    return min(scores, key=scores.__getitem__, default=None)
