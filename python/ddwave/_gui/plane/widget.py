# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler plane: a lattice, true paths that can be dragged, and estimates."""

from __future__ import annotations

from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..._channel.path import Path
from ..._design.design import family
from ..._waveform.waveform import Waveform
from .. import style
from ..style import pg
from . import geometry

FEW = 16  # more paths than this are fading taps, and a drag moves a whole tap
GRIP = 16  # pixels
NEW_GAIN = 0.4  # of the strongest path's


class Plane(QtWidgets.QWidget):
    """Paths are in symbols and cycles per symbol. `edited` gives them after each change by hand.

    A drag moves a path, a double click adds one and a right click removes one. Delays snap
    to whole symbols, where lattices lie, unless Shift is down.
    """

    edited = QtCore.pyqtSignal(list)

    def __init__(self, waveform: Waveform, max_delay: float, max_bins: float) -> None:
        super().__init__()
        self._waveform, self._max_delay, self._max_bins = waveform, max_delay, max_bins
        self._paths: list[Path] = []
        self._estimates: list[Path] = []
        self._held: list[int] = []

        self._plot = style.plot("Delay (symbols)", "Doppler (bins)")
        self._plot.setAntialiasing(True)
        self._view = self._plot.getViewBox()
        self._rows = pg.PlotCurveItem(pen=pg.mkPen(style.CHOSEN + "50"), antialias=True)
        self._lattice = pg.ScatterPlotItem(pen=None, brush=style.CHOSEN, size=6)
        self._truth = pg.ScatterPlotItem(pen=None, brush=style.TRUTH + "d8")
        self._found = pg.ScatterPlotItem(pen=pg.mkPen(style.ESTIMATE, width=1.5), brush=None)
        for item in (self._rows, self._truth, self._lattice, self._found):
            self._plot.addItem(item)
        self._plot.viewport().installEventFilter(self)

        self._caption = QtWidgets.QLabel()
        self._caption.setStyleSheet(f"background: {style.PANEL}; color: {style.TEXT}; padding: 6px")
        self._caption.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self._caption)
        layout.addWidget(self._plot, 1)
        self.setMinimumSize(420, 260)
        self.set_limits(max_delay, max_bins)

    def set_limits(self, max_delay: float, max_bins: float) -> None:
        self._max_delay, self._max_bins = max_delay, max_bins
        delays = (-0.04 * max_delay, 1.03 * max_delay)
        self._view.setRange(xRange=delays, yRange=(-1.08 * max_bins, 1.08 * max_bins), padding=0)
        self._draw_lattice()

    def set_waveform(self, waveform: Waveform) -> None:
        if waveform != self._waveform:
            self._waveform = waveform
            self._draw_lattice()

    def set_paths(self, paths: list[Path]) -> None:
        if len(paths) != len(self._paths):
            self._held = []
        self._paths = list(paths)
        sizes = _sizes(paths) if len(paths) <= FEW else 5
        self._truth.setData(pos=geometry.points(paths, self._waveform.n), size=sizes)
        self._draw_lattice()

    def set_estimates(self, estimates: list[Path]) -> None:
        self._estimates = estimates
        places = geometry.overlay(estimates, self._paths, self._waveform.n)
        self._found.setData(pos=places, size=_sizes(estimates) + 8)
        if not self._paths:
            self._draw_lattice()

    def drawn(self) -> dict[str, geometry.Points]:
        """Return the points on show, as rows of (symbols, bins)."""
        items = {"lattice": self._lattice, "paths": self._truth, "estimates": self._found}
        return {name: np.column_stack(item.getData()) for name, item in items.items()}

    def canvas(self) -> QtWidgets.QWidget:
        return self._plot.viewport()

    def pixel(self, delay: float, bins: float) -> QtCore.QPoint:
        """Return where a point of the plane is on `canvas()`."""
        return self._plot.mapFromScene(self._view.mapViewToScene(QtCore.QPointF(delay, bins)))

    def _draw_lattice(self) -> None:
        w, delays, bins = self._waveform, 1.1 * self._max_delay, 1.2 * self._max_bins
        dots = geometry.lattice(w, self._paths or self._estimates, delays, bins)
        self._lattice.setData(pos=dots)
        if w.d == w.n:  # any Doppler at all is diagonal
            ends = [[(delay, -bins), (delay, bins)] for delay in np.unique(dots[:, 0])]
        else:
            step = np.array([w.d, w.beta])
            ends = [[dot - step / 2, dot + step / 2] for dot in dots] if w.d == 1 else []
        self._rows.setData(*np.reshape(ends, (-1, 2)).T, connect="pairs")
        self._caption.setText(
            f"<font color='{style.TRUTH}'>●</font> true paths &nbsp; ○ estimates &nbsp; "
            f"<font color='{style.CHOSEN}'>•</font> lattice of {describe(w)}"
        )

    def eventFilter(self, _: QtCore.QObject, event: Any) -> bool:
        if not isinstance(event, QtGui.QMouseEvent) or not self._paths:
            return False
        kind, left = event.type(), event.button() == QtCore.Qt.MouseButton.LeftButton
        if kind == QtCore.QEvent.Type.MouseButtonRelease:
            self._held = []
        elif kind == QtCore.QEvent.Type.MouseMove and self._held:
            self._drag(*self._place(event))
        elif kind == QtCore.QEvent.Type.MouseMove:
            over, shapes = self._under(event.pos()), QtCore.Qt.CursorShape
            self.canvas().setCursor(shapes.OpenHandCursor if over else shapes.ArrowCursor)
        elif under := self._under(event.pos()):
            if left:
                self._held = under
            elif event.button() == QtCore.Qt.MouseButton.RightButton and len(under) < len(
                self._paths
            ):
                self._edit([p for i, p in enumerate(self._paths) if i not in under])
        elif kind == QtCore.QEvent.Type.MouseButtonDblClick and left and len(self._paths) < FEW:
            gain = NEW_GAIN * max(abs(p.gain) for p in self._paths)
            self._edit([*self._paths, Path(*self._place(event), gain)])
        return True

    def _place(self, event: QtGui.QMouseEvent) -> tuple[float, float]:
        """Return the delay and Doppler under the mouse, kept within the limits."""
        point = self._view.mapSceneToView(self._plot.mapToScene(event.pos()))
        free = event.modifiers() & QtCore.Qt.KeyboardModifier.ShiftModifier
        delay = point.x() if free else round(point.x())
        bins = min(max(point.y(), -self._max_bins), self._max_bins)
        return min(max(delay, 0), self._max_delay), bins / self._waveform.n

    def _under(self, pixel: QtCore.QPoint) -> list[int]:
        """Return the paths that a press here takes hold of, the nearest first."""
        point = self._view.mapSceneToView(self._plot.mapToScene(pixel))
        offsets = geometry.points(self._paths, self._waveform.n) - (point.x(), point.y())
        distances = np.linalg.norm(offsets / self._view.viewPixelSize(), axis=1)
        order = np.argsort(distances).tolist()
        if distances[order[0]] > GRIP:
            return []
        if len(order) <= FEW:
            return order[:1]
        return [i for i in order if self._paths[i].delay == self._paths[order[0]].delay]

    def _drag(self, delay: float, doppler: float) -> None:
        paths = list(self._paths)
        shift = doppler - paths[self._held[0]].doppler
        for i in self._held:
            paths[i] = Path(delay, paths[i].doppler + shift, paths[i].gain)
        self._edit(paths)

    def _edit(self, paths: list[Path]) -> None:
        self.set_paths(paths)
        self.edited.emit(paths)


def describe(w: Waveform) -> str:
    name = family(w.n, w.d, w.beta)
    if name in ("OFDM", "single carrier"):
        return name
    return name + (f", d = {w.d}" if w.d > 1 else "") + (f", β = {w.beta:.3g}" if w.beta else "")


def _sizes(paths: list[Path]) -> Any:
    """Diameters in pixels; whole ones, since each size is drawn once and kept."""
    return np.rint(7 + 17 * np.sqrt(geometry.shares(paths)))
