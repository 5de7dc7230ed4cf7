# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing waveform, modulation and code together, for the most bytes delivered in a second."""

from __future__ import annotations

import functools
import math
from collections import defaultdict, deque
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._waveform.algebra import divisors
from .._waveform.waveform import Waveform
from .forecast import MODES, MODULATION_OF, Array, Mode, demands, response, steady_snr_db
from .reports import Report
from .sounding import Sounding

REMEMBERED, FADE = 24, 0.92  # reports, each weighing that much of the one after it

# An SNR further from the mean than the sum of these has changed, and older reports are void.
# The last is divided by the number of reports, since a few say little of their deviation.
JUMP_DB, JUMP_DEVIATIONS, JUMP_DOUBT_DB = 1.0, 3.0, 8.0

FEW_PATHS = 4  # no lattice fits more

# A report's paths are a snapshot, and miss how fading goes on during the packet. And in strong
# noise the rays miss the weaker taps, which count as noise. Both were measured on EVA.
UNSEEN_FADING_DB, UNSEEN_PATHS_DB, NOISY_DB = 0.7, 1.2, 6.0

# The powers, in equal shares, that a packet meets if it outlasts many fades.
RAYLEIGH = -np.log((np.arange(64) + 0.5) / 64)

LEFT_BY_ITERATING = 0.007  # of the leakage: what it costs 256-QAM on a moving echo
SPREADING_LEAKAGE = 0.3  # once iterating gathers this much, a symbol is as good as spread

# The forecast is corrected by what arrives: so much for a wholly unexpected outcome, of which
# this share is left after each further report.
LESSON_DB, LESSON_KEPT = 1.5, 0.99
BOLDER_DB, BOLDEST_DB = 0.15, 0.5  # for each delivery, and in all
BACKOFF_DB = 3.0  # for each unforeseen loss in a row after the first; halved by each delivery
MOST_BACKOFF_DB = 45.0

# A change of waveform must gain this much goodput, but OFDM, which is the cheapest to receive,
# wins a tie. Of modes as good, the one with SNR to spare wins.
CHANGE_COST, OFDM_CREDIT, SPARE_CREDIT = 0.03, 0.005, 1e-4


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


def _misjudged_db(report: Report) -> float:
    if len(report.paths) <= 2:
        return 0
    if report.meta.get("model", "rays") != "rays":
        return -UNSEEN_FADING_DB
    is_quick = not report.meta.get("measured")
    return UNSEEN_PATHS_DB if is_quick and report.snr_db < NOISY_DB else 0


class _Outlook(Sounding):
    """One report, and the steady SNR that each waveform and mode would have had on it."""

    def __init__(self, report: Report, used: Waveform, fades: bool) -> None:
        self.snr_db, self.iterates = report.snr_db + _misjudged_db(report), report.iterates
        super().__init__(report._replace(snr_db=self.snr_db), used)
        self._response = RAYLEIGH if fades else response(report.paths)
        self._steady: dict[Waveform, Array] = {}

    def steady_db(self, waveform: Waveform) -> Array:
        if waveform not in self._steady:
            self._steady[waveform] = self._forecast(waveform)
        return self._steady[waveform]

    def _forecast(self, waveform: Waveform) -> Array:
        def steady(snr: float, spread: bool) -> Array:
            return steady_snr_db(np.clip(snr, 1e-3, 1e6) * self._response, spread)

        if not self.iterates:
            leakage = self.leakage(waveform)
            return steady((1 - leakage) / (self.noise + leakage), spread=False)
        spread = steady(1 / self.noise, spread=True)
        if waveform == otfs_for(waveform.n):
            return spread
        leakage = self.leakage(waveform)
        apart = steady(1 / (self.noise + LEFT_BY_ITERATING * leakage), spread=False)
        return apart + min(leakage / SPREADING_LEAKAGE, 1) * np.maximum(spread - apart, 0)


class RateControl:
    """Weighs each choice by the packets that it would have delivered on the last reports.

    It keeps to `waveform` if that is given, and to `modes`. It chooses for packets of `length`
    bytes, and by default for those of the latest report. A lost packet costs `loss_cost` times
    its air time again.
    """

    def __init__(
        self,
        waveform: Waveform | None = None,
        modes: Collection[Mode] = MODES,
        length: int | None = None,
        loss_cost: float = 0,
    ) -> None:
        self._fixed, self._length, self._loss_cost = waveform, length, loss_cost
        self._barred = np.array([0 if mode in modes else np.inf for mode in MODES])
        self._recent: deque[_Outlook] = deque(maxlen=REMEMBERED)
        self._lessons: dict[str, Array] = defaultdict(lambda: np.zeros(len(MODES)))
        self._backoff_db = 0.0
        self._losses = 0  # in a row
        self._waveform: Waveform | None = None
        self._matched: Waveform | None = None
        self._since_change = 0

    def __call__(
        self, report: Report, margin_db: float, hold: int, fades: bool = False
    ) -> Choice | None:
        """Return what to send after this report, or None if it says too little.

        With `fades` the packets outlast many fades, of which the report's paths show one moment.
        """
        if report.waveform is None:  # one lost header may be a false alarm
            self._count(report.delivered, 1)
            waveform = self._waveform or Waveform(report.meta["n"])
            return Choice(waveform, MODES[0]) if self._losses > 1 else None
        if self._waveform is None or self._waveform.n != report.waveform.n:
            self._recent.clear()
            self._waveform, self._matched = self._fixed or report.waveform, None
        newest = _Outlook(report, report.waveform, fades)
        self._remember(newest)
        self._count(report.delivered, self._learn(newest, report))

        self._since_change += 1
        credits = {self._waveform: 0.0}
        if self._since_change >= hold and not self._fixed:
            others = dict.fromkeys(self._candidates(newest, margin_db), -CHANGE_COST)
            credits = others | credits
            credits[Waveform(report.waveform.n)] = OFDM_CREDIT
        length = self._length or report.length
        scores = {w: self._goodput(w, length) * (1 + c) - self._barred for w, c in credits.items()}
        best = max(scores, key=lambda waveform: scores[waveform].max())
        if best != self._waveform:
            self._waveform, self._since_change = best, 0
        return Choice(best, MODES[int(scores[best].argmax())])

    def _count(self, delivered: bool, expected: float) -> None:
        self._losses = 0 if delivered else self._losses + 1
        if delivered:
            self._backoff_db /= 2
        elif self._losses > 1:
            self._backoff_db = min(self._backoff_db + expected * BACKOFF_DB, MOST_BACKOFF_DB)

    def _remember(self, newest: _Outlook) -> None:
        before = [outlook.snr_db for outlook in self._recent] or [newest.snr_db]
        usual = JUMP_DB + JUMP_DEVIATIONS * np.std(before) + JUMP_DOUBT_DB / len(before)
        if abs(newest.snr_db - np.mean(before)) > usual:
            self._recent.clear()
        self._recent.append(newest)

    def _lessons_of(self, waveform: Waveform) -> Array:
        plain = {Waveform(waveform.n): "ofdm", otfs_for(waveform.n): "otfs"}
        return self._lessons[plain.get(waveform, "matched")]

    def _learn(self, newest: _Outlook, report: Report) -> float:
        """Correct the forecast by what became of this packet, and return the chance it gave."""
        for lessons in self._lessons.values():
            lessons *= LESSON_KEPT
        if report.mode not in MODES:
            return 1
        used, needs = MODES.index(Mode(*report.mode)), demands(newest.used.n, report.length)
        lessons = self._lessons_of(newest.used)
        expected = needs.chance(newest.steady_db(newest.used) - lessons)[used]
        lessons[MODULATION_OF[used] == MODULATION_OF] += LESSON_DB * (expected - report.delivered)
        # A mode that is never tried teaches nothing, so deliveries make it a little bolder.
        if report.delivered:
            lessons -= np.clip(lessons + BOLDEST_DB, 0, BOLDER_DB) * (lessons <= 0)
        return expected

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
        needs = demands(waveform.n, length)
        steady = np.array([outlook.steady_db(waveform) for outlook in self._recent])
        steady -= self._lessons_of(waveform) + self._backoff_db
        weights = FADE ** np.arange(len(steady))[::-1]
        credit = 1 + SPARE_CREDIT * (np.average(steady, 0, weights) - needs.snr_db)
        chance = np.average(needs.chance(steady), 0, weights)
        return chance * credit / (needs.air_time * (1 + self._loss_cost * (1 - chance)))
