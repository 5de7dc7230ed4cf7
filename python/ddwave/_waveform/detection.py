# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors for blocks whose channel is known."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._channel.path import Path, PathsLike, as_paths, from_sample
from .._channel.trace import Trace
from .._checks import as_samples, real, whole_in
from .pilots import Pilots, check_pilots
from .waveform import Waveform, block_paths

DETECTORS = ("one-tap", "cg", "lmmse", "ep")
# Unless the caller says otherwise. Both stop sooner once nothing is left to gain.
ITERATIONS = {"cg": 100, "ep": 10}
MAX_ITERATIONS = 1000


class Detector(NamedTuple):
    name: str
    iterations: int  # 0 for one that does not iterate

    def __call__(
        self,
        waveform: Waveform,
        paths: list[Path],
        bodies: np.ndarray,
        noise_voltage: float,
        modulation: str,
        start: int,
        cp_len: int | None,
        unbiased: bool,
        pilots: Pilots | None = None,
    ) -> NDArray[np.complex64]:
        """Return the estimates of blocks in a row from sample `start` on."""
        if self.name in ("lmmse", "ep"):
            channel = waveform, cp_len, paths, noise_voltage
            rounds = self.iterations
            return _native.detect(bodies, *channel, modulation, rounds, start, unbiased, pilots)
        if cp_len is None:
            reach = math.ceil(max(p.delay for p in paths)) + _native.INTERPOLATOR_REACH
            cp_len = min(reach, waveform.n)
        if start < cp_len:  # the equalizer counts from the prefix, and not below 0
            paths, start = from_sample(paths, start - cp_len), cp_len
        shrunk, bias = _native.equalize(
            bodies, waveform, cp_len, paths, noise_voltage, self.iterations, start - cp_len, pilots
        )
        if not unbiased:
            return shrunk
        known = np.complex64(0) if pilots is None else pilots.values
        return (shrunk - known) / np.maximum(bias, 1e-30) + known


def detector_of(name: str, iterations: int | None = None) -> Detector:
    """Return the detector of this name. One that does not iterate ignores `iterations`."""
    key = name.strip().lower().replace("_", "-") if isinstance(name, str) else None
    if key is None or key not in DETECTORS:
        raise ValueError(f"there is no detector {name!r}; choose from {', '.join(DETECTORS)}")
    if key not in ITERATIONS or iterations is None:
        return Detector(key, ITERATIONS.get(key, 0))
    return Detector(key, whole_in("iterations", iterations, 1, MAX_ITERATIONS))


def one_block(waveform: Waveform, y: ArrayLike) -> NDArray[np.complex64]:
    """Return `y` as samples, if it is one finite block of `waveform`."""
    if not isinstance(waveform, Waveform):
        raise TypeError(f"waveform={waveform!r} must be a Waveform")
    body = as_samples(y)
    if body.shape != (waveform.n,):
        raise ValueError(
            f"y has shape {body.shape}; it must be one block's n={waveform.n} samples, "
            "without the prefix"
        )
    if not np.isfinite(body).all():
        raise ValueError("y must be finite")
    return body


def detect(
    waveform: Waveform,
    paths: PathsLike | Trace,
    y: ArrayLike,
    noise_voltage: float,
    modulation: str,
    detector: str = "ep",
    start: int = 0,
    *,
    iterations: int | None = None,
    cp_len: int | None = None,
    unbiased: bool = False,
    pilots: Pilots | None = None,
) -> NDArray[np.complex64]:
    """Return estimates of a block's n symbols, from its n samples `y` without the prefix.

    paths: the channel, as paths or a trace.
    noise_voltage: the noise power is its square. The symbols have unit power.
    modulation: "bpsk", "qpsk", "16qam", "64qam" or "256qam". Only "ep" makes use of it.
    detector: "one-tap", or "cg" for conjugate gradients, as in the demodulator block; "lmmse"
        for (A^H A + noise I)^-1 A^H y with A = H B; or "ep" for expectation propagation.
    start: the index of y[0] in the stream. Doppler phases count from it.
    iterations: the most steps for "cg" (100) and "ep" (10).
    cp_len: the prefix that was sent. What reaches past it counts as noise. By default it covers
        every tap.
    unbiased: estimates of least squared error are shrunk towards 0. With True that is undone,
        as it must be before slicing 16-QAM and up.
    pilots: the symbols that are known. Only the data is solved for, and the n estimates hold the
        pilots as they were sent; `pilots.extract` takes them off.
    """
    body, chosen = one_block(waveform, y), detector_of(detector, iterations)
    if pilots is not None:
        check_pilots(pilots, waveform)
    modulation = str(modulation).lower()
    _native.bits_per_symbol(modulation)
    paths, start = block_paths(paths, start, waveform.n)
    cp_len = None if cp_len is None else whole_in("cp_len", cp_len, 0, waveform.n)
    noise = real("noise_voltage", noise_voltage)
    channel = as_paths(paths)
    return chosen(waveform, channel, body, noise, modulation, start, cp_len, bool(unbiased), pilots)
