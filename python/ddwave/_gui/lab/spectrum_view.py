# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of each lane's bursts as they were received."""

from __future__ import annotations

import numpy as np
from PyQt5 import QtGui
from PyQt5.QtCore import QPointF, QRectF, Qt

from .. import style
from ..axes import Axes, Scale
from ..units import Units
from .lane import Lane
from .setup import SPS

AVERAGED = 3  # packets
RANGE_DB = -45, 5  # from the highest point


class SpectrumView(style.Panel):
    def __init__(self, lanes: list[Lane], units: Units) -> None:
        super().__init__()
        self._lanes, self._units = lanes, units
        self.setToolTip("The received spectrum of each lane, about the carrier")

    def curves(self) -> dict[int, np.ndarray]:
        """Return the density in dB of each lane that is heard."""
        powers = {}
        for index, lane in enumerate(self._lanes):
            last = [each.spectrum for each in list(lane.outcomes)[-AVERAGED:]]
            if heard := [each for each in last if each is not None]:
                powers[index] = np.mean(heard, axis=0) + 1e-30
        top = max((each.max() for each in powers.values()), default=1)
        return {index: 10 * np.log10(each / top) for index, each in powers.items()}

    def draw(self, painter: QtGui.QPainter) -> None:
        line = self.line
        frame = QRectF(self.rect()).adjusted(3.1 * line, 1.4 * line, -line / 2, -2.1 * line)
        axes, head = (
            Axes(frame, (-SPS / 2, SPS / 2), RANGE_DB),
            QRectF(0, 0, self.width(), 1.4 * line),
        )
        style.write(painter, head, "Received spectrum", align=style.CENTRE)
        axes.draw_box(painter)
        axes.draw_x(painter, Scale("Frequency (MHz)", self._units.symbol_rate / 1e6))
        axes.draw_y(painter, Scale("Power (dB)"))
        painter.setClipRect(frame)
        for index, curve in self.curves().items():
            places = zip(np.linspace(*axes.x, curve.size, endpoint=False).tolist(), curve.tolist())
            points = [axes.pixel(*place) for place in places]
            # An area, a wide line and a thin one all show where the lanes agree.
            if index == 0:
                feet = [QPointF(points[i].x(), frame.bottom()) for i in (-1, 0)]
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(style.colour(style.LANES[0], 0.6))
                painter.drawPolygon(QtGui.QPolygonF(points + feet))
                continue
            painter.setPen(style.pen(style.LANES[index], line * (len(self._lanes) - index) / 9))
            for ends in zip(points, points[1:]):  # Qt strokes a wide polyline far more slowly
                painter.drawLine(*ends)
