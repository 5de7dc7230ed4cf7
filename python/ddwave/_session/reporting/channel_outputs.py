# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` makes of its packets' maps: a picture, and a trace of the channel."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from ..._channel.trace_file import check_trace_name, write_trace
from ..._io.monitor import Monitor
from ..._io.outputs import PICTURES
from ..._io.pictures import save
from ..._link.channel_map import ChannelMap
from ..._link.drive import Drive
from ..._link.link import Link
from ..._messages import counted, si

RANGE_DB = 60  # of the picture's colours, at most
SHOWN = 20  # times the median: the picture reaches as far as such cells do
LEAST_DELAYS, LEAST_BINS = 10, 1  # that it shows to each side


class ChannelOutputs:
    """Checks its settings when it is made, and writes nothing before `finish`."""

    def __init__(
        self, plot: str | None, trace: str | None, link: Link, samp_rate: float | None
    ) -> None:
        if plot and not plot.lower().endswith(PICTURES):
            raise ValueError(f"--plot {plot} must end in one of {', '.join(PICTURES)}")
        if plot:
            importlib.import_module("matplotlib")  # if it is missing, fail before the work
        if trace and check_trace_name(trace) and not samp_rate:
            raise ValueError("--trace is in seconds, so give this source's --samp-rate")
        self._plot, self._trace, self._n = plot, trace, link.waveform.n
        self._symbol_rate = (samp_rate or 0) / link.sps
        self._drive, self._count = Drive(), 0
        self._clearest: tuple[float, int, ChannelMap] | None = None

    def add(self, pdu: Any) -> None:
        found = ChannelMap.from_pdu(pdu)
        self._count += 1
        if self._trace:
            self._drive.add(found)
        depth = float(found.power.max()) / (float(np.median(found.power)) or 1)
        if self._clearest is None or depth > self._clearest[0]:
            self._clearest = depth, self._count, found

    def finish(self, monitor: Monitor) -> None:
        if self._clearest is None:
            names = " and ".join(filter(None, [self._plot, self._trace]))
            monitor.warn(f"no packet's channel was measured, so there is no {names}")
            return
        rate = self._symbol_rate
        if self._trace:
            write_trace(self._trace, self._drive.trace(), rate)
            share = f" (one in {self._drive.stride} is kept)" * (self._drive.stride > 1)
            monitor.note(
                f"wrote {self._trace}: the channel of {counted(self._count, 'packet')}{share}, "
                f"at {si(rate, 'symbols/s')}"
            )
        if self._plot:
            if not rate:
                monitor.warn("the map is in symbols and bins; for µs and Hz, give --samp-rate")
            _, number, found = self._clearest
            title = f"Packet {number:,} of {self._count:,}, the one with the clearest map"
            draw_map(self._plot, title, found, rate, self._n)
            monitor.note(f"wrote {self._plot}")


def draw_map(file: str, title: str, found: ChannelMap, symbol_rate: float, n: int) -> None:
    """Without a symbol rate, the axes are in symbols and in bins of 1 / n."""
    from matplotlib.figure import Figure

    power = np.maximum(found.power / (found.power.max() or 1), 10 ** (-RANGE_DB / 10))
    floor = float(np.median(power))
    rows, columns = np.nonzero(power >= min(SHOWN * floor, 1))
    per_symbol, per_cycle = (1e6 / symbol_rate, symbol_rate) if symbol_rate else (1, n)
    delays, dopplers = found.delays * per_symbol, found.dopplers * per_cycle
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    shades = 10 * np.log10(power.T)
    mesh = axes.pcolormesh(delays, dopplers, shades, vmin=10 * np.log10(floor), rasterized=True)
    units = ("µs", "Hz") if symbol_rate else ("symbols", f"bins of 1/{n}")
    axes.set(
        xlim=_span(delays, rows, LEAST_DELAYS * per_symbol),
        ylim=_span(dopplers, columns, LEAST_BINS / n * per_cycle),
        xlabel=f"delay from the strongest path ({units[0]})",
        ylabel=f"Doppler from the strongest path ({units[1]})",
    )
    axes.set_title(title, size=10)
    figure.colorbar(mesh, label="power (dB)")
    save(figure, file)


def _span(axis: np.ndarray, cells: np.ndarray, least: float) -> tuple[float, float]:
    low, high = min(1.3 * axis[cells.min()], -least), max(1.3 * axis[cells.max()], least)
    return max(low, axis[0]), min(high, axis[-1])
