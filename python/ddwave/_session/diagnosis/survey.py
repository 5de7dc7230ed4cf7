# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind measurements of samples: where a signal lies, its symbol rate, and its blocks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from ..._io.band import EDGE

BINS = 1024  # of the spectrum, at first; a signal of few of them is looked at with more
MOST_BINS, FEW_BINS = 1 << 15, 48
FLOOR_PERCENTILE = 15  # at 2 samples a symbol, 37% of the band is empty
STANDS_OUT = 1.5  # times the floor: a signal at about -3 dB, below which nothing decodes
TONE = 10  # times its neighbours, for a bin to hold a tone
CLEAR_LINE = 25  # times the median; in 10^5 bins of noise the most is about 17
CANDIDATES = 3
PERIODS = 8  # blocks over which a prefix's return is summed
LEAST_N, MOST_N = 64, 4096

Samples = NDArray[np.complex64]


class Occupied(NamedTuple):
    """A signal's centre and its width at half power, in cycles per sample."""

    centre: float
    width: float


def spectrum(samples: Samples, bins: int = BINS) -> NDArray[np.float64]:
    """Return the power in each bin, from -1/2 cycle a sample upwards."""
    size = min(bins, len(samples))
    _, power = signal.welch(samples, nperseg=size, detrend=False, return_onesided=False)
    return fft.fftshift(power).astype(float)


def tone(samples: Samples) -> float | None:
    """Return the frequency of the strongest tone, if there is one."""
    power = spectrum(samples)
    peak = int(np.argmax(power))
    return peak / len(power) - 0.5 if power[peak] > TONE * np.median(power) else None


def occupied(samples: Samples, bins: int = BINS) -> Occupied | None:
    """Return the strongest signal that is more than a tone, if any stands out of the noise."""
    power = ndimage.median_filter(spectrum(samples, bins), 9, mode="wrap")
    power = ndimage.uniform_filter1d(power, 5, mode="wrap")
    floor, size = np.percentile(power, FLOOR_PERCENTILE), len(power)
    scatter = 1 + 3 * np.sqrt(size / len(samples))  # of so short an average
    if power.max() <= STANDS_OUT * scatter * floor:
        return None
    top = np.median(power[power > (power.max() + floor) / 2])
    above = ndimage.binary_closing(np.pad(power > (top + floor) / 2, 8), iterations=4)[8:-8]
    runs, count = ndimage.label(above)
    strongest = 1 + np.argmax(ndimage.sum(power - floor, runs, range(1, count + 1)))
    (places,) = np.nonzero(runs == strongest)
    if len(places) < FEW_BINS and bins < min(MOST_BINS, len(samples) // 32):
        return occupied(samples, 4 * bins)
    if len(places) < FEW_BINS // 3:  # the skirt of a tone
        return None
    return Occupied(float(places.mean()) / size - 0.5, len(places) / size)


def symbol_rates(samples: Samples, where: Occupied) -> list[float]:
    """Return likely rates in cycles per sample. A signal's power ripples at its symbol rate."""
    whole = fft.fft(samples, fft.next_fast_len(len(samples)))
    away = np.abs((fft.fftfreq(len(whole)) - where.centre + 0.5) % 1 - 0.5)
    # Only the roll-offs make the ripple, and the rest would add noise to it.
    whole[(away > 1.1 * EDGE * where.width) | (away < 0.3 * where.width)] = 0
    ripple = np.abs(fft.rfft(np.abs(fft.ifft(whole)) ** 2)) ** 2
    near = np.arange(int(0.85 * where.width * len(whole)), int(1.15 * where.width * len(whole)))
    lines = ripple[np.minimum(near % len(whole), -near % len(whole))]  # above 1/2 it folds back
    if not lines.size or lines.max() < CLEAR_LINE * np.median(lines):
        return []
    # Bursts split the line into several, so take the middle of those that stand together.
    peak = int(np.argmax(lines))
    around = slice(max(peak - len(near) // 300, 0), peak + len(near) // 300 + 1)
    middle = np.average(near[around], weights=lines[around] ** 2)
    return [float(middle) / len(whole), float(near[peak]) / len(whole)]


def frames(samples: Samples, sps: int) -> list[tuple[int, int]]:
    """Return likely pairs of n and prefix. A prefix comes again n symbols on, in every block.

    Noise blurs both, so the likeliest powers of two and multiples of 8 are among them, and so is
    the prefix of LTE and NR.
    """
    echo = np.abs(_autocorrelation(samples, sps * MOST_N + 1))[::sps]
    found = []
    lengths = LEAST_N + np.argsort(-echo[LEAST_N:])
    for n in dict.fromkeys([*_powers_of_two(lengths)[:1], *lengths[:CANDIDATES]]):
        repeats = samples[n * sps :] * samples[: -n * sps].conj()
        again = np.abs(_autocorrelation(repeats, 2 * sps * n * PERIODS + 1))[::sps]
        lags = np.outer(n + np.arange(1, n + 1), np.arange(1, PERIODS + 1))
        scores = np.pad(again, (0, max(lags.max() + 1 - len(again), 0)))[lags].sum(axis=1)
        prefixes = 1 + np.argsort(-scores)
        likely = [*_powers_of_two(prefixes)[:1], *prefixes[prefixes % 8 == 0][:2]]
        likely += [9 * n // 128] * int(n % 128 == 0)
        found += [(int(n), int(k)) for k in (*likely, *prefixes[:CANDIDATES])]
    return found


def _powers_of_two(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    return numbers[numbers & (numbers - 1) == 0]


def _autocorrelation(samples: Samples, lags: int) -> Any:
    size = fft.next_fast_len(len(samples) + lags)
    return fft.ifft(np.abs(fft.fft(samples, size)) ** 2)[: min(lags, len(samples))]
