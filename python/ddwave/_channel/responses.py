# SPDX-License-Identifier: GPL-3.0-or-later
"""Taps for frequency responses, such as a Wi-Fi card or a network analyser measures."""

from __future__ import annotations

import numpy as np

MAX_SPAN = 2048  # subcarriers from the lowest to the highest
OVERSAMPLED = 8 / 7  # taps are this much closer than the band needs, to fit its edges too
FAINTEST = 1e-4  # of the strongest delay's power: less is left out
ABOVE_FLOOR = 4  # times the power of the measurement's own noise, likewise
MARGIN = 2  # taps, kept beyond the delays that carry power
RIDGE = 1e-4  # keeps the response small outside the band


def taps_for(responses: np.ndarray, subcarriers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return delays, and the matrix that turns a row of `responses` into gains at those delays.

    The delays are in units of one over the subcarrier spacing. They cover where any of the rows
    has power, and count from the first.
    """
    span = np.ptp(subcarriers) + 1
    if np.any(subcarriers % 1) or np.unique(subcarriers).size < subcarriers.size or span > MAX_SPAN:
        raise ValueError(
            f"subcarrier must hold distinct whole numbers within {MAX_SPAN} of each other, "
            "counted from the centre of the band"
        )
    size = int(np.ceil(OVERSAMPLED * span))

    def turns(lags: np.ndarray) -> np.ndarray:
        return np.exp(-2j * np.pi * np.outer(lags, subcarriers) / size)

    window = np.sin(np.pi * (subcarriers - subcarriers.min() + 0.5) / span) ** 2
    rows = responses[:: -(-len(responses) // 1000)].astype(complex)
    powers = np.mean(abs(rows * window @ turns(np.arange(size)).conj().T) ** 2, 0)
    least = max(FAINTEST * powers.max(), ABOVE_FLOOR * np.quantile(powers, 0.25))
    loud = np.flatnonzero(powers >= min(least, powers.max()))
    gaps = np.diff(loud, append=loud[0] + size)  # delays wrap round, and begin after the widest
    count = min(size - gaps.max() + 1 + 2 * MARGIN, size)
    basis = turns(loud[gaps.argmax()] + gaps.max() - MARGIN + np.arange(count))
    gram = basis @ basis.conj().T + RIDGE * subcarriers.size * np.eye(count)
    return np.arange(count) / size, np.linalg.solve(gram, basis).conj().T
