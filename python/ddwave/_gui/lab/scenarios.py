# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab's channels, in symbols and cycles per symbol, so that they hold at any sample rate."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..._channel.path import Path
from ..._channel.profiles import OPTIONS, profile

N, CP_LEN, SPS = 256, 32, 2
SYMBOL_RATE = 3.84e6  # for the standard channels: a bin is 15 kHz
SPACING = OPTIONS["hst-sfn"]["spacing"]  # metres between radio heads
TRAIN = "hst-sfn"


class Scenario(NamedTuple):
    title: str
    note: str
    paths: Callable[[], list[Path]]
    max_delay: float = 24  # the plane's span, in symbols
    max_bins: float = 2


def train(position: float) -> list[Path]:
    """Return the paths of a train that has come `position` metres."""
    return profile(TRAIN, SYMBOL_RATE, position=position)


def _rays(*rays: tuple[float, float, complex]) -> Callable[[], list[Path]]:
    return lambda: [Path(delay, bins / N, gain) for delay, bins, gain in rays]


SCENARIOS = {
    "echo": Scenario(
        "Moving echo",
        "Two paths whole symbols apart lie on a lattice. Drag one (Shift: between symbols), or "
        "double-click for a third. Both waveforms get one tap until you raise the iterations.",
        _rays((2, 0, 0.87), (12, 0.8, 0.5)),
    ),
    "line": Scenario(
        "Three in a line",
        "Three paths fit a lattice only by luck. Drag one off the line, then try iterations.",
        _rays((2, 0.8, 0.85), (10, 0, 0.4j), (20, -1, 0.3)),
    ),
    "doppler": Scenario(
        "Doppler only",
        "Paths with one delay call for a single carrier.",
        _rays((4, -0.4, 0.87), (4, 0.9, 0.5)),
    ),
    "still": Scenario(
        "Still echoes",
        "Nothing moves, and nothing beats OFDM.",
        _rays((2, 0, 0.85), (7.4, 0, 0.4j), (16.7, 0, 0.3)),
    ),
    TRAIN: Scenario(
        "High-speed train",
        "Four radio heads, 500 km/h, 3.6 GHz. No lattice holds all four, so a shear gains "
        "little; iterations help more.",
        lambda: train(0),
        max_delay=20,
        max_bins=0.25,
    ),
    "eva": Scenario(
        "Vehicular fading (EVA)",
        "Rich scattering at 120 km/h and 3.6 GHz fits no lattice. OFDM is the best choice.",
        lambda: profile("eva", SYMBOL_RATE, speed_kmh=120),
        max_delay=12,
        max_bins=0.1,
    ),
}
