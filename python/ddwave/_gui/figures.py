# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of `ddwave figures`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._io.pictures import plain, save
from .._waveform.envelope import Envelope
from .pilot_pattern import Pattern, draw_pattern

RANGE_DB = 40  # of the matrices' colours
PIXELS = 512  # along a matrix; a larger one shows the strongest entry of each square
COLUMNS = 4


class Portrait(NamedTuple):
    label: str
    n: int
    matrix: np.ndarray  # from `shrink`
    envelope: Envelope
    pattern: Pattern | None


def shrink(effective: np.ndarray) -> np.ndarray:
    """Return the powers in dB below the largest, in few enough pixels that none is skipped."""
    powers = abs(effective) ** 2
    edges = np.arange(0, len(powers), math.ceil(len(powers) / PIXELS))
    powers = np.maximum.reduceat(np.maximum.reduceat(powers, edges, 0), edges, 1)
    return 10 * np.log10(np.maximum(powers / (powers.max() or 1), 1e-30))


def draw_portraits(file: str, title: str, portraits: list[Portrait]) -> None:
    from matplotlib.figure import Figure

    columns, rows = min(len(portraits), COLUMNS), math.ceil(len(portraits) / COLUMNS)
    heights = [3, 2, 2] if portraits[0].pattern else [3]  # of a waveform's panels
    tall = sum(heights) * rows
    figure = Figure(figsize=(max(8, 2.8 * columns + 1), tall + 3.4), layout="constrained")
    top, bottom = figure.subfigures(2, 1, height_ratios=[tall, 3.2])
    grid = top.subplots(len(heights) * rows, columns, squeeze=False, height_ratios=heights * rows)
    stacks = grid.reshape(rows, -1, columns).swapaxes(1, 2).reshape(rows * columns, -1)
    panels = stacks[:, 0]
    peaks, spectrum = bottom.subplots(1, 2)
    for axes in stacks[len(portraits) :].ravel():
        axes.set_axis_off()
    for number, (axes, portrait) in enumerate(zip(panels, portraits)):
        label, n, matrix, envelope, pattern = portrait
        if pattern:
            draw_pattern(stacks[number, 1:], pattern)
        extent = -0.5, n - 0.5, n - 0.5, -0.5
        image = axes.imshow(
            matrix, "Blues", vmin=-RANGE_DB, vmax=0, extent=extent, interpolation="none"
        )
        axes.set(xlabel="symbol sent", ylabel="" if number % COLUMNS else "symbol received")
        axes.set_title(plain(label), size=10)
        count, style = envelope.papr_db.size, ("-", "--", "-.", ":")[number % 4]
        peaks.semilogy(envelope.papr_db, np.arange(count, 0, -1) / count, style, label=plain(label))
        spectrum.plot(envelope.frequencies, envelope.density_db, style, linewidth=1)
    top.colorbar(image, ax=panels, label="$|B^H H B|^2$ (dB)", shrink=0.8)
    peaks.set(xlabel="peak-to-average power of a block (dB)", ylabel="share of blocks above")
    peaks.legend(fontsize=8, loc="lower left")
    spectrum.set(xlabel="frequency (symbol rates)", ylabel="power density (dB)", ylim=(-70, 5))
    for axes in (peaks, spectrum):
        axes.grid(which="both", alpha=0.25)
    figure.suptitle(plain(title), size=10, wrap=True)
    save(figure, file)
