# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel at several antennas: how their fading is related, or where a file has them."""

from __future__ import annotations

import math

import numpy as np

from .._checks import real
from . import layouts
from .array_file import Arrays
from .path import Path

# Between the outermost antennas of a row: the base station's alpha in 3GPP TS 36.101, B.2.3.
CORRELATIONS = {"low": 0.0, "medium": 0.3, "high": 0.9}


def correlation_of(given: str | float) -> float:
    """Return the correlation of this name, or this number."""
    value = (
        CORRELATIONS.get(given.lower()) if isinstance(given, str) else real("correlation", given)
    )
    if value is None or not 0 <= value <= 1:
        raise ValueError(
            f"correlation={given!r} must be {', '.join(CORRELATIONS)}, or a number from 0 to 1"
        )
    return value


def correlation_matrix(antennas: int, correlation: float) -> np.ndarray:
    """As in that clause: its exponent is the square of the share of the row between two."""
    places = np.linspace(0, 1, antennas)
    return correlation ** (places[:, None] - places) ** 2


def correlated(draws: list[list[Path]], fixed: int, correlation: float) -> list[list[Path]]:
    """Return each antenna's paths, from an independent draw of one profile for each.

    All get the delays and Dopplers of the first draw, and the first antenna its gains too. The
    first `fixed` paths do not fade. They come from any direction, or from straight ahead if the
    antennas are correlated.
    """
    gains = np.array([[p.gain for p in paths] for paths in draws])
    if correlation:
        matrix = correlation_matrix(len(draws), correlation)
        gains[:, fixed:] = (
            np.linalg.cholesky(matrix + 1e-12 * np.eye(len(draws))) @ gains[:, fixed:]
        )
        gains[:, :fixed] = gains[0, :fixed]
    return [[Path(p.delay, p.doppler, g) for p, g in zip(draws[0], row)] for row in gains.tolist()]


def antenna_links(file: str, link: int, antennas: int) -> list[int]:
    """Return the numbers of a file's `link` and of the same link at the next receive antennas."""
    arrays = Arrays(file)
    layout = layouts.layout_of(arrays)
    if layout == layouts.RESPONSES:
        links, axis = layouts.pick_responses(arrays, link).links, 0
    elif layout == layouts.MATLAB:
        times = arrays["sampleTimes"].size if "sampleTimes" in arrays else None
        links = layouts.pick_matlab(arrays, times, link).links
        axis = len(links) - 1
    else:
        links = layouts.pick_sionna(arrays, ["tau"], link, layout == layouts.SIONNA).links
        if 1 < len(links) < 4:
            raise ValueError(
                f"{file}: any of the axes {links} of a may be the receive antennas; "
                "save the arrays with all their axes"
            )
        axis = max(len(links) - 3, 0)
    size, stride = links[axis] if links else 1, math.prod(links[axis + 1 :])
    if (first := link // stride % size) + antennas > size:
        raise ValueError(
            f"--antennas {antennas} is more than the {size - first} that {file} has"
            + f" from link {link} on" * bool(first)
        )
    return [link + stride * k for k in range(antennas)]
