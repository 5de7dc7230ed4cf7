# SPDX-License-Identifier: GPL-3.0-or-later
"""Where things lie on the delay-Doppler plane, as rows of (delay in symbols, Doppler in bins)."""

from __future__ import annotations

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from ..._channel.path import Path
from ..._design.alignment import align_on_strongest
from ..._waveform.waveform import Waveform

Points = NDArray[np.float64]

ANCHORS = 8  # true paths on which the strongest estimate is tried


def points(paths: list[Path], n: int) -> Points:
    return np.array([(p.delay, p.doppler * n) for p in paths], dtype=float).reshape(-1, 2)


def shares(paths: list[Path]) -> NDArray[np.float64]:
    """Return each path's share of the power."""
    power = np.abs([p.gain for p in paths]) ** 2
    return power / max(power.sum(), 1e-300)


def lattice(waveform: Waveform, paths: list[Path], delays: float, bins: float) -> Points:
    """Return the lattice, laid over `paths`, from before 0 to past `delays` and within `bins`."""
    delay = doppler = 0.0
    with contextlib.suppress(ValueError):  # no paths, no gains, or gains that cancel
        _, delay, doppler, _ = align_on_strongest(waveform, paths)
    d, m = waveform.d, waveform.m
    t = np.arange(math.floor((-1 - delay) / d), math.ceil((delays + 1 - delay) / d) + 1)
    lowest = (doppler * waveform.n + t * waveform.beta + bins) % m - bins
    nu = lowest[:, None] + m * np.arange(math.floor(2 * bins / m) + 1)
    tau = np.broadcast_to((delay + t * d)[:, None], nu.shape)
    return np.column_stack([tau[nu <= bins], nu[nu <= bins]])


def overlay(estimates: list[Path], truth: list[Path], n: int) -> Points:
    """Return the estimates, all moved by the one offset that fits the true paths best.

    A receiver cannot tell a delay or Doppler common to all paths from its own clock's.
    """
    found, true = points(estimates, n), points(truth, n)
    if not estimates or not truth:
        return found
    weight, true_weight = shares(estimates), shares(truth)
    anchors = true[np.argsort(-true_weight)[:ANCHORS]]
    shifts = [true_weight @ true - weight @ found, *(anchors - found[weight.argmax()])]

    def misfit(shift: Points) -> float:
        distances = np.linalg.norm((found + shift)[:, None] - true, axis=2)
        return float(weight @ distances.min(axis=1) + true_weight @ distances.min(axis=0))

    return found + min(shifts, key=misfit)
