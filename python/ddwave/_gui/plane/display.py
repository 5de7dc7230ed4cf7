# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler plane as a block."""

from __future__ import annotations

from typing import Any

import pmt
from gnuradio import gr

from ..._channel.path import Path, PathsLike, as_paths, in_samples
from ..._checks import real, whole
from ..._link.reports import read_report
from ..._waveform.waveform import Waveform

REFRESH_MS = 66

_REPORTS, _PATHS = pmt.intern("reports"), pmt.intern("paths")


class display(gr.basic_block):
    """A Qt plot of the lattice, the true paths and the receiver's estimates.

    `paths` are the channel block's, at `sps` samples per symbol; leave them empty on the air.
    Dragging one sends them all out of port `paths`. Port `reports` takes the receiver's, whose
    waveform then replaces `waveform`. The plot spans `max_delay` symbols and `max_bins` of
    Doppler either way. Make a QApplication first, and put `widget()` in a window.
    """

    def __init__(
        self,
        waveform: Waveform,
        paths: PathsLike = (),
        sps: int = 2,
        max_delay: float = 24,
        max_bins: float = 2,
    ) -> None:
        from PyQt5 import QtCore, QtWidgets

        from .widget import Plane

        super().__init__(name="display", in_sig=None, out_sig=None)
        self._sps = whole("sps", sps)
        if self._sps < 1:
            raise ValueError(f"sps={sps} must be 1 or more")
        for name, value, most in (("max_delay", max_delay, 4096), ("max_bins", max_bins, 128)):
            if not 0 < real(name, value) <= most:
                raise ValueError(f"{name}={value} must be above 0 and at most {most}")
        # Any thread may leave news here; only Qt's draws them, and only the latest.
        self._news: dict[str, Any] = {}
        self.set_waveform(waveform)
        self.set_paths(paths)
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError("display needs a QApplication; make one first")
        self._plane = Plane(waveform, max_delay, max_bins)
        self._plane.edited.connect(self._publish)
        self._timer = QtCore.QTimer(self._plane)
        # A flowgraph does not keep a Python block alive, and crashes without it. Qt holds a
        # lambda, unlike a bound method, so the block lives as long as its widget.
        self._timer.timeout.connect(lambda: self._refresh())
        self._timer.start(REFRESH_MS)
        self._refresh()
        self.message_port_register_in(_REPORTS)
        self.message_port_register_out(_PATHS)
        self.set_msg_handler(_REPORTS, self._on_report)

    def widget(self) -> Any:
        """Return the QWidget."""
        return self._plane

    def set_waveform(self, waveform: Waveform) -> None:
        if not isinstance(waveform, Waveform):
            raise TypeError(f"waveform={waveform!r} must be a Waveform")
        self._news["waveform"] = waveform

    def set_paths(self, paths: PathsLike) -> None:
        empty = isinstance(paths, (list, tuple)) and not paths
        self._news["paths"] = [] if empty else in_samples(as_paths(paths), 1 / self._sps)

    def _on_report(self, message: Any) -> None:
        self._news["report"] = message

    def _refresh(self) -> None:
        if "waveform" in self._news:
            self._plane.set_waveform(self._news.pop("waveform"))
        if "paths" in self._news:
            self._plane.set_paths(self._news.pop("paths"))
        if "report" in self._news:
            try:
                report = read_report(self._news.pop("report"))
            except ValueError as error:
                gr.logger(self.alias()).error(f"dropped a report: {error}")
                return
            if report.waveform is not None:
                self._plane.set_waveform(report.waveform)
            self._plane.set_estimates(report.paths)

    def _publish(self, paths: list[Path]) -> None:
        self.message_port_pub(_PATHS, pmt.to_pmt([tuple(p) for p in in_samples(paths, self._sps)]))
