# SPDX-License-Identifier: GPL-3.0-or-later
"""Finished points as curves in a picture."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np

from .._io.csv_rows import Row
from .._io.pictures import plain, save

AXES = {"snr_db": "SNR (dB)", "ebn0_db": "$E_b/N_0$ (dB)"}


def draw_curves(
    file: str,
    title: str,
    rows: list[Row],
    rates: list[str],
    axis: str = "snr_db",
    theory: tuple[str, Callable[[float], float]] | None = None,
) -> None:
    """Draw each curve's `rates`, all but the first dotted. No errors show as a bound."""
    from matplotlib.figure import Figure

    rate, *others = rates
    estimated = any(row.get("nmse_db") is not None for row in rows)
    figure = Figure(figsize=(6, 6 if estimated else 4), layout="constrained")
    if estimated:
        axes, below = figure.subplots(2, sharex=True, height_ratios=[5, 2])
        below.set(xlabel=AXES[axis], ylabel="NMSE (dB)")
        below.grid(alpha=0.25)
    else:
        axes = figure.subplots()
    axes.set(yscale="log", xlabel="" if estimated else AXES[axis], ylabel=rate.upper())
    legend: list[tuple[Any, str]] = []
    labels = dict.fromkeys(row["label"] for row in rows)
    for number, (label, marker) in enumerate(zip(labels, itertools.cycle("osD^P"))):
        own = [row for row in rows if row["label"] == label]
        keys = axis, rate, f"{rate}_low", f"{rate}_high"
        x, value, low, high = np.array([[row[key] for key in keys] for row in own]).T
        seen, colour = value > 0, f"C{number}"
        bars = np.array([value - low, high - value])[:, seen]
        style: dict[str, Any] = {"marker": marker, "markersize": 4, "color": colour}
        legend.append((axes.errorbar(x[seen], value[seen], bars, capsize=2, **style), label))
        axes.plot(x[~seen], high[~seen], "v", color=colour, fillstyle="none")
        if estimated and own[0]["nmse_db"] is None:
            continue  # this curve is itself told the channel
        if estimated:
            below.plot(x, [row["nmse_db"] for row in own], **style)
        for other in others:
            values = [row[other] or np.nan for row in own]
            (line,) = axes.plot(x, values, ":", **style | {"markersize": 7, "fillstyle": "none"})
            legend.append((line, f"{label}, {other.partition('_')[0]}"))
    if any(row[rate] == 0 for row in rows):
        legend.append((axes.plot([], [], "kv", fillstyle="none")[0], "no errors: upper bound"))
    if theory:
        limits, offset = axes.get_ylim(), rows[0].get("esn0_db", rows[0]["snr_db"]) - rows[0][axis]
        places = [row[axis] for row in rows]
        grid = np.linspace(min(places) - 0.5, max(places) + 0.5, 200)
        (line,) = axes.plot(grid, [theory[1](x + offset) for x in grid], "k--", linewidth=1)
        legend.append((line, theory[0]))
        axes.set_ylim(limits)
    # Matplotlib's own wrapping comes after the layout, which then leaves too little room.
    axes.set_title(plain("\n".join(textwrap.fill(line, 80) for line in title.split("\n"))), size=9)
    axes.grid(which="both", alpha=0.25)
    axes.legend([handle for handle, _ in legend], [plain(text) for _, text in legend], fontsize=8)
    save(figure, file)
