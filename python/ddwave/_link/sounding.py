# SPDX-License-Identifier: GPL-3.0-or-later
"""One report's paths, and what each waveform would have leaked on them."""

from __future__ import annotations

import math

from .._design.alignment import align_on_strongest
from .._design.design import design
from .._waveform.waveform import Waveform
from .reports import Report


class Sounding:
    def __init__(self, report: Report, used: Waveform) -> None:
        self.paths, self.used = report.paths, used
        self.noise = 10 ** (-report.snr_db / 10)
        self._leakages: dict[Waveform, float] = {}
        self._best: Waveform | None = None

    def leakage(self, waveform: Waveform) -> float:
        if waveform not in self._leakages:
            self._leakages[waveform] = align_on_strongest(waveform, self.paths).leakage
        return self._leakages[waveform]

    def cost_db(self, waveform: Waveform) -> float:
        """Leakage plus noise, over the signal."""
        return 10 * math.log10(self.leakage(waveform) + self.noise)

    def room_db(self, waveform: Waveform) -> float:
        """What a waveform without leakage would gain over this one."""
        return self.cost_db(waveform) - 10 * math.log10(self.noise)

    def best(self) -> Waveform:
        if self._best is None:
            self._best = design(self.used.n, self.paths, average=True).waveform
        return self._best
