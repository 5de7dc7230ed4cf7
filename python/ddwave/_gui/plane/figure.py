# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel's paths, drawn on a waveform's lattice."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..._channel.path import PathsLike, as_paths
from ..._design.search import wrap
from ..._waveform.waveform import Waveform

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_COLUMNS = 400  # of lattice points; more would merge into a smear
MAX_ROWS = 60


def draw_lattice(
    axes: Axes, waveform: Waveform, paths: PathsLike, delay: float = 0, doppler: float = 0
) -> None:
    """Draw the paths, sized by amplitude, on the lattice through (`delay`, `doppler`).

    The axes are in samples and bins. They show the paths whatever the lattice, so that two
    waveforms can be compared side by side.
    """
    n, d, m = waveform.n, waveform.d, waveform.m
    delays, dopplers, gains = (np.array(values) for values in zip(*as_paths(paths)))
    bins = dopplers * n
    left, right = _limits(delays, 1.5)
    low, high = _limits(bins, 0.05)

    steps = np.arange(math.ceil((left - delay) / d), math.floor((right - delay) / d) + 1)
    steps = steps[:: math.ceil(steps.size / MAX_COLUMNS) or 1]
    middle, reach = (low + high) / 2, math.ceil((high - low) / 2 / m)
    nearest = middle + wrap(doppler * n + steps * waveform.beta - middle, m)
    if m == 1 or reach > MAX_ROWS:  # single carrier takes any Doppler
        axes.vlines(delay + steps * d, low, high, color="C0", linewidth=1, label="lattice")
    else:
        x, y = np.broadcast_arrays(delay + steps * d, nearest + m * np.c_[-reach : reach + 1])
        axes.scatter(x, y, s=22, marker="+", color="C0", linewidths=1, label="lattice", zorder=3)

    sizes = 8 + (200 if gains.size <= 32 else 30) * abs(gains) / (abs(gains).max() or 1)
    axes.scatter(delays, bins, s=sizes, color="C1", alpha=0.6, linewidths=0, label="paths")
    axes.set(xlim=(left, right), ylim=(low, high))
    axes.set(xlabel="delay (samples)", ylabel=f"Doppler (bins of 1/{n})")


def _limits(values: np.ndarray, least: float) -> tuple[float, float]:
    margin = max(0.15 * float(np.ptp(values)), least)
    return values.min() - margin, values.max() + margin
