# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a delay-Doppler map, with its axes fitted to the paths that it holds."""

from __future__ import annotations

import numpy as np

from ..._io.pictures import save
from ..._link.channel_map import ChannelMap
from ..map_view import MapView, Span

DEEPEST_DB = 100  # below the peak; a map without noise has only rounding errors there
STANDS_OUT = 25  # times the median, which one cell of noise in thirty million reaches
ROW_DB = 25  # below a row's peak, down to which a cell is no sidelobe of that peak
NEIGHBOURS = 41  # cells of a row, among which a weaker one must stand out too
MARGIN = 0.15  # of the span that was found, on either side
LEAST_ROWS, LEAST_COLUMNS = 3, 6  # of margin


def draw_map(
    file: str, title: str, found: ChannelMap, symbol_rate: float, n: int, view: MapView
) -> None:
    """Without a symbol rate, the axes are in symbols and in bins of 1 / n."""
    from matplotlib.figure import Figure

    power = np.maximum(found.power / (found.power.max() or 1), 1e-30)
    floor = max(float(np.median(power)), 10 ** (-DEEPEST_DB / 10))
    rows, columns = _occupied(power, floor)
    per_symbol, per_cycle = (1e6 / symbol_rate, symbol_rate) if symbol_rate else (1, n)
    delays, dopplers = found.delays * per_symbol, found.dopplers * per_cycle
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    darkest = -view.range_db if view.range_db else 10 * np.log10(floor)
    shades = 10 * np.log10(power.T)
    mesh = axes.pcolormesh(delays, dopplers, shades, vmin=darkest, vmax=0, rasterized=True)
    units = ("µs", "Hz") if symbol_rate else ("symbols", f"bins of 1/{n}")
    given = view.delay and tuple(end * (1e6 if symbol_rate else 1) for end in view.delay)
    axes.set(
        xlim=given or _span(delays, rows, LEAST_ROWS),
        ylim=view.doppler or _span(dopplers, columns, LEAST_COLUMNS),
        xlabel=f"delay from the strongest path ({units[0]})",
        ylabel=f"Doppler from the strongest path ({units[1]})",
    )
    axes.set_title(title, size=10)
    figure.colorbar(mesh, label="power (dB)")
    save(figure, file)


def _occupied(power: np.ndarray, floor: float) -> tuple[np.ndarray, ...]:
    """Return the rows and columns of the cells that are neither noise nor a path's sidelobes."""
    from scipy import ndimage

    above = power >= min(STANDS_OUT * floor, power.max())
    strong = power >= power.max(axis=1, keepdims=True) * 10 ** (-ROW_DB / 10)
    for row in np.flatnonzero(above.any(axis=1)):
        around = ndimage.median_filter(power[row], NEIGHBOURS, mode="reflect")
        above[row] &= strong[row] | (power[row] >= STANDS_OUT * around)
    return np.nonzero(above)


def _span(axis: np.ndarray, cells: np.ndarray, least: int) -> Span:
    margin, half = max(round(MARGIN * np.ptp(cells)), least), (axis[1] - axis[0]) / 2
    first, last = max(cells.min() - margin, 0), min(cells.max() + margin, axis.size - 1)
    return axis[first] - half, axis[last] + half
