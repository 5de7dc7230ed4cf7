# SPDX-License-Identifier: GPL-3.0-or-later
"""The loudest stretch of a source's samples, kept in case nothing decodes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

HALF = 1 << 19  # samples; two of these hold several bursts at the usual rates
LOUDER = 2.5  # than the stretch kept; the middle of a burst is at most twice its beginning
LIVE_STEP = 1 << 13  # samples, so that a radio's small transfers do not each wake Python


class LoudestStretch(gr.sync_block):
    """Keeps two neighbouring HALFs that stand out of the noise, from where they begin to."""

    def __init__(self, live: bool) -> None:
        super().__init__("loudest_stretch", [np.complex64], None)
        if live:
            self.set_output_multiple(LIVE_STEP)
        self._filling, self._count = np.empty(HALF, np.complex64), 0
        self._previous, self._previous_energy = self._filling[:0], 0.0
        self._best, self._most = [self._previous], 0.0
        self._floor = math.inf  # the least power of any full HALF

    def work(self, inputs: Any, _: Any) -> int:
        count = min(len(inputs[0]), HALF - self._count)
        self._filling[self._count : self._count + count] = inputs[0][:count]
        self._count += count
        if self._count == HALF:
            self._weigh()
        return count

    def loudest(self) -> NDArray[np.complex64]:
        """Call it once the flowgraph has stopped."""
        self._weigh()
        return np.concatenate(self._best)

    def _weigh(self) -> None:
        half = self._filling[: self._count]
        parts = half.view(np.float32)
        with np.errstate(all="ignore"):
            energy = float(np.nan_to_num(np.einsum("i,i", parts, parts), nan=np.inf))
        if len(half) == HALF:
            self._floor = min(self._floor, energy / HALF)
        pair, total = [self._previous, half], energy + self._previous_energy
        kept = sum(map(len, self._best))
        grows = len(self._previous) == kept and self._best[-1] is self._previous
        if grows or total - self._floor * sum(map(len, pair)) > LOUDER * (
            self._most - self._floor * kept
        ):
            self._best, self._most = pair, total
        self._previous, self._previous_energy = half, energy
        self._filling, self._count = np.empty(HALF, np.complex64), 0
