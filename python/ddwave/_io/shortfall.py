# SPDX-License-Identifier: GPL-3.0-or-later
"""Noticing that samples were lost, from their count against this machine's clock.

gr-iio, SoapyPlutoSDR and LimeSuite put no mark in the stream.
"""

from __future__ import annotations

import math

WINDOW = 0.75  # seconds, in which a host that was only delayed catches up
LEAST_LOSS = 0.05  # seconds of samples
CLOCKS = 300e-6  # by which a radio may be slower than this machine
LEAST_READINGS = 5  # in a window


class Shortfall:
    """Samples that are late come in the end. Those that are lost leave the count behind for good.

    `overflows` counts the windows in which it fell further behind.
    """

    def __init__(self, rate: float) -> None:
        self.overflows = 0
        self._rate = rate * (1 - CLOCKS)
        self._usual = self._least = self._ends = math.inf
        self._readings = self._samples = 0

    def update(self, samples: int, now: float) -> None:
        """`samples` is how many the radio has delivered."""
        if samples == self._samples:  # a radio that stands still is another fault
            return
        self._samples, self._ends = samples, min(self._ends, now + WINDOW)
        self._least, self._readings = (
            min(self._least, now - samples / self._rate),
            self._readings + 1,
        )
        if now < self._ends or self._readings < LEAST_READINGS:
            return
        if self._least > self._usual + LEAST_LOSS:
            self.overflows, self._usual = self.overflows + 1, self._least
        self._usual = min(self._usual, self._least)
        self._least, self._ends, self._readings = math.inf, math.inf, 0
