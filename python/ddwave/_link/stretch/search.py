# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a preamble and its stretch, by correlating with stretched copies of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from .warp import unstretched

KNOWN, RAMP = 512, 10  # symbols that every preamble begins with, and those before them
MOST_STRETCH = 0.01  # 3.4 m/s in air, and 15 m/s in water
THRESHOLD = 20  # in noise the figure is exponential with mean 1
LOOK = 192  # symbols after the first peak, in which a stronger one is preferred


class Sighting(NamedTuple):
    start: int  # of the burst, by its strongest path
    stretch: float  # of that path
    mean_stretch: float  # of all that stand out, by their power


class PreambleSearch:
    def __init__(self, known: np.ndarray, sps: int, carrier: float) -> None:
        self.length, self.look = (RAMP + KNOWN) * sps, LOOK * sps
        self.size = 1 << math.ceil(math.log2(3 * self.length))  # the most samples of one `find`
        step = 0.5 / (self.length * max(carrier, 1 / sps))  # half a cycle over the preamble
        count = math.ceil(MOST_STRETCH / step)
        self._stretches = step * np.arange(-count, count + 1)
        times, preamble = np.arange(self.length), known[None, : self.length]
        copies = [unstretched(preamble, 0, -s / (1 + s) * times, carrier) for s in self._stretches]
        unit = np.concatenate(copies) / np.linalg.norm(preamble)
        self._spectra = fft.fft(unit.astype(np.complex64), self.size).conj()

    def find(self, heard: np.ndarray) -> tuple[Sighting | None, int]:
        """Return the first burst in heard[antenna, sample], and how many starts are ruled out."""
        starts = heard.shape[1] - self.length
        figure = np.zeros((len(self._spectra), starts), np.float32)
        for row in heard:
            sums = np.cumsum(abs(row).astype(float) ** 2)
            energy = sums[self.length :] - sums[:starts] + 1e-6 * sums[-1] + 1e-30
            peaks = fft.ifft(fft.fft(row, self.size) * self._spectra)[:, :starts]
            figure = np.maximum(figure, abs(peaks) ** 2 * (KNOWN / energy).astype(np.float32))
        best = figure.max(axis=0)
        if not (above := np.flatnonzero(best > THRESHOLD)).size:
            return None, starts
        first = int(above[0])
        if first + self.look > starts:
            return None, first
        near = figure[:, first : first + self.look]
        row, column = np.unravel_index(near.argmax(), near.shape)
        stretch = self._stretches[row]
        if 0 < row < len(near) - 1:
            below, peak, over = np.sqrt(near[row - 1 : row + 2].max(axis=1))
            shift = (over - below) / (2 * (2 * peak - below - over) + 1e-9)
            stretch += shift * (self._stretches[1] - self._stretches[0])
        powers = np.where(near > max(THRESHOLD / 2, near.max() / 10), near, 0).sum(axis=1)
        mean = float(np.average(self._stretches, weights=powers))
        return Sighting(first + int(column), float(stretch), mean), first
