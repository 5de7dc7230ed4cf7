# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a preamble of ours anywhere among some samples. Frequencies are in cycles a sample."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._io.band import Band, to_link
from ..._link.link import Link
from ..._native import first_preamble

Samples = NDArray[np.complex64]

BINS = 32  # to a symbol rate, at least
KNOWN, RAMP = 512, 10  # symbols that every preamble begins with, and those before them
INSIDE, SHOULDER = 0.42, (0.58, 0.83)  # symbol rates from a signal's centre
STANDS_OUT = 0.33  # the logarithm of a ratio of powers: a signal 4 dB below the noise
DEPTH = 1e-7  # of the strongest bin; what lies below is rounding
MOST_PLACES = 6


class Sighting(NamedTuple):
    position: int  # of the preamble's first symbol
    frequency: float


def wrapped(frequency: float) -> float:
    return math.remainder(frequency, 1)


class CarrierSearch:
    """The spectrum proposes a place, and the receiver's own detector confirms it."""

    def __init__(self, link: Link, band: Band, rate: float) -> None:
        self._link, self._band, self._rate = link, band, rate
        self.per_symbol = float(band.ratio(rate) * link.sps)  # samples
        self._size = 1 << math.ceil(math.log2(BINS * self.per_symbol))
        self._window = np.hanning(self._size + 1)[:-1]
        self._preamble = link.encode(b"\0")[RAMP * link.sps :][: KNOWN * link.sps]

    def places(self, samples: Samples) -> list[float]:
        """Return where something as wide as our signal stands out for a time, strongest first."""
        levels = self._levels(samples)
        if not levels.size:
            return []
        size, bins = self._size, self._size / self.per_symbol
        sums = np.cumsum(np.tile(levels, 3), axis=1)

        def mean(low: float, high: float) -> NDArray[np.float64]:
            a, b = size + round(low * bins) - 1, size + round(high * bins)
            return (sums[:, b : b + size] - sums[:, a : a + size]) / (b - a)

        inside, (near, far) = mean(-INSIDE, INSIDE), SHOULDER
        contrast = inside - np.maximum(mean(near, far), mean(-far, -near))
        best, found = contrast.max(axis=0), list[tuple[float, float]]()
        while len(found) < MOST_PLACES and best[peak := int(best.argmax())] > STANDS_OUT:
            found.append((inside[contrast[:, peak].argmax(), peak], wrapped(peak / size)))
            best[np.arange(peak - round(near * bins), peak + round(near * bins) + 1) % size] = 0
        return [place for _, place in sorted(found, reverse=True)]

    def _levels(self, samples: Samples) -> NDArray[np.float64]:
        """Return the spectrum's logarithm for each two preambles' time, without its tones."""
        size = self._size
        runs = round(KNOWN * self.per_symbol / size)
        count = len(samples) // (runs * size)
        if count < 2:
            return np.empty((0, size))
        with np.errstate(all="ignore"):
            parts = samples[: count * runs * size].reshape(count, runs, size)
            spectra = np.fft.fft((parts - parts.mean(axis=(1, 2), keepdims=True)) * self._window)
            power = (spectra.real**2 + spectra.imag**2).sum(axis=1)
        power[~np.isfinite(power)] = 0
        power = power[1:] + power[:-1]
        around = np.concatenate([power[:, -2:], power, power[:, :2]], axis=1)
        least = np.minimum.reduce([around[:, k : k + size] for k in range(5)])
        return np.log(least + DEPTH * least.max(axis=1, keepdims=True) + 1e-300)

    def preamble_near(self, samples: Samples, place: float) -> Sighting | None:
        """Return the first preamble within about a symbol rate of `place`, inverted or not."""
        heard = self._at(samples, place)
        for sign, way in (1, heard), (-1, heard.conj()):
            if found := first_preamble(self._link, way):
                position = round(found[0] * self.per_symbol / self._link.sps)
                frequency = place + sign * found[1] / self.per_symbol
                return Sighting(position, self._unaliased(samples[position:], frequency, sign))
        return None

    def _unaliased(self, samples: Samples, frequency: float, sign: int) -> float:
        """The detector samples once a symbol, so its frequency may be a symbol rate off."""
        samples = samples[: round(KNOWN * self.per_symbol)]
        sent = self._preamble if sign > 0 else self._preamble.conj()

        def likeness(place: float) -> float:
            heard = self._at(samples, place)[: len(sent)]
            return float(abs(np.vdot(sent[: len(heard)], heard)))

        return wrapped(max((frequency + k / self.per_symbol for k in (0, -1, 1)), key=likeness))

    def _at(self, samples: Samples, place: float) -> Samples:
        band = dataclasses.replace(self._band, offset=place * self._rate)
        with np.errstate(all="ignore"):
            return to_link(samples, band, self._rate)
