# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors of a sweep: ours by name, and the user's own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Union

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .._channel.path import Path, from_sample
from .._waveform.detection import Detector
from .._waveform.waveform import Waveform

# Takes the first five arguments of `detect`, and returns the block's symbols.
Function = Callable[[Waveform, Any, np.ndarray, float, str], ArrayLike]


class OwnDetector(NamedTuple):
    """A user's function, called as `Detector` is."""

    name: str
    function: Function
    iterations: int = 0

    def __call__(
        self,
        waveform: Waveform,
        paths: Any,  # a list of them, or with several antennas a list for each
        bodies: np.ndarray,
        noise_voltage: float,
        modulation: str,
        start: int,
        cp_len: int,
        unbiased: bool,  # the function's to see to
    ) -> np.ndarray:
        symbols = np.empty((len(bodies), waveform.n), bodies.dtype)
        for number, body in enumerate(bodies):
            first = start + number * (waveform.n + cp_len)
            now = (
                [from_sample(own, first) for own in paths]
                if body.ndim > 1
                else from_sample(paths, first)
            )
            result = np.asarray(self.function(waveform, now, body, noise_voltage, modulation))
            if result.shape != (waveform.n,) or result.dtype.kind not in "iufc":
                raise ValueError(
                    f"the detector {self.name} returned {result.dtype} of shape {result.shape}; "
                    f"it must return n={waveform.n} symbols"
                )
            if not np.isfinite(result).all():
                raise ValueError(f"the detector {self.name} returned symbols that are not finite")
            symbols[number] = result
        return symbols


AnyDetector = Union[Detector, OwnDetector]


def jointly(
    detector: AnyDetector,
    waveform: Waveform,
    paths: list[list[Path]],
    bodies: np.ndarray,
    noise_voltage: float,
    modulation: str,
    start: int,
    cp_len: int,
) -> np.ndarray:
    """Return unbiased symbols from paths[antenna] and bodies[block, antenna, sample]."""
    if isinstance(detector, OwnDetector):
        return detector(waveform, paths, bodies, noise_voltage, modulation, start, cp_len, True)
    if detector.name != "one-tap":
        channel = waveform, cp_len, paths, noise_voltage
        return _native.detect_jointly(bodies, *channel, modulation, detector.iterations, start)
    # Maximal-ratio combining is the same for any noise. One as strong as the signal keeps the
    # bias far from 1, so that conj(g) z and |g|^2 can be had back from it.
    level = sum(abs(p.gain) ** 2 for own in paths for p in own) ** 0.5
    total, power = np.zeros_like(bodies[:, 0]), np.full(bodies[:, 0].shape, 1e-30)
    for own, y in zip(paths, bodies.swapaxes(0, 1)):
        shrunk, bias = _native.equalize(y, waveform, cp_len, own, level, 0, start - cp_len)
        total, power = total + shrunk / (1 - bias), power + bias / (1 - bias)
    return total / power


def name_for(function: object, taken: list[str]) -> str:
    """Return a user's function's name, with a number if that name is taken."""
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() else "own"
    return f"{name} #{len(taken) + 1}" if name in taken else name
