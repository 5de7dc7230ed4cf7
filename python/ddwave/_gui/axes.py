# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame of a plot: from values to pixels and back, and its scales."""

from __future__ import annotations

import math
from typing import NamedTuple

from PyQt5 import QtGui
from PyQt5.QtCore import QPointF, QRectF

from . import style

TYPE_SIZE = 0.9  # of the widget's


class Scale(NamedTuple):
    label: str
    factor: float = 1  # its units in one of the plot's


def ticks(low: float, high: float, most: float) -> list[float]:
    """Return round numbers from `low` to `high`, about `most` of them but at least two."""
    least = (high - low) / max(most, 2.5)
    decade = 10.0 ** math.floor(math.log10(least))
    steps = [each * decade for each in (10, 5, 2, 1)]
    scales = [
        [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        for step in steps[sum(step >= least for step in steps) - 1 :]
    ]
    return next((each for each in scales if len(each) > 1), scales[-1])


class Axes(NamedTuple):
    frame: QRectF
    x: tuple[float, float]
    y: tuple[float, float]

    def pixel(self, x: float, y: float) -> QPointF:
        (left, right), (low, high), frame = self.x, self.y, self.frame
        return QPointF(
            frame.left() + (x - left) / (right - left) * frame.width(),
            frame.bottom() - (y - low) / (high - low) * frame.height(),
        )

    def value(self, pixel: QPointF) -> tuple[float, float]:
        (left, right), (low, high), frame = self.x, self.y, self.frame
        return (
            left + (pixel.x() - frame.left()) / frame.width() * (right - left),
            low + (frame.bottom() - pixel.y()) / frame.height() * (high - low),
        )

    def draw_box(self, painter: QtGui.QPainter) -> None:
        painter.fillRect(self.frame, style.colour(style.WINDOW))

    def draw_x(self, painter: QtGui.QPainter, scale: Scale, top: bool = False) -> None:
        """Draw a scale below the frame, or above it. It takes two lines, or one without a label."""
        line, frame = painter.fontMetrics().height(), self.frame
        edge, out = (frame.top(), -1) if top else (frame.bottom(), 1)
        low, high = (each * scale.factor for each in self.x)
        for tick in ticks(low, high, frame.width() / (3 * line)):
            x = self.pixel(tick / scale.factor, 0).x()
            painter.setPen(style.pen(style.FAINT))
            painter.drawLine(QPointF(x, edge), QPointF(x, edge - out * line / 5))
            _write(painter, QPointF(x, edge + out * 0.55 * line), 4 * line, _number(tick))
        middle = QPointF(frame.center().x(), edge + out * 1.4 * line)
        _write(painter, middle, frame.width() + 2 * line, scale.label)

    def draw_y(self, painter: QtGui.QPainter, scale: Scale, right: bool = False) -> None:
        """Draw a scale left of the frame, or right of it. It is three lines wide."""
        line, frame = painter.fontMetrics().height(), self.frame
        edge, out = (frame.right(), 1) if right else (frame.left(), -1)
        low, high = (each * scale.factor for each in self.y)
        for tick in ticks(low, high, frame.height() / (1.6 * line)):
            y = self.pixel(0, tick / scale.factor).y()
            painter.setPen(style.pen(style.FAINT))
            painter.drawLine(QPointF(edge, y), QPointF(edge - out * line / 5, y))
            _write(painter, QPointF(edge + out * line, y), 1.8 * line, _number(tick))
        painter.save()
        painter.translate(edge + out * 2.35 * line, frame.center().y())
        painter.rotate(90 * out)
        _write(painter, QPointF(), frame.height() + 2 * line, scale.label)
        painter.restore()


def _number(value: float) -> str:
    return f"{value:g}".replace("-", "\N{MINUS SIGN}")


def _write(painter: QtGui.QPainter, middle: QPointF, width: float, text: str) -> None:
    box = QRectF(middle.x() - width / 2, middle.y() - 50, width, 100)
    style.write(painter, box, text, style.FAINT, style.CENTRE, TYPE_SIZE)
