# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished points as curves in a picture."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from .results import Row


def draw_curves(
    file: str,
    title: str,
    rows: list[Row],
    rates: list[str],
    theory: tuple[str, Callable[[float], float]] | None = None,
) -> None:
    """Draw each waveform's `rates`, all but the first dotted. No errors show as a bound."""
    from matplotlib.figure import Figure

    rate, *others = rates
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(yscale="log", xlabel="SNR (dB)", ylabel=rate.upper())
    labels = dict.fromkeys(row["waveform"] for row in rows)
    for number, (label, marker) in enumerate(zip(labels, itertools.cycle("osD^P"))):
        keys = "snr_db", rate, f"{rate}_low", f"{rate}_high"
        points = [[row[key] for key in keys] for row in rows if row["waveform"] == label]
        snr, value, low, high = np.array(points).T
        seen, colour = value > 0, f"C{number}"
        bars = np.array([value - low, high - value])[:, seen]
        style = {"marker": marker, "markersize": 4, "capsize": 2, "color": colour}
        axes.errorbar(snr[seen], value[seen], bars, label=label, **style)
        axes.plot(snr[~seen], high[~seen], "v", color=colour, fillstyle="none")
        for other in others:
            values = [row[other] or np.nan for row in rows if row["waveform"] == label]
            axes.plot(snr, values, ":", color=colour)
    for other in others:
        axes.plot([], [], "k:", label=other.replace("_per", " receiver"))
    if any(row[rate] == 0 for row in rows):
        axes.plot([], [], "kv", fillstyle="none", label="no errors: upper bound")
    if theory:
        limits = axes.get_ylim()
        snrs = [row["snr_db"] for row in rows]
        grid = np.linspace(min(snrs) - 0.5, max(snrs) + 0.5, 200)
        axes.plot(grid, [theory[1](snr) for snr in grid], "k--", linewidth=1, label=theory[0])
        axes.set_ylim(limits)
    axes.set_title(title.replace("$", r"\$"), size=9, wrap=True)
    axes.grid(which="both", alpha=0.25)
    axes.legend(fontsize=8)
    figure.savefig(file)
