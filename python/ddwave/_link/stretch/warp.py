# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples on another axis of time."""

from __future__ import annotations

import functools

import numpy as np

from ... import _native

PHASES = 1024  # of the interpolator; the nearest errs by less than -60 dB
REACH = _native.INTERPOLATOR_REACH


@functools.cache
def _taps() -> np.ndarray:
    """Row p weighs the samples from REACH before to REACH after a place, for p / PHASES on."""
    table = np.zeros((PHASES, 2 * REACH + 1), np.float32)
    for phase, row in enumerate(table):
        first, taps = _native.interpolator(1 - phase / PHASES)
        row[REACH + 1 - first - np.arange(len(taps))] = taps
    return table


def unstretched(heard: np.ndarray, first: int, lag: np.ndarray, carrier: float) -> np.ndarray:
    """Return heard[antenna, sample] as it was sent, from sample `first` on. Beyond it lie zeros."""
    steps = np.rint((first + np.arange(len(lag)) + lag) * PHASES).astype(np.int64)
    whole, phase = np.divmod(steps, PHASES)
    low = int(whole.min()) - REACH
    part = span(heard, low, int(whole.max()) + REACH + 1)
    windows = np.lib.stride_tricks.sliding_window_view(part, 2 * REACH + 1, axis=1)
    moved = np.einsum("akt,kt->ak", windows[:, whole - REACH - low], _taps()[phase])
    return moved * np.exp(2j * np.pi * carrier * lag).astype(np.complex64)


def span(heard: np.ndarray, first: int, stop: int) -> np.ndarray:
    """Return heard[:, first:stop], with zeros where there is nothing."""
    part = np.zeros((len(heard), stop - first), np.complex64)
    inside = heard[:, max(first, 0) : max(stop, 0)]
    part[:, max(-first, 0) : max(-first, 0) + inside.shape[1]] = inside
    return part
