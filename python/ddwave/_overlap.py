# SPDX-License-Identifier: GPL-3.0-or-later
"""Every whole lattice through every path, for one block of paths that share taps.

Such paths add in amplitude, which the search by power cannot see. The power that the band of
H at lag t d leaves on the diagonal is its periodogram at t beta, so one FFT a band scores
every beta.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import _native
from ._algebra import divisors
from ._path import Path
from ._search import wrap

MAX_WORK = 2**20  # paths times bands times n


def overlap(n: int, paths: list[Path]) -> bool:
    """Tell whether two paths may reach the same band of H."""
    delays = np.array([p.delay for p in paths])
    around = np.sort(delays % n)
    reach = 2 * _native.INTERPOLATOR_REACH if (delays % 1).any() else 1
    return len(paths) > 1 and np.diff(around, append=around[0] + n).min() < reach


def sweep(n: int, paths: list[Path], record: float) -> Iterator[tuple[float, int, float, Path]]:
    """Yield (leakage, d, beta, origin) for lattices that leak less than `record`.

    A channel past the limit of work yields nothing.
    """
    count = len(paths)
    if count**2 * max(n, 256) > MAX_WORK:
        return
    delay, doppler, gain = (np.array(values) for values in zip(*paths))
    views = [_bands(n, delay - origin) for origin in delay]
    bands = max(len(lags) for lags, _ in views)
    if count * bands * n > MAX_WORK:
        return
    lags, weights = np.zeros((count, bands), int), np.zeros((count, bands, count))
    for row, (at, taps) in enumerate(views):
        lags[row, : at.size], weights[row, : at.size] = at, taps
    tones = np.exp(2j * np.pi * np.outer(doppler, np.arange(n)))
    # einsum, unlike @, leaves no BLAS threads spinning beside a running flowgraph.
    gram = np.einsum("pq,rq->pr", tones, tones.conj())
    relative = tones * tones.conj()[:, None]
    rows = np.arange(count)[:, None]

    for d in divisors(n):
        slid = delay - delay[:, None] + np.ceil((delay[:, None] - delay.min()) / d - 1e-10) * d
        phased = gain * np.exp(-2j * np.pi * (doppler - doppler[:, None]) * slid)
        mix = weights * phased[:, None]
        energy = (np.einsum("alp,pr->alr", mix, gram) * mix.conj()).real.sum(axis=2)
        total = energy.sum(axis=1, keepdims=True) + 1e-300
        on = (lags % d == 0) & (energy > 0)
        if ((energy * on) / total).sum(axis=1).max() <= 1 - record:
            continue
        m, order = n // d, np.argsort(~on, axis=1)[:, : on.sum(axis=1).max()]
        curves = np.einsum("alp,apq->alq", (mix * on[..., None])[rows, order], relative)
        spectra = np.fft.fft(curves.reshape(count, -1, m, d), axis=2)
        power = (spectra.real**2 + spectra.imag**2).sum(axis=3) / m
        crossings = (lags[rows, order] // d)[..., None] * np.arange(m) % m
        leakage = 1 - np.take_along_axis(power, crossings, axis=2).sum(axis=1) / total
        betas = wrap(np.arange(m, dtype=float), m)
        for row, column in enumerate((leakage + 1e-12 * abs(betas) / m).argmin(axis=1)):
            if leakage[row, column] < record:
                yield float(leakage[row, column]), d, float(betas[column]), paths[row]


def _bands(n: int, delays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags modulo n that the paths reach, and each path's weight at each."""
    filters = [_native.interpolator(delay) for delay in delays]
    reached = np.concatenate([np.arange(first, first + taps.size) for first, taps in filters])
    lags, band = np.unique(reached % n, return_inverse=True)
    path = np.repeat(np.arange(len(filters)), [taps.size for _, taps in filters])
    weights = np.zeros((lags.size, len(filters)))
    np.add.at(weights, (band, path), np.concatenate([taps for _, taps in filters]))
    return lags, weights
