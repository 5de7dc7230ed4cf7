# SPDX-License-Identifier: GPL-3.0-or-later
"""The density of a lane's recent symbols, which costs far less to draw than their points."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui

from .. import style
from .shading import Shading

CELLS, REACH = 112, 1.5  # the picture's side, and the amplitude at its edge
AFTERGLOW = 0.6  # of a packet's symbols, when the next packet comes
BRIGHTEST = 30  # symbols in a cell


class Constellation:
    def __init__(self, colour: str) -> None:
        self._density = np.zeros(CELLS * CELLS)
        self._shading = Shading((0, style.WINDOW), (0.45, colour), (1, "white"))

    def add(self, symbols: NDArray[np.complex64]) -> None:
        inside = symbols[np.maximum(abs(symbols.real), abs(symbols.imag)) < 0.999 * REACH]
        cells = (inside.conj() + REACH * (1 + 1j)) * (CELLS / 2 / REACH)
        places = cells.imag.astype(int) * CELLS + cells.real.astype(int)
        self._density[self._density < 0.01] = 0
        self._density = AFTERGLOW * self._density + np.bincount(places, minlength=CELLS * CELLS)

    def draw(self, painter: QtGui.QPainter, square: QtCore.QRectF) -> None:
        levels = np.sqrt(self._density / BRIGHTEST).reshape(CELLS, CELLS)
        painter.drawImage(square, self._shading.image(levels))
