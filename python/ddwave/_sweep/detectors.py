# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors of a sweep: ours by name, and the user's own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .._channel.path import Path, from_sample
from .._waveform.detection import Detector
from .._waveform.waveform import Waveform

# Takes the first five arguments of `detect`, and returns the block's symbols.
Function = Callable[[Waveform, list[Path], np.ndarray, float, str], ArrayLike]


class OwnDetector(NamedTuple):
    """A user's function, called as `Detector` is."""

    name: str
    function: Function
    iterations: int = 0

    def __call__(
        self,
        waveform: Waveform,
        paths: list[Path],
        bodies: np.ndarray,
        noise_voltage: float,
        modulation: str,
        start: int,
        cp_len: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        symbols = np.empty_like(bodies)
        for number, body in enumerate(bodies):
            now = from_sample(paths, start + number * (waveform.n + cp_len))
            result = np.asarray(self.function(waveform, now, body, noise_voltage, modulation))
            if result.shape != body.shape or result.dtype.kind not in "iufc":
                raise ValueError(
                    f"the detector {self.name} returned {result.dtype} of shape {result.shape}; "
                    f"it must return n={waveform.n} symbols"
                )
            if not np.isfinite(result).all():
                raise ValueError(f"the detector {self.name} returned symbols that are not finite")
            symbols[number] = result
        return symbols, symbols


AnyDetector = Union[Detector, OwnDetector]


def own_detector(function: Function, taken: list[str]) -> OwnDetector:
    """Name it after the function, with a number if that name is taken."""
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() else "own"
    return OwnDetector(f"{name} #{len(taken) + 1}" if name in taken else name, function)
