# SPDX-License-Identifier: GPL-3.0-or-later
"""The railway of the hst-sfn channel."""

from __future__ import annotations

from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

from .. import style
from .scenarios import SPACING

SPANS = 3  # between the heads on show; the train stays on these and starts over
MARGIN = 48  # pixels


class Track(QtWidgets.QWidget):
    """The train and the heads that it hears. The mouse moves it, and `moved` tells."""

    moved = QtCore.pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.position = 0.0  # metres from the first head
        self.setFixedHeight(64)
        self.setCursor(QtCore.Qt.CursorShape.SizeHorCursor)
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def advance(self, metres: float) -> None:
        self.position = (self.position + metres) % (SPANS * SPACING)
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        share = (event.x() - MARGIN) / (self.width() - 2 * MARGIN)
        self.position = min(max(share, 0), 1) * SPANS * SPACING
        self.update()
        self.moved.emit()

    def mousePressEvent(self, event: Any) -> None:
        self.mouseMoveEvent(event)

    def _x(self, metres: float) -> float:
        return MARGIN + metres / (SPANS * SPACING) * (self.width() - 2 * MARGIN)

    def paintEvent(self, _: Any) -> None:
        painter, point = QtGui.QPainter(self), QtCore.QPointF
        painter.fillRect(self.rect(), QtGui.QColor(style.PANEL))
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        x, rail, top = self._x(self.position), self.height() - 8, 12
        behind = int(self.position // SPACING)
        for head in range(behind - 1, behind + 3):
            ray = QtGui.QColor(style.TRUTH)
            ray.setAlphaF(max(1 - abs(head - self.position / SPACING) / 1.5, 0.15))
            painter.setPen(ray)
            painter.drawLine(point(self._x(head * SPACING), top), point(x, rail - 15))
        painter.setPen(QtGui.QPen(QtGui.QColor(style.FAINT), 1.5))
        painter.setBrush(QtGui.QColor(style.TRUTH))
        painter.drawLine(0, rail, self.width(), rail)
        for head in range(SPANS + 1):
            tip = point(self._x(head * SPACING), top)
            painter.drawPolyline(tip + point(-5, 22), tip, tip + point(5, 22))
            painter.drawEllipse(tip, 3.5, 3.5)

        painter.translate(x, rail - 2)
        body = QtGui.QPainterPath(point(-36, 0))
        body.lineTo(-34, -13)
        body.lineTo(14, -13)
        body.quadTo(30, -12, 40, 0)
        painter.fillPath(body, QtGui.QColor(style.TEXT))
        for left in range(-30, 16, 8):
            painter.fillRect(left, -10, 5, 4, QtGui.QColor(style.WINDOW))
