# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler plane: lattices, true paths that can be dragged, and estimates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets
from PyQt5.QtCore import QPointF, QRectF

from ..._channel.path import Path
from ..._messages import si
from ..._waveform.waveform import Waveform
from .. import style
from ..axes import Axes, Scale
from ..units import Units
from . import drawing, editing, geometry
from .drawing import Fader, Lattice

RANGE_DB = 30  # of a path's handle
WHEEL_DB = 1 / 120  # a notch of the wheel is 1 dB
GRIP, KNOB_GRIP = 1.0, 0.65  # lines of text


class Plane(style.Panel):
    """Paths are in symbols and cycles per symbol. `edited` gives them after each change by hand.

    A drag moves a path, a double click adds one and a right click removes one. Delays snap
    to whole symbols, where lattices lie, unless Shift is down. The handle beside a path, or the
    wheel, sets its strength. Of fading taps, only the one last pointed at shows its handle.
    """

    edited = QtCore.pyqtSignal(list)

    def __init__(self, waveform: Waveform, max_delay: float, max_bins: float) -> None:
        super().__init__()
        self._max_delay, self._max_bins = max_delay, max_bins
        self._units: Units | None = None
        self._lattices: list[Lattice] = []
        self._dots: list[geometry.Points] | None = None  # worked out when next needed
        self._paths: list[Path] = []
        self._estimates: list[Path] = []
        self._full = 1.0  # the amplitude at the top of a handle
        self._picked: list[int] = []  # the paths last pointed at
        self._pointing = False
        self._held = ""  # "path" or "knob" during a drag
        self.setMouseTracking(True)
        self.setMinimumSize(300, 200)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self.set_waveform(waveform)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(600, 400)

    def set_limits(self, max_delay: float, max_bins: float) -> None:
        self._max_delay, self._max_bins = max_delay, max_bins
        self._lay_lattices()

    def set_units(self, units: Units) -> None:
        """Show microseconds and kilohertz beside symbols and bins."""
        self._units = units
        self.update()

    def set_waveform(self, waveform: Waveform) -> None:
        self.set_lattices([Lattice(1, drawing.describe(waveform), waveform)])

    def set_lattices(self, lattices: list[Lattice]) -> None:
        """Their waveforms have one block length."""
        if lattices != self._lattices:
            self._lattices, self._n = lattices, lattices[0].waveform.n
            self._lay_lattices()

    def set_paths(self, paths: list[Path]) -> None:
        if len(paths) != len(self._paths):
            self._picked, self._held = [], ""
        self._paths = list(paths)
        if not self._held:
            self._full = max([1.0, *(abs(p.gain) for p in paths)])
        self._lay_lattices()

    def set_estimates(self, estimates: list[Path]) -> None:
        self._estimates = estimates
        if not self._paths:
            self._lay_lattices()
        self.update()

    def drawn(self) -> dict[str, geometry.Points]:
        """Return the points on show, as rows of (symbols, bins)."""
        return {
            "lattice": np.concatenate(self._lattice_dots()),
            "paths": geometry.points(self._paths, self._n),
            "estimates": geometry.overlay(self._estimates, self._paths, self._n),
        }

    def canvas(self) -> QtWidgets.QWidget:
        """Return the widget that takes the mouse."""
        return self

    def pixel(self, delay: float, bins: float) -> QtCore.QPoint:
        """Return where a point of the plane is on `canvas()`."""
        return self._axes().pixel(delay, bins).toPoint()

    def fader(self, index: int) -> Fader:
        """Return the handle of a path's strength."""
        path, axes, length = self._paths[index], self._axes(), 2.6 * self.line
        foot = axes.pixel(path.delay, path.doppler * self._n) + QPointF(1.5 * self.line, length / 2)
        room = axes.frame.adjusted(0, length + self.line / 3, -self.line / 2, -self.line / 3)
        if foot.x() > room.right():
            foot.setX(foot.x() - 3 * self.line)
        foot.setY(min(max(foot.y(), room.top()), room.bottom()))
        return Fader(foot, length, self._level(editing.group_of(self._paths, index)))

    def _level(self, group: list[int]) -> float:
        """Return the paths' strength on their handle, from 0 to 1."""
        share = max(editing.amplitude(self._paths, group) / self._full, 1e-9)
        return min(max(1 + 20 * math.log10(share) / RANGE_DB, 0), 1)

    def _handled(self) -> list[int]:
        """Return the paths whose handles are on show."""
        return self._picked[:1] if len(self._paths) > editing.FEW else [*range(len(self._paths))]

    def _lay_lattices(self) -> None:
        self._dots = None
        self.update()

    def _lattice_dots(self) -> list[geometry.Points]:
        if self._dots is None:
            span = self._paths or self._estimates, 1.1 * self._max_delay, 1.2 * self._max_bins
            self._dots = [geometry.lattice(each.waveform, *span) for each in self._lattices]
        return self._dots

    def _axes(self) -> Axes:
        top, right = (3.5, 3.1) if self._units else (1.6, 1)
        margins = (self.line * each for each in (3.1, top, -right, -2.1))
        delays, bins = (-0.07 * self._max_delay, 1.05 * self._max_delay), 1.12 * self._max_bins
        return Axes(QRectF(self.rect()).adjusted(*margins), delays, (-bins, bins))

    def draw(self, painter: QtGui.QPainter) -> None:
        axes, line, drawn = self._axes(), self.line, self.drawn()
        head = QRectF(line / 2, 0, self.width() - line, 1.6 * line)
        if self._picked and self._pointing:
            style.write(painter, head, self._readout())
        else:
            drawing.draw_legend(painter, head, self._lattices)
        self._draw_scales(painter, axes)
        painter.setClipRect(axes.frame)
        few = len(self._paths) <= editing.FEW
        radii = [0.25 + 0.42 * self._level([i]) if few else 0.13 for i in range(len(self._paths))]
        drawing.draw_discs(painter, axes, drawn["paths"], line * np.array(radii), filled=True)
        for lattice, dots in zip(self._lattices, self._lattice_dots()):
            drawing.draw_lattice(painter, axes, lattice, dots)
        rings = 0.45 + 0.45 * geometry.shares(self._estimates) ** 0.25
        drawing.draw_discs(painter, axes, drawn["estimates"], line * rings, filled=False)
        for index in self._handled():
            drawing.draw_fader(painter, self.fader(index))

    def _draw_scales(self, painter: QtGui.QPainter, axes: Axes) -> None:
        axes.draw_box(painter)
        units = self._units
        axes.draw_x(painter, Scale("Delay (symbols)"), top=units is not None)
        axes.draw_y(painter, Scale("Doppler (bins)"), right=units is not None)
        if units:
            axes.draw_x(painter, Scale("Delay (µs)", units.microseconds(1)))
            axes.draw_y(painter, Scale("Doppler (kHz)", units.hertz(1 / self._n) / 1e3))

    def _readout(self) -> str:
        path, units = self._paths[self._picked[0]], self._units
        delay, doppler = f"{path.delay:.3g} symbols", f"{path.doppler * self._n:.2f} bins"
        if units:
            delay = f"{units.microseconds(path.delay):.3g} µs"
            doppler = f"{si(units.hertz(path.doppler), 'Hz', 3)}, or "
            doppler += f"{units.kmh(path.doppler):,.0f} km/h"
        strength = 20 * math.log10(max(editing.amplitude(self._paths, self._picked), 1e-9))
        return f"This path: {delay}  ·  {doppler}  ·  {strength:.0f} dB"

    def mousePressEvent(self, event: Any) -> None:
        part = self._point_at(event.localPos())
        if event.button() == QtCore.Qt.MouseButton.LeftButton:
            self._held = part
        elif event.button() == QtCore.Qt.MouseButton.RightButton and part:
            self._edit(editing.removed(self._paths, self._picked))

    def mouseDoubleClickEvent(self, event: Any) -> None:
        inside = self._axes().frame.contains(event.localPos())
        if self._point_at(event.localPos()):
            self.mousePressEvent(event)
        elif self._paths and inside and event.button() == QtCore.Qt.MouseButton.LeftButton:
            self._edit(editing.added(self._paths, *self._place(event)))

    def mouseMoveEvent(self, event: Any) -> None:
        if self._held == "path":
            self._edit(editing.moved(self._paths, self._picked, *self._place(event)))
        elif self._held == "knob":
            self._set_level(self.fader(self._picked[0]).level_at(event.localPos()))
        else:
            self._point_at(event.localPos())

    def mouseReleaseEvent(self, _: Any) -> None:
        self._held = ""

    def wheelEvent(self, event: Any) -> None:
        if self._held or self._point_at(event.position()):
            step = event.angleDelta().y() * WHEEL_DB / RANGE_DB
            self._set_level(min(max(self._level(self._picked) + step, 0), 1))
        else:
            event.ignore()

    def leaveEvent(self, _: Any) -> None:
        self._pointing = False
        self.update()

    def _point_at(self, pixel: QPointF) -> str:
        """Pick the paths at a pixel, and return whether a "path" or a "knob" is there, or ""."""
        axes, places = self._axes(), geometry.points(self._paths, self._n)
        targets = [(axes.pixel(*place), GRIP, "path", i) for i, place in enumerate(places)]
        targets += [(self.fader(i).knob, KNOB_GRIP, "knob", i) for i in self._handled()]
        near = [
            (QtCore.QLineF(pixel, place).length() / (grip * self.line), part, index)
            for place, grip, part, index in targets
        ]
        _, part, index = min([(1.0, "", 0), *near])
        self._pointing = bool(part)
        if part:
            self._picked = editing.group_of(self._paths, index)
        shapes = QtCore.Qt.CursorShape
        cursors = {"path": shapes.OpenHandCursor, "knob": shapes.SizeVerCursor}
        self.setCursor(cursors.get(part, shapes.ArrowCursor))
        self.update()
        return part

    def _place(self, event: QtGui.QMouseEvent) -> tuple[float, float]:
        """Return the delay and Doppler under the mouse, kept within the limits."""
        delay, bins = self._axes().value(event.localPos())
        if not event.modifiers() & QtCore.Qt.KeyboardModifier.ShiftModifier:
            delay = round(delay)
        bins = min(max(bins, -self._max_bins), self._max_bins)
        return min(max(delay, 0), self._max_delay), bins / self._n

    def _set_level(self, level: float) -> None:
        wanted = self._full * 10 ** ((level - 1) * RANGE_DB / 20)
        self._edit(editing.with_amplitude(self._paths, self._picked, wanted))

    def _edit(self, paths: list[Path]) -> None:
        if paths != self._paths:
            self.set_paths(paths)
            self.edited.emit(paths)
