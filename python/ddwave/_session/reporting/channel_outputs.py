# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` makes of its packets' maps: a picture, and a trace of the channel."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np
import pmt

from ..._channel.trace_file import check_trace_name, write_trace
from ..._cleanup import Cleanup
from ..._io.monitor import Monitor
from ..._io.outputs import PICTURES
from ..._link.channel_map import ChannelMap
from ..._link.drive import Drive
from ..._link.link import Link
from ..._messages import counted, si
from ..map_view import MapView
from ..metadata import field
from .map_picture import draw_map


class ChannelOutputs:
    """Checks its settings when it is made, and writes nothing before `finish`."""

    def __init__(
        self,
        plot: str | None,
        trace: str | None,
        link: Link,
        samp_rate: float | None,
        view: MapView,
    ) -> None:
        if plot and not plot.lower().endswith(PICTURES):
            raise ValueError(f"--plot {plot} must end in one of {', '.join(PICTURES)}")
        if plot:
            importlib.import_module("matplotlib")  # if it is missing, fail before the work
        if trace and check_trace_name(trace) and not samp_rate:
            raise ValueError("--trace is in seconds, so give this source's --samp-rate")
        if samp_rate and view.delay and max(map(abs, view.delay)) >= 1:
            raise ValueError("--plot-delay is in seconds, as in 20e-6")
        self._plot, self._trace, self._n, self._view = plot, trace, link.waveform.n, view
        self._symbol_rate = (samp_rate or 0) / link.sps
        self._drive, self._count = Drive(), 0
        self._clearest: tuple[float, int, ChannelMap] | None = None

    def add(self, pdu: Any) -> None:
        found = ChannelMap.from_pdu(pdu)
        self._count += 1
        if self._trace:
            meta = pmt.car(pdu)
            self._drive.add(found, field(meta, "snr_db") if field(meta, "measured") else None)
        depth = float(found.power.max()) / (float(np.median(found.power)) or 1)
        if self._clearest is None or depth > self._clearest[0]:
            self._clearest = depth, self._count, found

    def finish(self, monitor: Monitor) -> None:
        if self._clearest is None:
            names = " and ".join(filter(None, [self._plot, self._trace]))
            monitor.warn(f"no packet's channel was measured, so there is no {names}")
            return
        with Cleanup(monitor.warn) as steps:
            steps.attempt(lambda: self._write_trace(monitor))
            steps.attempt(lambda: self._draw(monitor))

    def _write_trace(self, monitor: Monitor) -> None:
        rate = self._symbol_rate
        if self._trace:
            write_trace(self._trace, trace := self._drive.trace(), rate)
            heard = "" if trace.snr_db is None else f" and an SNR of {trace.snr_db:.1f} dB"
            share = f" (one in {self._drive.stride} is kept)" * (self._drive.stride > 1)
            monitor.note(
                f"wrote {self._trace}: the channel of {counted(self._count, 'packet')}{share}, "
                f"at {si(rate, 'symbols/s')}{heard}"
            )

    def _draw(self, monitor: Monitor) -> None:
        rate = self._symbol_rate
        if self._plot and self._clearest:
            if not rate:
                monitor.warn("the map is in symbols and bins; for µs and Hz, give --samp-rate")
            _, number, found = self._clearest
            title = f"Packet {number:,} of {self._count:,}, the one with the clearest map"
            draw_map(self._plot, title, found, rate, self._n, self._view)
            monitor.note(f"wrote {self._plot}")
