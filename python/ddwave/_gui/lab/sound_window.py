# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of the lab over sound."""

from __future__ import annotations

import numpy as np
from PyQt5 import QtGui, QtWidgets
from PyQt5.QtCore import QRectF

from ..._messages import counted
from .. import style
from ..axes import Axes, Scale
from . import theme
from .map_view import RANGE_DB, SHADING
from .sounding import Sounding

METRES, SPEEDS, SECONDS = (-0.5, 5.0), (-2.0, 2.0), (-8.0, 0.0)
SPEED = Scale("Approaching (m/s)")


class _Plot(style.Panel):
    def __init__(self, sounding: Sounding) -> None:
        super().__init__()
        self._sounding = sounding

    def begin(
        self, painter: QtGui.QPainter, title: str, x: tuple[float, float], label: str
    ) -> Axes:
        line = self.line
        axes = Axes(
            QRectF(self.rect()).adjusted(3.1 * line, 1.6 * line, -line, -2.3 * line), x, SPEEDS
        )
        style.write(painter, QRectF(0, 0, self.width(), 1.6 * line), title, align=style.CENTRE)
        axes.draw_box(painter)
        axes.draw_x(painter, Scale(label))
        axes.draw_y(painter, SPEED)
        painter.setClipRect(axes.frame)
        return axes


class _Map(_Plot):
    def draw(self, painter: QtGui.QPainter) -> None:
        axes = self.begin(painter, "Measured map", METRES, "Longer than the strongest path (m)")
        if (scene := self._sounding.scene) is None:
            style.write(painter, axes.frame, "no packet yet", style.FAINT, style.CENTRE)
            return
        power, metres, speeds = scene
        wide, high = (metres[1] - metres[0]) / 2, (speeds[1] - speeds[0]) / 2
        first = axes.pixel(metres[0] - wide, speeds[-1] + high)
        box = QRectF(first, axes.pixel(metres[-1] + wide, speeds[0] - high))
        levels = 1 + 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-9)) / RANGE_DB
        painter.drawImage(box, SHADING.image(levels.T[::-1]))


class _Course(_Plot):
    def draw(self, painter: QtGui.QPainter) -> None:
        axes = self.begin(painter, "Speed of the strongest path", SECONDS, "Time (s)")
        painter.setPen(style.pen(style.LANES[1], self.line / 7))
        courses = self._sounding.courses
        for times, speeds in courses:
            points = map(axes.pixel, times - courses[-1][0][-1], speeds)
            painter.drawPolyline(QtGui.QPolygonF(list(points)))


class SoundWindow(QtWidgets.QWidget):
    def __init__(self, sounding: Sounding) -> None:
        super().__init__()
        self.setWindowTitle("ddwave lab")
        theme.darken_application()
        self._sounding, self._shown = sounding, (-1, 0)
        self.headline = QtWidgets.QLabel("Wave the phone, or move a hand before the loudspeaker.")
        self.status = QtWidgets.QLabel()
        self.headline.setObjectName("headline")
        self.status.setObjectName("status")
        layout = QtWidgets.QGridLayout(self)
        layout.addWidget(self.headline, 0, 0, 1, 2)
        for column, plot in enumerate((_Map(sounding), _Course(sounding))):
            layout.addWidget(plot, 1, column)
            layout.setColumnStretch(column, 1)
        layout.addWidget(self.status, 2, 0, 1, 2)
        layout.setRowStretch(1, 1)
        self.resize(1100, 600)
        for key, action in ("F", self._toggle), ("F11", self._toggle), ("Esc", self.showNormal):
            QtWidgets.QShortcut(QtGui.QKeySequence(key), self, action)

    def refresh(self) -> None:
        sounding = self._sounding
        sounding.step()
        if self._shown == (shown := (sounding.packets, id(sounding.scene))):
            return
        self._shown = shown
        parts = ["Real sound, nothing simulated", sounding.sound.describe()]
        parts.append(f"{sounding.delivered:,} of {counted(sounding.packets, 'packet')} delivered")
        if sounding.snr_db is not None:
            parts.append(f"measured SNR {sounding.snr_db:.0f} dB")
        self.status.setText("  ·  ".join(parts))
        self.update()

    def _toggle(self) -> None:
        (self.showNormal if self.isFullScreen() else self.showFullScreen)()

    def resizeEvent(self, _: object) -> None:
        self.setStyleSheet(theme.sheet(theme.type_size(self.size(), True)))
