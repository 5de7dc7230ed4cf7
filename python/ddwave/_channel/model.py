# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel to draw from: a profile with its options, or fixed paths."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .. import _native
from .path import Path
from .profiles import FADING, profile


@dataclasses.dataclass(frozen=True)
class ChannelModel:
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


AWGN = ChannelModel("awgn", paths=(Path(0, 0),))
