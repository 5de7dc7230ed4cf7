# SPDX-License-Identifier: GPL-3.0-or-later
"""A block's pilots and data as a picture, before the channel and after it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._waveform.pilots import Pilots
from .._waveform.waveform import Waveform

FLOOR_DB = -30  # against a data symbol
PILOT, DATA = "#d62728", "#8fb8de"


class Pattern(NamedTuple):
    """Powers in dB, as [sent or received, the pilots' or the data's, Doppler bin, delay row]."""

    powers_db: np.ndarray

    @property
    def is_grid(self) -> bool:
        return min(self.powers_db.shape[2:]) > 1


def pattern_of(wave: Waveform, pilots: Pilots, effective: np.ndarray) -> Pattern:
    """The data's is its mean power. The channel, whose matrix is `effective`, gets a power of 1."""
    spill = abs(effective) ** 2
    level = spill.sum() / wave.n or 1
    sent = abs(pilots.values) ** 2, pilots.data
    received = abs(effective @ pilots.values) ** 2 / level, spill @ pilots.data / level
    powers = np.reshape([sent, received], (2, 2, wave.m, wave.d))
    return Pattern(10 * np.log10(np.maximum(powers, 1e-30)))


def draw_pattern(pair: Any, pattern: Pattern) -> None:
    """Draw it as sent on the first of two axes, and as received on the second."""
    from matplotlib.colors import to_rgb

    top = max(pattern.powers_db.max(), 0)
    for axes, (pilots, data), title in zip(pair, pattern.powers_db, ("sent", "received")):
        axes.set_title(f"pilots (red) and data (blue), {title}", size=8)
        if not pattern.is_grid:
            for powers, colour, order in (data, DATA, 1), (pilots, PILOT, 2):
                shown = np.maximum(powers.ravel(), FLOOR_DB)
                edges = np.arange(shown.size + 1) - 0.5
                style = {"color": colour, "linewidth": 0.5, "alpha": 1 / order**0.5}
                axes.stairs(shown, edges, baseline=FLOOR_DB, fill=True, **style)
            axes.set(xlabel="symbol", ylabel="power (dB)", ylim=(FLOOR_DB, top + 3))
            continue
        image = np.ones((*data.shape, 3))
        for powers, colour, full in (data, DATA, 0), (pilots, PILOT, top):
            ink = np.clip((powers - FLOOR_DB) / (full - FLOOR_DB), 0, 1)
            image *= 1 - ink[..., None] * (1 - np.array(to_rgb(colour)))
        axes.imshow(image, origin="lower", aspect="auto", interpolation="none")
        axes.set(xlabel="delay row", ylabel="Doppler bin")
        axes.locator_params(integer=True)
