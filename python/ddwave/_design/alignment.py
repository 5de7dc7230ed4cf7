# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel as a receiver meets it, once it has chosen when to sample."""

from __future__ import annotations

from .. import _native
from .._channel.path import Path
from .._waveform.waveform import Waveform
from .design import Design, mean_leakage

INSTANTS = 8  # the strongest delays, each tried as the one to sample on


def timed(paths: list[Path], instant: float) -> tuple[list[Path], int]:
    """Return the paths with delay `instant` put on a sample, and the prefix that covers them.

    The earliest tap, the interpolator's included, comes to lie at lag 0.
    """
    filters = [_native.interpolator(delay - instant) for delay in {p.delay for p in paths}]
    first = min(lag for lag, _ in filters)
    last = max(lag + taps.size - 1 for lag, taps in filters)
    moved = [Path(max(p.delay - instant - first, 0), p.doppler, p.gain) for p in paths]
    return moved, last - first


def placed(waveform: Waveform, paths: list[Path], instant: float) -> Design:
    """Return the offset that leaks least with a sample at delay `instant`, from -1 to 0."""
    delay, doppler = _native.best_offset(waveform, Design(waveform, instant, 0, 0).shift(paths))
    # One step back along the lattice puts the offset before every path.
    result = Design(waveform, instant + delay - waveform.d, doppler - waveform.beta / waveform.n, 0)
    return result._replace(leakage=mean_leakage(waveform, result.shift(paths)))


def aligned(waveform: Waveform, paths: list[Path]) -> Design:
    """Return the offset at which a given waveform leaks least, on average."""
    powers: dict[float, float] = {}
    for p in paths:
        powers[p.delay] = powers.get(p.delay, 0) + abs(p.gain) ** 2
    fractions = dict.fromkeys(delay % 1 for delay in sorted(powers, key=lambda key: -powers[key]))
    found = (placed(waveform, paths, fraction - 1) for fraction in list(fractions)[:INSTANTS])
    return min(found, key=lambda result: round(result.leakage, 12))
