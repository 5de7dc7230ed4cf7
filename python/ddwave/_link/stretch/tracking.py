# SPDX-License-Identifier: GPL-3.0-or-later
"""How the lag changes within one burst, from the phase of its preamble and its pilots.

The known part of the burst goes through the paths that the preamble shows. What arrived is compared
with that in short segments. The Viterbi algorithm finds the whole cycles, and a spline the rest.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, interpolate, linalg

from .search import KNOWN, RAMP
from .warp import span, unstretched

SEGMENT = 64  # symbols, which hold the energy of eight pilots
STEPS = 16  # of the phase in one cycle
FASTEST = 24  # steps a segment, by which the speed may differ from the preamble's
CHANGES = np.arange(-3, 4)  # of the speed from one segment to the next
CHANGE_COST = 1.2  # times a change's square, against the log-likelihood
FINE, NEAR = 4, 3  # lags that are tried in one sample; symbols that they reach from the best track
TAP_THRESHOLD = 8  # times the noise of a tap's estimate
LEAST_NOISE = 0.1  # of the power in a segment; the reference is no better
STIFFNESS = 10.0 ** np.arange(-1, 10)  # of the spline, over the mean weight; the last is a line
BENDING = 0.01  # the cost of acceleration, beside that of its change
EVIDENCE = 8  # in twice the log-likelihood, that a curve needs over a line


class Tracker:
    """`guard` is the samples by which a path may lie from the strongest."""

    def __init__(self, sps: int, carrier: float, guard: int) -> None:
        self._sps, self._carrier, self._guard = sps, carrier, guard
        self._size = SEGMENT * sps

    def follow(
        self, heard: np.ndarray, start: int, known: np.ndarray, stretch: float
    ) -> tuple[np.ndarray, bool]:
        """Return the lag of each sample of the burst at `start`, and whether it is a line."""
        count = len(known) // self._size
        times, middles = np.arange(len(known)), (np.arange(count) + 0.5) * self._size
        level = np.sqrt(np.mean(abs(span(heard, start, start + len(known))) ** 2)) or 1
        heard = heard / np.float32(level)
        steady = self._along(heard, start, stretch * times)
        expected = self._expected(steady, known, (RAMP + KNOWN) * self._sps)
        lags, is_line = self._viterbi(steady, expected, count), False
        for _ in range(2):
            lag = stretch * times + _through(middles, lags, times)
            sent = self._along(heard, start, lag)
            expected = self._expected(sent, known, len(known))
            products, weights = self._compare(sent[:, self._guard :], expected, count)
            errors = np.clip(products.imag / weights, -1.5, 1.5)
            lags, is_line = _smoothed(lags - errors / (2 * np.pi * self._carrier), weights)
        return stretch * times + _through(middles, lags, times), is_line

    def _along(self, heard: np.ndarray, start: int, lag: np.ndarray) -> np.ndarray:
        """Return the burst as it was sent, with a guard's samples before and after it."""
        return unstretched(
            heard, start - self._guard, continued(lag, self._guard, self._guard), self._carrier
        )

    def _expected(self, sent: np.ndarray, known: np.ndarray, used: int) -> np.ndarray:
        """Return what the paths make of `known`. They are measured on its first `used` samples."""
        size, guard = fft.next_fast_len(sent.shape[1]), self._guard
        part = known[:used]
        taps = fft.ifft(fft.fft(sent, size) * fft.fft(part, size).conj())[:, : 2 * guard + 1]
        power = abs(taps) ** 2
        noise = np.median(power, axis=1, keepdims=True) / np.log(2)
        taps = np.where(power >= np.minimum(TAP_THRESHOLD * noise, power.max()), taps, 0)
        taps /= self._sps * np.vdot(part, part).real
        return fft.ifft(fft.fft(taps, size) * fft.fft(known, size))[:, guard : guard + len(known)]

    def _segments(self, rows: np.ndarray, count: int) -> np.ndarray:
        return rows[:, : count * self._size].reshape(len(rows), count, self._size)

    def _noise(self, sent: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Return each antenna's and segment's power of noise and data, in a symbol rate."""
        total, known = (np.mean(abs(each) ** 2, axis=2) for each in (sent, expected))
        floor = LEAST_NOISE * np.maximum(total, total.mean(axis=1, keepdims=True))
        return self._sps * np.maximum(total - known, floor) + 1e-12

    def _compare(
        self, sent: np.ndarray, expected: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each segment's correlation, and its mean if the phase is right."""
        sent, expected = self._segments(sent, count), self._segments(expected, count)
        noise = self._noise(sent, expected)
        products = ((sent * expected.conj()).sum(axis=2) / noise).sum(axis=0)
        return products, ((abs(expected) ** 2).sum(axis=2) / noise).sum(axis=0) + 1e-6

    def _viterbi(self, steady: np.ndarray, expected: np.ndarray, count: int) -> np.ndarray:
        """Return the lag at each segment's middle. A state is a speed and a phase, and keeps the
        whole cycles of the best track that ends in it."""
        size, step = self._size, 1 / (STEPS * self._carrier)
        expected = self._segments(expected, count)
        noise = self._noise(self._segments(steady[:, self._guard :], count), expected)
        matched = 2 * expected.conj() / np.maximum(noise, noise.mean(axis=1)[:, None])[..., None]
        fine = _upsampled(steady)
        tried = np.arange(-NEAR * self._sps * FINE, NEAR * self._sps * FINE + 1)
        within = np.arange(size) / size - 0.5

        speeds, phases = np.arange(-FASTEST, FASTEST + 1)[:, None], np.arange(STEPS)
        rows = np.clip(speeds - CHANGES[:, None, None], -FASTEST, FASTEST) + FASTEST
        sources = rows * STEPS + (phases - speeds) % STEPS  # [change, speed, phase]
        costs = CHANGE_COST * CHANGES[:, None, None] ** 2
        turns = np.exp(2j * np.pi * phases / STEPS)
        places = (phases + STEPS // 2) % STEPS - STEPS // 2 + 0 * speeds  # in steps
        scores = -0.1 * speeds**2 + 0.0 * phases
        history = []
        for k in range(count):
            leader = int(scores.argmax())
            speed = leader // STEPS - FASTEST
            centre = round((places.flat[leader] + speed) * step * FINE)
            index = FINE * (self._guard + k * size + np.arange(size)) + centre + tried[:, None]
            spin = np.exp(2j * np.pi * speed / STEPS * within)
            seen = fine.take(index, axis=1, mode="clip")
            products = np.einsum("alt,at->l", seen, matched[:, k] * spin)

            options = scores.ravel()[sources] - costs
            before = np.take_along_axis(sources, options.argmax(axis=0)[None], 0)[0]
            places = places.ravel()[before] + speeds
            column = np.rint(places * step * FINE).astype(int) - centre - tried[0]
            gains = (products.take(column, mode="clip") * turns).real
            scores = options.max(axis=0) + gains
            history.append((before, places))
        state, lags = int(scores.argmax()), np.empty(count)
        for k in reversed(range(count)):
            before, places = history[k]
            lags[k], state = places.flat[state] * step, before.flat[state]
        return _smoothed(lags, np.ones(count), STIFFNESS[2:3])[0]


def continued(lag: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return the lag with more samples at either end, at the speed that it has there."""
    head = lag[0] + (lag[1] - lag[0]) * np.arange(-before, 0)
    return np.concatenate([head, lag, lag[-1] + (lag[-1] - lag[-2]) * np.arange(1, after + 1)])


def _upsampled(rows: np.ndarray) -> np.ndarray:
    size = fft.next_fast_len(rows.shape[1])
    spectrum, wide = fft.fft(rows, size), np.zeros((len(rows), FINE * size), np.complex64)
    wide[:, : size // 2], wide[:, size // 2 - size :] = np.split(spectrum, [size // 2], axis=1)
    return FINE * fft.ifft(wide)


def _through(middles: np.ndarray, lags: np.ndarray, times: np.ndarray) -> np.ndarray:
    return interpolate.CubicSpline(middles, lags, bc_type="natural")(times)


def _smoothed(
    values: np.ndarray, weights: np.ndarray, stiffnesses: np.ndarray = STIFFNESS
) -> tuple[np.ndarray, bool]:
    """Return the smoothing spline of the greatest evidence, and whether that is a line."""
    count, weights = len(values), weights / weights.mean()
    times = np.arange(count)
    line = np.polyval(np.polyfit(times, values, 1, w=np.sqrt(weights)), times)
    rest = values - line
    penalty = _roughness(count, [-1, 3, -3, 1]) + BENDING * _roughness(count, [1, -2, 1, 0])
    fits = []
    for stiffness in stiffnesses:
        bands = stiffness * penalty
        bands[0] += weights
        factor = linalg.cholesky_banded(bands, lower=True)
        curve = linalg.cho_solve_banded((factor, True), weights * rest)
        misfit = np.dot(weights * rest, rest - curve) + 1e-20
        cost = (count - 2) * np.log(misfit / stiffness) + 2 * np.log(factor[0]).sum()
        fits.append((cost, curve))
    cost, curve = min(fits, key=lambda fit: fit[0])
    is_line = len(fits) > 1 and fits[-1][0] < cost + EVIDENCE
    return line if is_line else line + curve, is_line


def _roughness(count: int, difference: list[int]) -> np.ndarray:
    """Return the lower bands of D'D, where each row of D is this difference."""
    bands, rows = np.zeros((len(difference), count)), count - np.flatnonzero(difference)[-1]
    for i in np.flatnonzero(difference):
        for j in range(i + 1):
            bands[i - j, j : j + rows] += difference[i] * difference[j]
    return bands
