# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, and figures over time."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui, QtWidgets

from .. import style
from ..style import pg

CELLS, REACH = 220, 1.5  # the picture's side, and the amplitude at its edge
AFTERGLOW = 0.55  # of a packet's symbols, when the next packet comes
SECONDS = 20


class Constellation(QtWidgets.QWidget):
    """The density of recent symbols, which costs far less to draw than their points."""

    def __init__(self, colour: str) -> None:
        super().__init__()
        self.title = self.figures = ""
        self._colour = QtGui.QColor(colour)
        self._density = np.zeros(CELLS * CELLS, np.float32)
        stops = [QtGui.QColor(each).getRgb()[:3] for each in (style.PANEL, colour, "white")]
        red, green, blue = (
            np.interp(np.sqrt(np.arange(256)), (0, 5, 20), part).astype(np.uint32)
            for part in zip(*stops)
        )
        self._shades = 0xFF000000 | red << 16 | green << 8 | blue
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(200, 230)

    def add(self, symbols: NDArray[np.complex64], packets: int) -> None:
        """Take the symbols of the last of `packets` new packets."""
        inside = symbols[np.maximum(abs(symbols.real), abs(symbols.imag)) < 0.999 * REACH]
        cells = (inside.conj() + REACH * (1 + 1j)) * (CELLS / 2 / REACH)
        self._density[self._density < 0.01] = 0
        self._density *= AFTERGLOW**packets
        np.add.at(self._density, cells.imag.astype(int) * CELLS + cells.real.astype(int), 1)
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter, line = QtGui.QPainter(self), self.fontMetrics().height() + 14
        painter.fillRect(self.rect(), QtGui.QColor(style.PANEL))
        side = min(self.width(), self.height() - 2 * line)
        square = QtCore.QRect(0, 0, side, side)
        square.moveCenter(self.rect().center())
        pixels = self._shades[np.minimum(24 * self._density, 255).astype(np.uint8)].tobytes()
        painter.setRenderHint(QtGui.QPainter.SmoothPixmapTransform)
        painter.drawImage(square, QtGui.QImage(pixels, CELLS, CELLS, QtGui.QImage.Format_RGB32))
        painter.setPen(QtGui.QColor(style.RULE))
        middle = square.center()
        painter.drawLine(square.left() + 8, middle.y(), square.right() - 8, middle.y())
        painter.drawLine(middle.x(), square.top(), middle.x(), square.bottom())

        painter.setPen(QtGui.QColor(style.TEXT))
        foot = QtCore.QRect(0, self.height() - line, self.width(), line)
        painter.drawText(foot, QtCore.Qt.AlignmentFlag.AlignCenter, self.figures)
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(self._colour)
        head, cut = QtCore.QRect(0, 0, self.width(), line), QtCore.Qt.TextElideMode.ElideRight
        title = painter.fontMetrics().elidedText(self.title, cut, self.width())
        painter.drawText(head, QtCore.Qt.AlignmentFlag.AlignCenter, title)


class History(QtWidgets.QWidget):
    """One figure of both waveforms over the last SECONDS."""

    def __init__(self, title: str, low: float, high: float) -> None:
        super().__init__()
        self._plot = style.plot()
        self._plot.setTitle(title, color=style.TEXT, size="10pt")
        self._plot.setXRange(-SECONDS, 0, padding=0.055)
        ticks = [(-s, f"-{s} s" if s else "now") for s in range(0, SECONDS, 5)]
        self._plot.getAxis("bottom").setTicks([ticks])
        self._plot.getAxis("left").setStyle(maxTickLevel=1, maxTextLevel=1)
        self._plot.getAxis("left").setWidth(38)
        # OFDM's line is the wider, so that it shows where the two agree.
        self._lines = [
            pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), connect="finite")
            for colour, width in ((style.OFDM, 4), (style.CHOSEN, 2))
        ]
        for line in self._lines:
            self._plot.addItem(line)
        self._low, self._high = low, high
        self._plot.setYRange(low, high, padding=0.1)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._plot)
        self.setMinimumHeight(130)

    def draw(self, series: list[tuple[Any, Any]]) -> None:
        """Take the ages in seconds and the values of OFDM, then of the chosen waveform."""
        high = self._high
        for line, (ages, values) in zip(self._lines, series):
            shown = np.maximum(values[ages < SECONDS], self._low)
            line.setData(-ages[ages < SECONDS], shown)
            high = np.nanmax(shown, initial=high)
        self._plot.setYRange(self._low, high, padding=0.1)
