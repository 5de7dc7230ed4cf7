# SPDX-License-Identifier: GPL-3.0-or-later
"""The colours can be told apart with colour blindness, and the type grows on a projector."""

import itertools

import numpy as np
import pytest
from gnuradio.ddwave._gui import style
from gnuradio.ddwave._gui.lab import theme
from PyQt5.QtCore import QSize

# On linear RGB, after Machado, Oliveira and Fernandes (2009), at full severity.
VISION = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def seen(colour, vision):
    """Return XYZ, as shares of white's."""
    rgb = np.array(list(bytes.fromhex(colour[1:]))) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    return TO_XYZ @ np.clip(VISION[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1)


def cielab(xyz):
    x, y, z = np.cbrt(xyz)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("vision", VISION)
def test_the_lanes_differ_from_each_other_and_from_the_background(vision):
    for one, other in itertools.combinations(style.LANES, 2):
        assert np.linalg.norm(cielab(seen(one, vision)) - cielab(seen(other, vision))) > 20
    for colour in (*style.LANES, style.FAINT):
        assert (seen(colour, vision)[1] + 0.05) / (seen(style.PANEL, vision)[1] + 0.05) > 4.5


def test_type_is_largest_in_full_screen():
    small, large = QSize(1024, 600), QSize(1920, 1080)
    assert theme.type_size(small, False) < theme.type_size(large, False)
    assert theme.type_size(large, False) < theme.type_size(large, True) >= 22
