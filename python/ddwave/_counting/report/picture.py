# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of `ddwave report`, as wide as a journal's page."""

from __future__ import annotations

import itertools
import string
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._io.pictures import plain, save
from ..._statistics import CONFIDENCE
from ..score import Figures
from ..table import labels
from .points import places, unit
from .series import Logs, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Colours that differ with any kind of colour blindness, and markers that differ in grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv"
STYLE = {"font.size": 8, "axes.titlesize": 8, "axes.linewidth": 0.6, "lines.linewidth": 1}
NAMES = {
    "time": "time",
    "snr_db": "SNR",
    "doppler_spread": "Doppler spread",
    "delay_spread": "delay spread",
}
MOST_MARKS = 3000  # in a panel; more would bloat a PDF, and are drawn as pixels
LEAST_PACKETS = 3  # behind a point against SNR or Doppler spread
PANELS = [
    ["snr_db"] * 3,
    ["doppler_spread"] * 3,
    ["raw_ber time"] * 3,
    ["per time"] * 3,
    ["raw_ber snr_db", "raw_ber doppler_spread", "share doppler_spread"],
    ["per snr_db", "per doppler_spread", "share delay_spread"],
]


def draw_report(file: str, title: str | None, logs: Logs, points: list[Figures]) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(7.2, 8.6), layout="constrained")
        top, bottom = figure.subfigures(2, 1, height_ratios=[1.2, 1])
        in_time = top.subplots(4, sharex=True)
        panels = dict(zip([row[0] for row in PANELS[:4]], in_time))
        panels |= bottom.subplot_mosaic(PANELS[4:])
        for axis in "snr_db", "doppler_spread":
            panels[f"raw_ber {axis}"].sharex(panels[f"per {axis}"])
        styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
        handles = []
        for number, (series, (colour, marker)) in enumerate(zip(logs.series, styles)):
            style = {"color": colour, "marker": marker, "markersize": 3}
            own = [point for point in points if point["row"] == number]
            _draw_series(panels, logs, series, own, style)
            handles += in_time[0].plot([], [], **style)
        for letter, (name, axes) in zip(string.ascii_lowercase, panels.items()):
            _finish(axes, name, logs, letter)
        for axes in in_time:
            for join in logs.joins:
                axes.axvline(join, color="0.4", linewidth=0.6, linestyle=":")
        in_time[-1].set_xlabel(_label(logs, "time"))
        top.align_ylabels(in_time)
        names = [plain(name) for name in labels(logs.rows())]
        in_time[0].legend(
            handles, names, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False
        )
        if title:
            figure.suptitle(plain(title), size=10, wrap=True)
        figure.supxlabel(_footnote(logs), size=7, color="0.3")
        save(figure, file)


def _draw_series(
    panels: dict[str, Axes],
    logs: Logs,
    series: Series,
    points: list[Figures],
    style: dict[str, Any],
) -> None:
    for name, axes in panels.items():
        what, _, against = name.partition(" ")
        if not against:
            pairs = zip(series.times, series.outcomes)
            marks = [(time, getattr(each, what)) for time, each in pairs if each.measured]
            many = len(marks) * len(logs.series) > MOST_MARKS
            dots = style | {"markersize": 1 if many else 2.2, "markeredgewidth": 0, "alpha": 0.8}
            axes.plot(*np.array(marks, float).reshape(-1, 2).T, ls="", rasterized=many, **dots)
        elif what == "share":
            values = np.sort([x for x, _ in places(series, against)]) * _scale(logs, against)
            if values.size:
                shares = np.arange(values.size + 1) / values.size
                marked = {"markevery": (values.size // 9, max(values.size // 5, 1))}
                axes.step([values[0], *values], shares, where="post", **style, **marked)
        else:
            _draw_rates(axes, what, against, [p for p in points if p["against"] == against], style)


def _draw_rates(
    axes: Axes, rate: str, against: str, points: list[Figures], style: dict[str, Any]
) -> None:
    """A bin without a wrong bit has no place on a logarithmic axis, and leaves a gap."""
    if against != "time":
        points = [p for p in points if p["packets"] >= LEAST_PACKETS] or points
    rows = [[p[key] for key in ("x", rate, f"{rate}_low", f"{rate}_high")] for p in points]
    x, value, low, high = np.array(rows, float).reshape(-1, 4).T
    if rate == "per":
        value, low, high = 100 * value, 100 * low, 100 * high
    else:
        value[value == 0] = np.nan
    if np.isnan(value).all():
        return
    axes.plot(x, value, **style)
    if against != "time":
        seen = ~np.isnan(value)
        axes.vlines(x[seen], low[seen], high[seen], style["color"], linewidth=0.7, alpha=0.7)


def _finish(axes: Axes, name: str, logs: Logs, letter: str) -> None:
    what, _, against = name.partition(" ")
    titles = {"raw_ber": "raw BER", "per": "lost (%)", "share": "share of packets below"}
    axes.set_ylabel(titles.get(what) or _label(logs, what).replace(" spread ", "\nspread "))
    if against not in ("", "time"):
        axes.set_xlabel(_label(logs, against))
        axes.locator_params(axis="x", nbins=5)
    values = np.concatenate([[], *(line.get_ydata() for line in axes.lines)])
    values = values[np.isfinite(values)]
    if not values.size:
        has_bits = any(each.raw_bits for series in logs.series for each in series.outcomes)
        why = "no wrong bit" if what == "raw_ber" and has_bits else "not measured"
        axes.text(0.5, 0.5, why, ha="center", va="center", color="0.4", transform=axes.transAxes)
        axes.set_yticks([])
    elif what == "raw_ber":
        axes.set(yscale="log", ylim=(values.min() / 4, min(4 * values.max(), 1)))
    elif what in ("per", "share"):
        axes.set_ylim(np.array([-0.04, 1.04]) * (100 if what == "per" else 1))
    elif what == "doppler_spread":
        axes.set_ylim(0, 1.1 * values.max() or 1)
    elif np.ptp(values) < 4:  # a steady SNR should look steady
        axes.set_ylim(values.mean() - 4, values.mean() + 4)
    if what == "share" and values.size:
        axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    axes.grid(alpha=0.25, linewidth=0.5)
    side = {"x": 1.005, "y": 1, "va": "top"} if against in ("", "time") else {"x": 0, "y": 1.03}
    axes.text(s=f"({letter})", weight="bold", transform=axes.transAxes, **side)


def _scale(logs: Logs, axis: str) -> float:
    return 1e6 if axis == "delay_spread" and logs.in_hertz else 1


def _label(logs: Logs, axis: str) -> str:
    quick = "quick " * (axis != "time" and all(series.kind.quick for series in logs.series))
    return f"{quick}{NAMES[axis]} ({'µ' * (_scale(logs, axis) != 1)}{unit(logs, axis)})"


def _footnote(logs: Logs) -> str:
    text = (
        f"Bars are {CONFIDENCE:.0%} intervals. Panel (d) counts every packet that was sent; "
        "the others, those that were heard well enough to measure."
    )
    quick = "\nQuick figures are the decoder's passing estimates, and no measurements."
    return text + quick * logs.has_quick
