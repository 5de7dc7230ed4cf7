# SPDX-License-Identifier: GPL-3.0-or-later
"""The train on its railway, or the satellite in its sky."""

from __future__ import annotations

import math
from typing import Any

from PyQt5 import QtCore, QtGui
from PyQt5.QtCore import QPointF, QRectF

from .. import style
from .picture import draw_train
from .scenarios import SPANS, elevation

HEIGHT, MARGIN = 2.8, 2.5  # lines of text


class Track(style.Panel):
    """The mouse moves the vehicle, and `moved` gives its share of the way."""

    moved = QtCore.pyqtSignal(float)

    def __init__(self, vehicle: str) -> None:
        super().__init__()
        self._draw = {"train": self._draw_railway, "satellite": self._draw_sky}[vehicle]
        self._position = 0.0
        self.setCursor(QtCore.Qt.CursorShape.SizeHorCursor)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(0, round(HEIGHT * self.line))

    def set_position(self, position: float) -> None:
        self._position = position
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        share = (event.x() - self._x(0)) / (self._x(1) - self._x(0))
        self.moved.emit(min(max(share, 0), 1))

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def _x(self, share: float) -> float:
        return MARGIN * self.line + share * (self.width() - 2 * MARGIN * self.line)

    def draw(self, painter: QtGui.QPainter) -> None:
        ground = self.height() - self.line / 4
        painter.setPen(style.pen(style.FAINT, self.line / 10))
        painter.drawLine(QPointF(0, ground), QPointF(self.width(), ground))
        self._draw(painter, self._x(self._position), ground)

    def _draw_mast(self, painter: QtGui.QPainter, tip: QPointF, height: float) -> None:
        painter.setPen(style.pen(style.FAINT, self.line / 10))
        for side in (-1, 1):
            painter.drawLine(tip, tip + QPointF(side * height / 5, height))
        painter.setBrush(style.colour(style.PATHS))
        painter.drawEllipse(tip, self.line / 5, self.line / 5)

    def _draw_railway(self, painter: QtGui.QPainter, x: float, ground: float) -> None:
        line, along = self.line, self._position * SPANS
        for mast in range(int(along) - 1, int(along) + 3):
            painter.setPen(
                style.pen(style.PATHS, line / 12, max(1 - abs(mast - along) / 1.5, 0.15))
            )
            painter.drawLine(
                QPointF(self._x(mast / SPANS), line / 2), QPointF(x, ground - line / 2)
            )
        for mast in range(SPANS + 1):
            self._draw_mast(painter, QPointF(self._x(mast / SPANS), line / 2), ground - line / 2)
        painter.translate(x, ground)
        painter.scale(line / 42, line / 26)
        painter.translate(-100, 0)
        draw_train(painter)

    def _draw_sky(self, painter: QtGui.QPainter, x: float, ground: float) -> None:
        line, angle = self.line, elevation(self._position)
        station = QPointF(self._x(0.5), ground - 0.7 * line)
        craft = QPointF(x, line * (1.5 - math.sin(math.radians(angle))))
        painter.setPen(style.pen(style.PATHS, line / 12, 0.7))
        painter.drawLine(station, craft)
        self._draw_mast(painter, station, 0.7 * line)
        words = QRectF(station.x() + line, ground - line, self.width() / 2 - line, line)
        style.write(painter, words, f"{min(angle, 180 - angle):.0f}° up", style.FAINT, size=0.9)
        painter.translate(craft)
        painter.scale(line, line)
        painter.fillRect(QRectF(-1.1, -0.18, 2.2, 0.36), style.colour(style.FAINT))
        painter.fillRect(QRectF(-0.3, -0.35, 0.6, 0.7), style.colour(style.TEXT))
