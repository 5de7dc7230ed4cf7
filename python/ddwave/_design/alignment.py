# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a given waveform's lattice is best laid over a channel's paths."""

from __future__ import annotations

import math

from .. import _native
from .._channel.path import Path
from .._waveform.waveform import Waveform
from .design import Design, mean_leakage

INSTANTS = 8  # the strongest delays, each tried as the one to sample on


def align_at(waveform: Waveform, paths: list[Path], instant: float) -> Design:
    """Return the offset that leaks least with a sample at delay `instant`, from -1 to 0."""
    delay, doppler = _native.best_offset(waveform, Design(waveform, instant, 0, 0).shift(paths))
    # One step back along the lattice puts the offset before every path.
    result = Design(waveform, instant + delay - waveform.d, doppler - waveform.beta / waveform.n, 0)
    return result._replace(leakage=mean_leakage(waveform, result.shift(paths)))


def align_best(waveform: Waveform, paths: list[Path]) -> Design:
    """Return the offset at which a given waveform leaks least, on average."""
    powers: dict[float, float] = {}
    for p in paths:
        powers[p.delay] = powers.get(p.delay, 0) + abs(p.gain) ** 2
    fractions = dict.fromkeys(delay % 1 for delay in sorted(powers, key=lambda key: -powers[key]))
    found = (align_at(waveform, paths, fraction - 1) for fraction in list(fractions)[:INSTANTS])
    return min(found, key=lambda result: round(result.leakage, 12))


def align_on_strongest(waveform: Waveform, paths: list[Path]) -> Design:
    """Lay the waveform's lattice over the paths as the receiver does.

    It samples on the strongest path, then removes the best whole delay and any Doppler.
    """
    strongest = max(paths, key=lambda p: abs(p.gain)).delay
    return align_at(waveform, paths, strongest - math.ceil(strongest))
