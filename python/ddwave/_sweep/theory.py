# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact bit error rates of Gray-mapped QAM."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _native

ANGLES = 1000


def bit_error_rate(
    modulation: str, snr_db: float, rayleigh: bool = False, antennas: ArrayLike = ((1,),)
) -> float:
    """Return the rate in white noise, or its mean over flat Rayleigh fading.

    `antennas` is the correlation matrix of their fading. They are combined by maximal ratio.
    """
    modes = np.maximum(np.linalg.eigvalsh(np.asarray(antennas, float)), 0)
    bits = _native.bits_per_symbol(modulation)
    axes = min(bits, 2)
    levels = 2 ** (bits // axes)
    unit = 3 * 10 ** (snr_db / 10) / (axes * (levels**2 - 1))  # (half spacing)^2 / noise

    def beyond(halves: int) -> float:
        """The chance that noise carries a level this many half spacings one way."""
        x = unit * halves**2
        if rayleigh and modes.size > 1:  # Craig's integral, averaged over each mode's fading
            squares = np.sin(np.pi / 2 * (np.arange(ANGLES) + 0.5) / ANGLES)[:, None] ** 2
            return float(np.mean(np.prod(squares / (squares + x * modes), axis=1)) / 2)
        if rayleigh:
            return 0.5 / (1 + x + math.sqrt(x * (1 + x)))
        return 0.5 * math.erfc(math.sqrt(x * modes.size))

    def distance(a: int, b: int) -> int:
        return bin(a ^ (a >> 1) ^ b ^ (b >> 1)).count("1")

    # Each threshold crossed upwards adds or repairs one wrong bit; downwards is the mirror.
    wrong = sum(
        (distance(sent, got) - distance(sent, got - 1)) * beyond(2 * (got - sent) - 1)
        for sent in range(levels)
        for got in range(sent + 1, levels)
    )
    return 2 * wrong / (levels * bits // axes)
