# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel to draw from: a profile with its options, or fixed paths."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

import numpy as np

from .. import _native
from .._checks import FileName
from .path import Path, PathsLike, as_paths
from .path_file import read_paths
from .profiles import FADING, OPTIONS, PROFILES, doppler_of, profile

SAMP_RATE = 4e6  # of a profile, unless one is given
CHANNELS = f"a CSV file of paths, or one of awgn, {', '.join(PROFILES)}"


@dataclasses.dataclass(frozen=True)
class Ensemble:
    """The profile `name`, unless there are `paths`. All its draws have the same delays."""

    name: str
    samp_rate: float | None = None
    options: dict[str, Any] = dataclasses.field(default_factory=dict)
    paths: tuple[Path, ...] = ()

    @property
    def fading(self) -> bool:
        return not self.paths and self.name in FADING

    @property
    def awgn(self) -> bool:
        return len(self.paths) == 1 and self.paths[0].doppler == 0

    def draw(self, seed: int) -> list[Path]:
        return list(self.paths) or profile(
            self.name, self.samp_rate or 0, seed=seed, **self.options
        )

    def mean_power(self, paths: list[Path]) -> float:
        """Return what white samples of unit power become, over time and over all draws.

        `paths` is a draw at the receiver's timing. Only fixed paths of one Doppler interfere.
        """
        responses: dict[tuple[float, int], complex] = {}
        for number, p in enumerate(paths):
            first, taps = _native.interpolator(p.delay)
            for lag, tap in enumerate(taps.tolist(), first):
                key = p.doppler if self.paths else number, lag
                responses[key] = responses.get(key, 0) + tap * p.gain
        return float(np.sum(np.abs(list(responses.values())) ** 2))

    def describe(self) -> str:
        """Return the channel's name and settings, defaults included."""
        parts = [os.path.basename(self.name)]
        if self.samp_rate:
            parts.append(f"{self.samp_rate / 1e6:g} MS/s")
        if not self.paths:
            given = self.options
            hertz = doppler_of(*(given.get(key) for key in ("max_doppler", "speed_kmh", "carrier")))
            parts.append(f"Doppler up to {hertz:.5g} Hz")
            for key, default in OPTIONS.get(self.name, {}).items():
                value = given.get(key, default)
                if key == "delay_spread":
                    parts.append(f"delay spread {value * 1e9:g} ns")
                elif key == "position" or key in given:
                    parts.append(f"{key.replace('_', ' ')} {value:g} m")
        return ", ".join(parts)


AWGN = Ensemble("awgn", paths=(Path(0, 0),))


def ensemble_of(
    channel: FileName | PathsLike, samp_rate: float | None, n: int, options: dict[str, float]
) -> Ensemble:
    """Return the channel of this name, file or list of paths. A profile's name wins over a file's.

    `n` is the unit of a file's Doppler bins, and `options` are a profile's.
    """
    name = channel.lower() if isinstance(channel, str) else None
    if name in PROFILES:
        found = Ensemble(name, samp_rate or SAMP_RATE, options)
        found.draw(0)
        return found
    if not isinstance(channel, (str, os.PathLike)):
        _refuse(options, "a list of paths")
        return Ensemble("given paths", samp_rate, paths=tuple(as_paths(channel)))
    file = os.fspath(channel)
    if name != "awgn" and not os.path.exists(file):
        raise ValueError(f"there is no file or profile {file!r}; give {CHANNELS}")
    _refuse(options, file)
    if name == "awgn":
        return AWGN
    return Ensemble(file, samp_rate, paths=tuple(read_paths(file, samp_rate, n)))


def _refuse(options: dict[str, float], channel: str) -> None:
    for key in options:
        raise ValueError(f"--{key.replace('_', '-')} is for profiles, not for {channel}")
