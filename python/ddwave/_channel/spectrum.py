# SPDX-License-Identifier: GPL-3.0-or-later
"""A trace's Doppler spectrum, and paths that stand in for the trace where only paths will do."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _native
from .path import Path

SEGMENT = 16384  # snapshots in one transform
MAX_VALUES = 2**21  # that are transformed; of a longer trace, evenly spaced segments
WINDOW = 0.35875, -0.48829, 0.14128, -0.01168  # Blackman-Harris: sidelobes at -92 dB
TAILS = 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1  # shares of the power that a band may leave out
LINES = 16  # the fewest Dopplers of a tap, which follow it over any part of a cycle
MAX_LINES = 400  # a fit's work grows with the cube
LINES_A_CYCLE = 2  # with fewer, a sum of tones is near periodic in the stretch
LEAST_WEIGHT = 1e-3  # of a tap's power, shared by its lines: a stretch may be unlike the mean
RIDGE = 1e-8  # of a tap's power: keeps the tones from cancelling each other
NEGLIGIBLE = 1e-9  # of the power: such a path is left out
GOOD_FIT_DB = -40


class Fit(NamedTuple):
    paths: list[Path]
    error: float  # as a share of the trace's mean power

    @property
    def fault(self) -> str:
        """What is wrong with the fit, if anything."""
        if self.error <= 10 ** (GOOD_FIT_DB / 10):
            return ""
        decibels = 10 * math.log10(self.error)
        return f"the trace changes too fast for paths to follow it better than {decibels:.0f} dB"


class _Plan(NamedTuple):
    times: np.ndarray
    dopplers: np.ndarray  # [tap, line]
    tones: np.ndarray  # [tap, time, line]
    solvers: np.ndarray  # [tap, line, time]


class Spectrum:
    """Each bin of each tap's periodogram has a power, and the Doppler at which it really turns.

    That Doppler is the bin's phase step from one snapshot to the next. It undoes the window's
    blur, so a single ray keeps a single Doppler however short the trace is.
    """

    def __init__(self, delays: np.ndarray, pieces: list[np.ndarray], spacing: float) -> None:
        self._delays = delays
        bins, turns, powers = (np.concatenate(part) for part in zip(*_periodograms(pieces)))
        parts = np.concatenate(pieces).view(np.float32)  # whose squares may not fit a float32
        self.power = float(np.einsum("ij,ij", parts, parts, dtype=float)) / len(parts)
        if not powers.sum() > 0:
            raise ValueError("the trace carries no power; give it a gain that is not 0")
        self._powers = powers * (self.power / powers.sum())  # [bin, tap]
        self._dopplers = turns / spacing
        tails = np.array(TAILS) / 2
        edges = _quantiles(bins / spacing, powers.sum(1), np.c_[tails, 1 - tails])
        self._bands = edges.tolist()
        self._plans: dict[int, _Plan] = {}

    def max_doppler(self) -> float:
        """Return the Doppler, in cycles per sample, that only 1 % of the power exceeds."""
        return float(_quantiles(abs(self._dopplers).ravel(), self._powers.ravel(), 0.99))

    def paths(self) -> list[Path]:
        low, high = _quantiles(self._dopplers.ravel(), self._powers.ravel(), [1e-4, 1 - 1e-4])
        lines = min(2 * LINES, _native.MAX_PATHS // self._delays.size)
        dopplers, powers = self._lines(low, high, lines)
        return self._listed(dopplers, np.sqrt(powers))

    def fit(
        self,
        gains_at: Callable[[np.ndarray], np.ndarray],
        start: int,
        count: int,
        origin: float = 0,
    ) -> Fit:
        """Fit paths to `count` samples of the gains.

        They match the trace if `origin` is taken off every delay. Moving all the delays then
        moves the stretch with the signal.
        """
        if count not in self._plans:
            self._plans = {**dict(list(self._plans.items())[-3:]), count: self._plan(count)}
        times, dopplers, tones, solvers = self._plans[count]
        wanted = gains_at(start + times).T[..., None]
        weights = solvers @ wanted
        error = np.sum(abs(tones @ weights - wanted) ** 2) / times.size / self.power
        turns = dopplers * (self._delays - origin)[:, None]
        return Fit(self._listed(dopplers, weights[..., 0] * np.exp(2j * np.pi * turns)), error)

    def _plan(self, count: int) -> _Plan:
        """Least squares that prefer each tap's usual Dopplers, so that the paths look like it."""
        most = min(MAX_LINES, _native.MAX_PATHS // self._delays.size)
        for low, high in self._bands:
            lines = LINES + math.ceil(LINES_A_CYCLE * (high - low) * count)
            if lines <= most:
                break
        lines = min(lines, most)
        dopplers, powers = self._lines(low, high, lines)
        shares = powers / np.maximum(powers.sum(1, keepdims=True), 1e-300) + LEAST_WEIGHT / lines
        # Chebyshev's nodes crowd at the ends, where a fit would otherwise stray.
        nodes = (1 - np.cos(np.linspace(0, np.pi, 2 * lines))) / 2
        times = np.unique(np.rint(nodes * (count - 1)).astype(np.int64))
        tones = np.exp(2j * np.pi * times[:, None] * dopplers[:, None])
        adjoint = tones.conj().swapaxes(1, 2)
        ridge = np.eye(lines) * (RIDGE * times.size / shares)[:, None]
        return _Plan(times, dopplers, tones, np.linalg.solve(adjoint @ tones + ridge, adjoint))

    def _lines(self, low: float, high: float, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean Doppler and the power of each tap in `count` even parts of a band."""
        taps, width = self._delays.size, max(high - low, 1e-30) / count
        dopplers = np.clip(self._dopplers, low, high)
        cells = np.minimum((dopplers - low) // width, count - 1).astype(int)
        cells = (cells + count * np.arange(taps)).ravel()
        powers, moments = (
            np.bincount(cells, values.ravel(), taps * count).reshape(taps, count)
            for values in (self._powers, self._powers * dopplers)
        )
        middles, least = low + width * (np.arange(count) + 0.5), NEGLIGIBLE * self.power / count
        return (moments + least * middles) / (powers + least), powers

    def _listed(self, dopplers: np.ndarray, gains: np.ndarray) -> list[Path]:
        """Every tap keeps a path, so that all stretches need the same prefix."""
        powers = abs(gains) ** 2
        kept = (powers > NEGLIGIBLE * self.power) | (powers == powers.max(1, keepdims=True))
        columns = self._delays[np.nonzero(kept)[0]], dopplers[kept], gains[kept]
        return [Path(*fields) for fields in zip(*(column.tolist() for column in columns))]


def _periodograms(pieces: list[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield each segment's bins and turns, in cycles a snapshot, and its powers."""
    taps = pieces[0].shape[1]
    size = min(SEGMENT, max(len(piece) for piece in pieces), MAX_VALUES // taps)
    segments = []
    for piece in pieces:
        # A window sees little of its ends, so the segments overlap.
        spare = max(len(piece) - size, 0)
        firsts = np.linspace(0, spare, math.ceil(4 * spare / size) + 1).astype(int)
        segments += [piece[first : first + size] for first in firsts]
    for segment in segments[:: math.ceil(len(segments) * size * taps / MAX_VALUES)]:
        values = np.repeat(segment, 1 + (len(segment) == 1), axis=0).astype(complex)
        count = len(values) - 1
        angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        window = sum(weight * np.cos(k * angles) for k, weight in enumerate(WINDOW))
        now, then = (
            np.fft.fft(part * np.c_[window], 2 * count, axis=0)
            for part in (values[:-1], values[1:])
        )
        turns = np.angle(then * now.conj()) / (2 * np.pi)
        powers = (abs(now) ** 2 + abs(then) ** 2) / count
        # A tap keeps its true power, even if it has it where the window is low.
        powers *= np.sum(abs(values) ** 2, 0) / np.maximum(powers.sum(0), 1e-300)
        yield np.fft.fftfreq(2 * count, 1), turns, powers


def _quantiles(values: np.ndarray, weights: np.ndarray, shares: object) -> np.ndarray:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return values[order[np.searchsorted(below, np.asarray(shares) * below[-1])]]
