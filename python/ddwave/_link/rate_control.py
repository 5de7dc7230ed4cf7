# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing waveform, modulation and code together, for the most bytes delivered in a second."""

from __future__ import annotations

import functools
import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from .._waveform.algebra import divisors
from .._waveform.waveform import Waveform
from .forecast import MODES, MODULATION_OF, Array, Mode, demands, response, steady_snr_db
from .reports import Report
from .sounding import Sounding

REMEMBERED, FADE = 16, 0.85  # reports, each weighing that much of the one after it
JUMP_DB, JUMP_DEVIATIONS = 5.0, 3.0  # past both, the SNR has changed and older reports are void
FEW_PATHS = 4  # no lattice fits more

LEFT_BY_ITERATING = 0.007  # of the leakage: what it costs 256-QAM on a moving echo
STEEPNESS_DB = 0.3  # the odds of delivery grow by e with each such step of SNR

# The forecast is corrected by what arrives: so much for a wholly unexpected outcome, of which
# this share is left after each further report.
LESSON_DB, LESSON_KEPT = 1.5, 0.99
BACKOFF_DB = 3.0  # for each loss in a row after the first; halved by each delivery
MOST_BACKOFF_DB = 45.0

# A change of waveform must gain this much goodput, and OFDM, which is the cheapest to receive,
# is credited with a little more than that. Of modes as good, the one with SNR to spare wins.
CHANGE_COST, OFDM_CREDIT, SPARE_CREDIT = 0.03, 0.035, 1e-4


class Choice(NamedTuple):
    waveform: Waveform
    mode: Mode


@functools.cache
def otfs_for(n: int) -> Waveform:
    """Return the OTFS whose grid is nearest to square."""
    return Waveform(n, min(divisors(n)[1:], key=lambda d: abs(math.log(d * d / n))))


def as_sent(waveform: Waveform) -> Waveform:
    """Return it with the shear that a header carries, so that its reports compare equal."""
    return Waveform(waveform.n, waveform.d, round(waveform.beta * 2**24) / 2**24)


class _Outlook(Sounding):
    """One report, and the steady SNR that each waveform and mode would have had on it."""

    def __init__(self, report: Report, used: Waveform) -> None:
        super().__init__(report, used)
        self.snr_db, self.iterates = report.snr_db, report.iterates
        self._response = response(report.paths)
        self._steady: dict[Waveform, Array] = {}

    def steady_db(self, waveform: Waveform) -> Array:
        if waveform not in self._steady:
            spread = self.iterates and waveform == otfs_for(waveform.n)
            leakage = 0 if spread else self.leakage(waveform)  # the forecast allows for OTFS's
            if self.iterates:
                snr = 1 / (self.noise + LEFT_BY_ITERATING * leakage)
            else:
                snr = max(1 - leakage, 1e-3) / (self.noise + leakage)
            self._steady[waveform] = steady_snr_db(np.clip(snr, 1e-3, 1e6) * self._response, spread)
        return self._steady[waveform]


class RateControl:
    """Weighs each choice by the packets that it would have delivered on the last reports."""

    def __init__(self) -> None:
        self._recent: deque[_Outlook] = deque(maxlen=REMEMBERED)
        self._lessons: dict[str, Array] = defaultdict(lambda: np.zeros(len(MODES)))
        self._backoff_db = 0.0
        self._losses = 0  # in a row
        self._waveform: Waveform | None = None
        self._matched: Waveform | None = None
        self._since_change = 0

    def __call__(self, report: Report, margin_db: float, hold: int) -> Choice | None:
        """Return what to send after this report, or None if it says too little."""
        self._count(report.delivered)
        if report.waveform is None:  # one lost header may be a false alarm
            waveform = self._waveform or Waveform(report.meta["n"])
            return Choice(waveform, MODES[0]) if self._losses > 1 else None
        if self._waveform is None or self._waveform.n != report.waveform.n:
            self._recent.clear()
            self._waveform, self._matched = report.waveform, None
        newest = _Outlook(report, report.waveform)
        self._remember(newest)
        self._learn(newest, report)

        self._since_change += 1
        credits = {self._waveform: 0.0}
        if self._since_change >= hold:
            others = dict.fromkeys(self._candidates(newest, margin_db), -CHANGE_COST)
            credits = others | credits
            credits[Waveform(report.waveform.n)] += OFDM_CREDIT
        scores = {w: self._goodput(w, report.length) * (1 + c) for w, c in credits.items()}
        best = max(scores, key=lambda waveform: scores[waveform].max())
        if best != self._waveform:
            self._waveform, self._since_change = best, 0
        return Choice(best, MODES[int(scores[best].argmax())])

    def _count(self, delivered: bool) -> None:
        self._losses = 0 if delivered else self._losses + 1
        if delivered:
            self._backoff_db /= 2
        elif self._losses > 1:
            self._backoff_db = min(self._backoff_db + BACKOFF_DB, MOST_BACKOFF_DB)

    def _remember(self, newest: _Outlook) -> None:
        before = [outlook.snr_db for outlook in self._recent] or [newest.snr_db]
        if abs(newest.snr_db - np.mean(before)) > max(JUMP_DB, JUMP_DEVIATIONS * np.std(before)):
            self._recent.clear()
        self._recent.append(newest)

    def _lessons_of(self, waveform: Waveform) -> Array:
        plain = {Waveform(waveform.n): "ofdm", otfs_for(waveform.n): "otfs"}
        return self._lessons[plain.get(waveform, "matched")]

    def _spare_db(self, outlook: _Outlook, waveform: Waveform, length: int) -> Array:
        needed = demands(waveform.n, length).snr_db + self._lessons_of(waveform)
        return outlook.steady_db(waveform) - needed

    def _learn(self, newest: _Outlook, report: Report) -> None:
        for lessons in self._lessons.values():
            lessons *= LESSON_KEPT
        if report.mode in MODES:
            used = MODES.index(Mode(*report.mode))
            expected = _chance(self._spare_db(newest, newest.used, report.length))[used]
            alike = MODULATION_OF[used] == MODULATION_OF
            self._lessons_of(newest.used)[alike] += LESSON_DB * (expected - report.delivered)

    def _candidates(self, newest: _Outlook, margin_db: float) -> list[Waveform]:
        ofdm = Waveform(newest.used.n)
        found = [ofdm, otfs_for(ofdm.n)] if newest.iterates else [ofdm]
        if len(newest.paths) > FEW_PATHS:
            return found
        held = self._matched or ofdm
        if (
            newest.room_db(held) >= margin_db
            and newest.cost_db(held) - newest.cost_db(newest.best()) >= margin_db
        ):
            self._matched = as_sent(newest.best())
        return [*found, self._matched or ofdm]

    def _goodput(self, waveform: Waveform, length: int) -> Array:
        spare = np.array([self._spare_db(outlook, waveform, length) for outlook in self._recent])
        weights = FADE ** np.arange(len(spare))[::-1]
        delivered = np.average(_chance(spare - self._backoff_db), 0, weights)
        credit = 1 + SPARE_CREDIT * np.average(spare, 0, weights)
        return delivered * credit / demands(waveform.n, length).air_time


def _chance(spare_db: Array) -> Array:
    return 1 / (1 + np.exp(-np.maximum(spare_db / STEEPNESS_DB, -600)))
