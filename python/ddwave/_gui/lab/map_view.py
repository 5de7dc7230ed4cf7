# SPDX-License-Identifier: GPL-3.0-or-later
"""The delay-Doppler map that the receiver has measured."""

from __future__ import annotations

import numpy as np
from PyQt5 import QtGui
from PyQt5.QtCore import QRectF

from ..._channel.path import Path
from .. import style
from ..axes import Axes, Scale
from ..plane.geometry import overlay
from ..units import Units
from .scenarios import Scenario
from .session import Survey
from .setup import N
from .shading import Shading

RANGE_DB = 30
LEAST_BINS = 0.4  # on show to either side; one burst resolves about 0.05
SHADING = Shading((0, style.WINDOW), (0.3, "#4b2a9c"), (0.65, "#d670c4"), (1, "white"))


class MapView(style.Panel):
    def __init__(self, scenario: Scenario, units: Units) -> None:
        super().__init__()
        self._scenario, self._units = scenario, units
        self._survey: Survey | None = None
        self._origin = np.zeros(2)  # of the map, in symbols and bins
        self.setToolTip(f"The power that came at each delay and Doppler, over {RANGE_DB} dB")

    def show_survey(self, survey: Survey | None, truth: list[Path]) -> None:
        """The map counts from its strongest path, so it is shifted to line up with the truth."""
        if survey is not self._survey:
            self._survey = survey
            if survey:
                self._origin = overlay(survey.paths, truth, N)[0]
            self.update()

    def axes(self) -> Axes:
        line, delay = self.line, self._scenario.max_delay
        bins = 1.12 * max(self._scenario.max_bins, LEAST_BINS)
        frame = QRectF(self.rect()).adjusted(3.1 * line, 1.4 * line, -line / 2, -2.1 * line)
        return Axes(frame, (-0.07 * delay, 1.05 * delay), (-bins, bins))

    def draw(self, painter: QtGui.QPainter) -> None:
        axes, head = self.axes(), QRectF(0, 0, self.width(), 1.4 * self.line)
        style.write(painter, head, "Measured map", align=style.CENTRE)
        axes.draw_box(painter)
        axes.draw_x(painter, Scale("Delay (µs)", self._units.microseconds(1)))
        axes.draw_y(painter, Scale("Doppler (kHz)", self._units.hertz(1 / N) / 1e3))
        if self._survey is None:
            style.write(painter, axes.frame, "no burst", style.FAINT, style.CENTRE)
            return
        found = self._survey.map
        delays, bins = found.delays + self._origin[0], found.dopplers * N + self._origin[1]
        half = (bins[1] - bins[0]) / 2
        corners = (delays[0] - 0.5, bins[-1] + half), (delays[-1] + 0.5, bins[0] - half)
        # A path is one cell wide, which may be less than a pixel, so the cells are widened.
        reach = int(self.line / 7 / (axes.pixel(0, 0).y() - axes.pixel(0, 2 * half).y()))
        padded = np.pad(found.power, ((0, 0), (reach, reach)))
        power = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, 1).max(axis=2)
        levels = 1 + 10 * np.log10(np.maximum(power / (power.max() or 1), 1e-9)) / RANGE_DB
        painter.setClipRect(axes.frame)
        box = QRectF(*(axes.pixel(*corner) for corner in corners))
        painter.drawImage(box, SHADING.image(levels.T[::-1]))
