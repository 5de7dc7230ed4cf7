# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture as square tiles of bytes. Each stands alone, so a lost packet spoils only its own."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]  # [row, column, red green blue]

SIDE, COLUMNS, ROWS = 16, 18, 12
WIDTH, HEIGHT, COUNT = SIDE * COLUMNS, SIDE * ROWS, COLUMNS * ROWS
TILE_BYTES = SIDE**2 * 3 // 2  # the brightness of each pixel, and the colour of each four

_TO_YCC = np.array([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]])
_TO_RGB = np.linalg.inv(_TO_YCC)


def _bytes(values: np.ndarray) -> Pixels:
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def place(tile: int) -> tuple[slice, slice]:
    """Return a tile's rows and columns of the picture."""
    row, column = divmod(tile, COLUMNS)
    return np.s_[row * SIDE : (row + 1) * SIDE, column * SIDE : (column + 1) * SIDE]


def pack(picture: Pixels, tile: int) -> bytes:
    ycc = picture[place(tile)] @ _TO_YCC.T
    colour = ycc[..., 1:].reshape(SIDE // 2, 2, SIDE // 2, 2, 2).mean(axis=(1, 3)) + 128
    return _bytes(ycc[..., 0]).tobytes() + _bytes(colour).tobytes()


def unpack(data: bytes) -> Pixels:
    brightness, colour = np.split(np.frombuffer(data, np.uint8).astype(float), [SIDE**2])
    colour = colour.reshape(SIDE // 2, SIDE // 2, 2).repeat(2, 0).repeat(2, 1) - 128
    return _bytes(np.dstack([brightness.reshape(SIDE, SIDE), colour]) @ _TO_RGB.T)
