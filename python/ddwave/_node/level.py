# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that a long burst can expect, from the quick figures of bursts of any length.

Few bursts can be measured, so the choice of a mode rests on quick figures. On a few rays they are
right. In fading a short burst shows only one moment, and a hardy one decodes before the channel is
well known, so that the rest counts as noise. So there the figures are averaged as powers, in which
one that is far too low counts for little. As the rate rises, bursts need the whole channel to
decode, and their figures come right.
"""

from __future__ import annotations

import math
import statistics
from collections import deque

from .._link.reports import Report

RECENT = 12  # reports
CALM = 24  # reports, since long bursts in fading can look steady for a while
FADING_DB = 0.7  # the usual step from one report's SNR to the next, above which the channel fades
BURSTS = 12  # long ones, over whose time the mean is taken
FALL_DB = 5.0  # below the mean, at which a lost burst shows that the mean is out of date

# In fading a burst near its limit takes ten times the work. So there is a margin, which grows with
# each loss and shrinks with each long burst that arrives, the faster the larger it is.
FIRST_MARGIN_DB, LEAST_MARGIN_DB, MOST_MARGIN_DB = 1.8, -1.5, 10.0
LOSS_DB, ARRIVAL_DB = 0.5, 0.004
WAKE = 4  # bursts after a lost one, which a receiver that has fallen behind may lose too


class Level:
    """`longest` is the samples of a long burst."""

    def __init__(self, longest: int) -> None:
        self._longest = longest
        self._calm = CALM  # reports since the last sign of fading
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._by_fading: deque[bool] = deque(maxlen=RECENT)  # whether a burst needed that model
        self._mean = self._weight = 0.0  # of the SNR as a power
        self._margin_db, self._wake = FIRST_MARGIN_DB, 0

    @property
    def fades(self) -> bool:
        return self._calm < CALM

    def for_forecast(self, report: Report) -> float | None:
        """Return the SNR in dB, or None for a report that would mislead."""
        snr_db, meta = report.snr_db, report.meta
        self._note(report)
        is_rough = not meta.get("measured") and meta.get("model") != "fading"
        share = min(meta.get("samples", 0) / self._longest, 1) or 1
        has_fallen = snr_db < 10 * math.log10(self._mean or 1) - FALL_DB / math.sqrt(share)
        if not self.fades or (has_fallen and not report.delivered and not is_rough):
            self._weight = min(self._weight, share * (not self.fades))
        self._weight = min(self._weight + share, BURSTS * math.sqrt(share))
        self._mean += (10 ** (snr_db / 10) - self._mean) * share / self._weight
        if not self.fades:
            return snr_db
        self._wake -= 1
        if report.delivered:
            step_db = ARRIVAL_DB * share * max(self._margin_db - FIRST_MARGIN_DB, 1)
            self._margin_db = max(self._margin_db - step_db, LEAST_MARGIN_DB)
        elif self._wake >= 0 and not has_fallen:
            return None
        else:
            self._margin_db = min(self._margin_db + LOSS_DB * math.sqrt(share), MOST_MARGIN_DB)
            self._wake = WAKE
        return 10 * math.log10(self._mean) - self._margin_db

    def _note(self, report: Report) -> None:
        recent = self._recent
        recent.append(report.snr_db)
        if report.delivered:
            self._by_fading.append(report.meta.get("model") == "fading" and len(report.paths) > 2)
        steps = [abs(after - before) for before, after in zip(recent, list(recent)[1:])]
        is_unsteady = len(steps) > 2 and statistics.median_low(steps) > FADING_DB
        self._calm = 0 if is_unsteady or sum(self._by_fading) > 1 else self._calm + 1
