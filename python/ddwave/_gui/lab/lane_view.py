# SPDX-License-Identifier: GPL-3.0-or-later
"""One lane on the screen: its picture, its symbols and its figures."""

from __future__ import annotations

import math

from PyQt5 import QtGui
from PyQt5.QtCore import QRectF

from ..._link.forecast import Mode
from ..._waveform.waveform import Waveform
from .. import style
from . import captions, tiles
from .constellation import Constellation
from .lane import KEPT, Figures, Lane, air_symbols
from .setup import BY_HAND, MATCHED, RECEIVERS, shear
from .shading import rgb_image

Reading = tuple[str, str, float]  # what it is, its value, and how much of its bar it fills


class LaneView(style.Panel):
    def __init__(self, index: int, lane: Lane) -> None:
        super().__init__()
        self._index, self._lane, self._colour = index, lane, style.LANES[index]
        self.constellation = Constellation(self._colour)
        self.title = self._evm = ""
        self.readings: list[Reading] = []
        self.setToolTip(
            "Grey tiles were in packets that were lost. The figures are over the last packets.\n"
            "The cloud is the equalized symbols. The bars at the foot are the packets that arrived."
        )

    def show_figures(self, lanes: list[Figures], symbol_rate: float) -> None:
        """Take the figures of all lanes, since the bars compare them."""
        own = lanes[self._index]
        self.title = own.name + _shape(own, self._lane.outcomes[-1].link.waveform)
        if len({lane.setup.iterations for lane in lanes}) > 1:
            self.title += f", {RECEIVERS[own.setup.iterations].lower()}"
        best = max(lane.bits_per_symbol for lane in lanes) or 1
        slowest = max(lane.cpu_seconds for lane in lanes) or 1
        mbit = own.bits_per_symbol * symbol_rate / 1e6
        self.readings = [
            ("Packets lost", f"{own.lost:.0%}", own.lost),
            ("Delivered", f"{mbit:.{1 + (mbit < 1)}f} Mbit/s", own.bits_per_symbol / best),
            ("CPU per packet", f"{own.cpu_seconds * 1e3:.1f} ms", own.cpu_seconds / slowest),
        ]
        bound = "≥ " * own.evm_is_bound
        evm = f"EVM {bound}{own.evm_db:.0f} dB".replace("-", "\N{MINUS SIGN}")
        self._evm = "no symbols" if math.isnan(own.evm_db) else evm

    def draw(self, painter: QtGui.QPainter) -> None:
        line, gap = self.line, self.line / 2.5
        box = QRectF(self.rect()).adjusted(gap, 0, -gap, -gap)
        title = f"{style.MARKERS[self._index]} {self.title}"
        head = QRectF(box.left(), 0, box.width(), 1.9 * line)
        style.write(painter, head, title, self._colour, style.CENTRE, 1.25, bold=True)

        height = min(box.width() * tiles.HEIGHT / tiles.WIDTH, box.height() - 11 * line)
        picture = QRectF(0, head.bottom(), height * tiles.WIDTH / tiles.HEIGHT, height)
        picture.moveLeft(box.center().x() - picture.width() / 2)
        self._draw_picture(painter, picture)

        strip = QRectF(box.left(), box.bottom() - 1.1 * line, box.width(), 1.1 * line)
        self._draw_packets(painter, strip)
        box.setTop(picture.bottom() + gap)
        box.setBottom(strip.top() - gap)
        if box.height() > box.width():
            cloud = box.adjusted(0, 5.4 * line + gap, 0, 0)
            box.setHeight(5.4 * line)
        else:
            cloud = QRectF(box)
            cloud.setWidth(min(0.42 * box.width(), box.height() - 2.2 * line))
            box.setLeft(cloud.right() + 1.5 * gap)
        self._draw_readings(painter, box)
        self._draw_symbols(painter, cloud)

    def _draw_picture(self, painter: QtGui.QPainter, box: QRectF) -> None:
        painter.drawImage(box, rgb_image(self._lane.picture))
        painter.setPen(style.pen(self._colour, self.line / 9))
        painter.setBrush(QtGui.QBrush())
        side = box.width() / tiles.COLUMNS
        for tile in self._lane.outcomes[-1].tiles if self._lane.outcomes else ():
            row, column = divmod(tile, tiles.COLUMNS)
            painter.drawRect(QRectF(box.left() + column * side, box.top() + row * side, side, side))

    def _draw_symbols(self, painter: QtGui.QPainter, box: QRectF) -> None:
        if not self._lane.outcomes:
            return
        link, line = self._lane.outcomes[-1].link, self.line
        texts = [captions.mode_name(Mode(link.modulation, link.code)), self._evm]
        if box.width() > box.height() + 4 * line:  # the words go beside it
            texts = [*texts[0].split(", "), self._evm]
            square = QRectF(box.left(), box.top(), box.height(), box.height())
            words = box.adjusted(square.width() + line / 3, box.height() / 2 - 1.6 * line, 0, 0)
        else:
            side = min(box.width(), box.height() - 2.2 * line)
            top = box.center().y() - side / 2 - 1.1 * line
            square = QRectF(box.center().x() - side / 2, top, side, side)
            words = QRectF(box.left(), square.bottom() + 0.1 * line, box.width(), 0)
        self.constellation.draw(painter, square)
        words.setHeight(1.05 * line)
        for i, text in enumerate(texts):
            place = words.translated(0, i * words.height())
            style.write(painter, place, text, style.FAINT, style.CENTRE, 0.92)

    def _draw_readings(self, painter: QtGui.QPainter, box: QRectF) -> None:
        line, step = self.line, box.height() / max(len(self.readings), 1)
        height = min(0.85 * step - 0.28 * line, 2.9 * line)  # the rest keeps them apart
        for i, (label, value, share) in enumerate(self.readings):
            top = box.top() + (i + 0.5) * step - (height + 0.28 * line) / 2
            row = QRectF(box.left(), top, box.width(), height)
            if height > 2 * line:  # the value goes under its label
                name, number = QRectF(row), row.adjusted(0, 0.9 * line, 0, 0)
                name.setHeight(line)
                style.write(painter, name, label, style.FAINT, size=0.92)
                style.write(painter, number, value, size=0.95 * number.height() / line, bold=True)
            else:
                used = style.write(painter, row, value, align=style.RIGHT, size=1.1, bold=True)
                name = row.adjusted(0, 0, -used - line / 4, 0)
                style.write(painter, name, label, style.FAINT, size=0.92)
            bar = QRectF(row.left(), row.bottom(), row.width(), 0.28 * line)
            painter.fillRect(bar, style.colour(style.RULE))
            bar.setWidth(share * bar.width())
            painter.fillRect(bar, style.colour(self._colour))

    def _draw_packets(self, painter: QtGui.QPainter, box: QRectF) -> None:
        """A bar for each packet that arrived, as high as its bit rate, the newest on the right."""
        painter.fillRect(box, style.colour(style.WINDOW))
        outcomes, step = self._lane.outcomes, box.width() / KEPT
        rates = [each.size / air_symbols(each) for each in outcomes]
        for age, (each, rate) in enumerate(zip(reversed(outcomes), reversed(rates)), 1):
            height = box.height() * rate / max(rates) if each.delivered else self.line / 8
            bar = QRectF(box.right() - age * step, box.bottom() - height, 0.7 * step, height)
            painter.fillRect(bar, style.colour(self._colour if each.delivered else style.FAINT))


def _shape(figures: Figures, w: Waveform) -> str:
    """Return what sets the waveform apart from others of its name."""
    grid = f" {w.d}\N{MULTIPLICATION SIGN}{w.m}" if 1 < w.d < w.n else ""
    free = figures.setup.choice in (MATCHED, BY_HAND) and w.d < w.n
    slope = f", β = {w.beta:.{2 if abs(w.beta) < 10 else 4}g}".replace("-", "\N{MINUS SIGN}")
    return grid + (slope if free and shear(w) else "")
