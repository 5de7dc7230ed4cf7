# SPDX-License-Identifier: GPL-3.0-or-later
"""Every whole lattice through every path, for one block of paths that share taps.

Such paths add in amplitude, which the search by power cannot see. The power that the band of
H at lag t d leaves on the diagonal is its periodogram at t beta, so one FFT a path scores
every beta.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .._channel.path import Path
from .._waveform.algebra import divisors
from .search import wrap

MAX_WORK = 2**20  # paths times bands times n


class Shifted(NamedTuple):
    leakage: float
    d: int
    beta: float
    delay: float
    doppler: float


def share_taps(n: int, paths: list[Path]) -> bool:
    """Tell whether two paths may reach the same band of H."""
    delays = np.array([p.delay for p in paths])
    around = np.sort(delays % n)
    reach = 2 * _native.INTERPOLATOR_REACH if (delays % 1).any() else 1
    return len(paths) > 1 and np.diff(around, append=around[0] + n).min() < reach


def scan(n: int, paths: list[Path], record: float) -> Iterator[Shifted]:
    """Yield the shifted lattices that leak less than `record`, each by its origin at or just
    before the first path. A channel past the limit of work yields nothing.
    """
    count = len(paths)
    if count**2 * max(n, 256) > MAX_WORK:
        return
    delay, doppler, gain = (np.array(values) for values in zip(*paths))
    views = [_bands(n, delay - origin) for origin in delay]
    if count * max(len(lags) for lags, _ in views) * n > MAX_WORK:
        return
    tones = np.exp(2j * np.pi * np.outer(doppler, np.arange(n)))
    # einsum, unlike @, leaves no BLAS threads spinning beside a running flowgraph.
    gram = np.einsum("pq,rq->pr", tones, tones.conj())

    def energy(weights: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        shared = np.einsum("lp,lr->pr", weights, weights) * gram
        return np.einsum("bp,pr,br->b", amplitudes, shared, amplitudes.conj()).real

    for d in divisors(n):
        m, betas = n // d, np.arange(n // d)
        for p, (lags, weights) in enumerate(views):
            back = math.ceil((delay[p] - delay.min()) / d - 1e-10)
            early, low = min(delay[p] - back * d, delay.min()), doppler[p] - back * betas / n
            amplitudes = gain * np.exp(-2j * np.pi * (doppler - low[:, None]) * (delay - early))
            on, total = lags % d == 0, energy(weights, amplitudes) + 1e-300
            if (energy(weights[on], amplitudes) / total).max() <= 1 - record:
                continue
            spectra = np.fft.fft((tones * tones[p].conj()).reshape(count, m, d), axis=1)
            crossings = spectra[:, lags[on, None] // d * betas % m]
            kept = np.einsum("lp,bp,plbr->lbr", weights[on], amplitudes, crossings)
            leakage = 1 - (kept.real**2 + kept.imag**2).sum(axis=(0, 2)) / m / total
            shears = wrap(betas.astype(float), m)
            best = (leakage + 1e-12 * abs(shears) / m).argmin()
            if leakage[best] < record:
                origin = float(early), float(low[best])
                yield Shifted(float(leakage[best]), d, float(shears[best]), *origin)


def _bands(n: int, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags modulo n that the paths reach, and each path's weight at each."""
    filters = [_native.interpolator(delay) for delay in delays]
    reached = np.concatenate([np.arange(first, first + taps.size) for first, taps in filters])
    lags, band = np.unique(reached % n, return_inverse=True)
    path = np.repeat(np.arange(len(filters)), [taps.size for _, taps in filters])
    weights = np.zeros((lags.size, len(filters)))
    np.add.at(weights, (band, path), np.concatenate([taps for _, taps in filters]))
    return lags, weights
