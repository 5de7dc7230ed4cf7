# SPDX-License-Identifier: GPL-3.0-or-later
"""The colours and the look that all Qt plots share."""

from __future__ import annotations

from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

WINDOW, PANEL, RULE = "#10141c", "#1a2130", "#364158"
TEXT, FAINT = "#f2f5fa", "#a9b4c7"
PATHS = "#ffffff"

# One for each lane. They differ with any kind of colour blindness, and so do their markers.
LANES = ("#ff8a2a", "#45b5ff", "#f4f08a")
MARKERS = "■●▲"

Align = QtCore.Qt.AlignmentFlag
LEFT, RIGHT = Align.AlignLeft | Align.AlignVCenter, Align.AlignRight | Align.AlignVCenter
CENTRE = Align.AlignCenter


class Panel(QtWidgets.QWidget):
    """A dark widget that draws itself in `draw`, and measures in lines of its own type."""

    def __init__(self) -> None:
        super().__init__()
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)

    @property
    def line(self) -> int:
        """The height of a line of text, in pixels."""
        return self.fontMetrics().height()

    def paintEvent(self, _: Any) -> None:
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtGui.QColor(PANEL))
            painter.setRenderHints(painter.Antialiasing | painter.SmoothPixmapTransform)
            self.draw(painter)

    def draw(self, painter: QtGui.QPainter) -> None:
        raise NotImplementedError


def colour(name: str, alpha: float = 1) -> QtGui.QColor:
    result = QtGui.QColor(name)
    result.setAlphaF(alpha)
    return result


def pen(name: str, width: float = 1, alpha: float = 1) -> QtGui.QPen:
    return QtGui.QPen(colour(name, alpha), width)


def scaled(font: QtGui.QFont, factor: float, bold: bool = False) -> QtGui.QFont:
    result = QtGui.QFont(font)
    result.setPixelSize(max(round(QtGui.QFontInfo(font).pixelSize() * factor), 1))
    result.setBold(bold)
    return result


def write(
    painter: QtGui.QPainter,
    box: QtCore.QRectF,
    text: str,
    shade: str = TEXT,
    align: Any = LEFT,
    size: float = 1,
    bold: bool = False,
) -> float:
    """Write one line, in smaller type if it would not fit. Return its width."""
    before = painter.font()
    font = scaled(before, size, bold)
    while (width := QtGui.QFontMetrics(font).horizontalAdvance(text)) > box.width():
        if font.pixelSize() <= 8:
            break
        font.setPixelSize(font.pixelSize() - 1)
    painter.setFont(font)
    painter.setPen(colour(shade))
    painter.drawText(box, int(align) | QtCore.Qt.TextFlag.TextDontClip, text)
    painter.setFont(before)
    return width


def mark(painter: QtGui.QPainter, lane: int, places: list[QtCore.QPointF], radius: float) -> None:
    """Draw the lane's marker at each place."""
    painter.setPen(QtCore.Qt.PenStyle.NoPen)
    painter.setBrush(colour(LANES[lane]))
    corners = (
        [(-1, -1), (1, -1), (1, 1), (-1, 1)] if lane == 0 else [(0, -1.4), (1.3, 1), (-1.3, 1)]
    )
    shape = QtGui.QPolygonF([QtCore.QPointF(x * radius, y * radius) for x, y in corners])
    for place in places:
        if lane == 1:
            painter.drawEllipse(place, radius, radius)
        else:
            painter.drawPolygon(shape.translated(place))
