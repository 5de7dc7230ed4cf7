# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays as Qt images."""

from __future__ import annotations

import numpy as np
from PyQt5 import QtGui


def rgb_image(pixels: np.ndarray) -> QtGui.QImage:
    """Return bytes [row, column, red green blue] as an image that owns its data."""
    (height, width, _), data = pixels.shape, pixels.tobytes()
    image = QtGui.QImage(data, width, height, 3 * width, QtGui.QImage.Format_RGB888)
    return image.convertToFormat(QtGui.QImage.Format_RGB32)


class Shading:
    """A scale of colours, through `stops` of a level from 0 to 1 and its colour."""

    def __init__(self, *stops: tuple[float, str]) -> None:
        levels = [level for level, _ in stops]
        parts = zip(*(QtGui.QColor(colour).getRgb()[:3] for _, colour in stops))
        table = [np.interp(np.linspace(0, 1, 256), levels, part) for part in parts]
        self.colours = np.column_stack(table).astype(np.uint8)

    def image(self, levels: np.ndarray) -> QtGui.QImage:
        return rgb_image(self.colours[(255 * np.clip(levels, 0, 1)).astype(np.uint8)])
