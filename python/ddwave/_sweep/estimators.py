# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel estimators of a sweep: ours by name, and the user's own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _native
from .._channel.path import Path, PathsLike, as_paths
from .._design.pilot_plan import PilotPlan
from .._waveform.pilots import Pilots
from .._waveform.waveform import Waveform
from .detectors import name_for

KNOWN = "known"
ESTIMATORS = ("lmmse", "pilots-only", "threshold", KNOWN)

# Takes the first seven arguments of `estimate`, and returns the block's paths.
EstimatorFunction = Callable[[Waveform, Pilots, np.ndarray, float, float, float, str], PathsLike]


class Estimator(NamedTuple):
    name: str
    function: EstimatorFunction | None = None  # a user's

    @property
    def estimates(self) -> bool:
        """False if the detector is simply told the channel."""
        return self != Estimator(KNOWN)

    def __call__(
        self,
        wave: Waveform,
        cp_len: int,
        plan: PilotPlan,
        bodies: np.ndarray,
        noise_voltage: float,
        modulation: str,
    ) -> list[tuple[list[Path], float]]:
        """Return, for blocks in a row, each one's paths from its y[0] on, and its noise voltage."""
        pilots, limits = plan.pilots, (plan.max_delay, plan.max_bins)
        if function := self.function:
            found = (function(wave, pilots, y, noise_voltage, *limits, modulation) for y in bodies)
            return [(self._checked(paths), noise_voltage) for paths in found]
        if self.name == "threshold":  # its papers know the noise
            decided, method, noise = "", "threshold", noise_voltage
        else:
            decided, method, noise = modulation if self.name == "lmmse" else "", "lmmse", None
        return _native.BlockEstimator(wave, cp_len, pilots, *limits, decided, method, noise)(bodies)

    def _checked(self, paths: PathsLike) -> list[Path]:
        if isinstance(paths, list) and not paths:  # in a deep fade it may find none
            return [Path(0, 0, 0)]
        try:
            return as_paths(paths)
        except (TypeError, ValueError) as error:
            raise ValueError(f"the estimator {self.name} returned no paths: {error}") from None


def estimators_of(given: list[str | EstimatorFunction]) -> list[Estimator]:
    found: dict[str, Estimator] = {}
    for each in given:
        if callable(each):
            made = Estimator(name_for(each, [*found]), each)
        elif (name := str(each).strip().lower().replace("_", "-")) in ESTIMATORS:
            made = Estimator(name)
        else:
            raise ValueError(f"there is no estimator {each!r}; choose from {', '.join(ESTIMATORS)}")
        found[made.name] = made
    return list(found.values())
