# SPDX-License-Identifier: GPL-3.0-or-later
"""How the things on the delay-Doppler plane look."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from PyQt5 import QtCore, QtGui
from PyQt5.QtCore import QPointF, QRectF

from ..._design.design import family
from ..._waveform.waveform import Waveform
from .. import style
from ..axes import Axes
from .geometry import Points

MOST_DOTS = 600  # of a lattice; more would merge


class Lattice(NamedTuple):
    lane: int  # gives its colour and its marker
    name: str
    waveform: Waveform


class Fader(NamedTuple):
    """The handle of a path's strength: a knob on an upright track."""

    foot: QPointF
    length: float
    level: float  # 0 at the foot, 1 at the top

    @property
    def knob(self) -> QPointF:
        return self.foot - QPointF(0, self.level * self.length)

    def level_at(self, pixel: QPointF) -> float:
        return min(max((self.foot.y() - pixel.y()) / self.length, 0), 1)


def describe(w: Waveform) -> str:
    name = family(w.n, w.d, w.beta)
    if name in ("OFDM", "single carrier"):
        return name
    return name + (f", d = {w.d}" if w.d > 1 else "") + (f", β = {w.beta:.3g}" if w.beta else "")


def draw_lattice(painter: QtGui.QPainter, axes: Axes, lattice: Lattice, dots: Points) -> None:
    w, line = lattice.waveform, painter.fontMetrics().height()
    painter.setPen(style.pen(style.LANES[lattice.lane], line / 9, 0.45))
    if w.d == w.n:  # any Doppler at all is diagonal
        for delay in np.unique(dots[:, 0]):
            painter.drawLine(*(axes.pixel(delay, bins) for bins in axes.y))
    dots = dots[:: math.ceil(len(dots) / MOST_DOTS) or 1]
    if w.d == 1:
        half = np.array([1, w.beta]) / 2
        for dot in dots:
            painter.drawLine(axes.pixel(*dot - half), axes.pixel(*dot + half))
    apart = w.d * axes.frame.width() / (axes.x[1] - axes.x[0])
    radius = min(max(apart / 5, 1), line / (5.5 if w.d == 1 else 3.5))
    style.mark(painter, lattice.lane, [axes.pixel(*dot) for dot in dots], radius)


def draw_discs(
    painter: QtGui.QPainter, axes: Axes, places: Points, radii: Points, filled: bool
) -> None:
    """Draw true paths, which are `filled`, or estimates."""
    none = QtCore.Qt.PenStyle.NoPen
    painter.setPen(none if filled else style.pen(style.PATHS, painter.fontMetrics().height() / 14))
    painter.setBrush(style.colour(style.PATHS) if filled else QtGui.QBrush())
    for place, radius in zip(places, radii.tolist()):
        painter.drawEllipse(axes.pixel(*place), radius, radius)


def draw_fader(painter: QtGui.QPainter, fader: Fader) -> None:
    line = painter.fontMetrics().height()
    painter.setPen(style.pen(style.RULE, line / 5))
    painter.drawLine(fader.foot, fader.foot - QPointF(0, fader.length))
    painter.setPen(style.pen(style.FAINT, line / 5))
    painter.drawLine(fader.foot, fader.knob)
    knob = QRectF(0, 0, 0.85 * line, 0.42 * line)
    knob.moveCenter(fader.knob)
    painter.setPen(style.pen(style.WINDOW))
    painter.setBrush(style.colour(style.TEXT))
    painter.drawRoundedRect(knob, line / 8, line / 8)


def draw_legend(painter: QtGui.QPainter, box: QRectF, lattices: list[Lattice]) -> None:
    parts = [("● paths  ○ estimates   Lattices:", style.TEXT)]
    parts += [
        (f"  {style.MARKERS[each.lane]} {each.name}", style.LANES[each.lane]) for each in lattices
    ]
    needed = painter.fontMetrics().horizontalAdvance("".join(text for text, _ in parts))
    size, rest = min(0.95 * box.width() / needed, 1), QRectF(box)
    for text, shade in parts:
        rest.setLeft(rest.left() + style.write(painter, rest, text, shade, size=size))
