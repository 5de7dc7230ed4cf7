# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots for a waveform on a channel, and where an estimator must search for the paths."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._channel.ensemble import Ensemble
from .._channel.path import Path
from .._channel.timing import timed
from .._waveform.pilot_names import named_pilots
from .._waveform.pilots import Pilots, check_pilots
from .._waveform.waveform import Waveform
from .design import Design

MATCHED = 1e-3  # a leakage below which the paths count as on the lattice
ALIKE = 0.95  # the correlation of two echoes that cannot be told apart


class PilotPlan(NamedTuple):
    """The limits count from the first path's sample, and from `doppler`."""

    pilots: Pilots
    max_delay: float
    max_bins: float
    doppler: float  # that the receiver tunes to, in cycles per sample


def first_sample(paths: list[Path]) -> int:
    """Return the whole delay at which a synchronized receiver starts its search."""
    return math.floor(min(p.delay for p in paths) + 1e-9)


def plan_pilots(
    given: Pilots | str,
    plan: Design,
    channel: Ensemble,
    max_delay: float | None,
    max_bins: float | None,
) -> PilotPlan:
    """Return the pilots and the limits. A limit that is not given is the channel's."""
    wave, paths = plan.waveform, timed(channel.typical(0), plan.delay)[0]
    doppler, largest = 0.0, channel.max_doppler()
    if not channel.varies and plan.leakage < MATCHED:  # a shifted lattice is moved back
        doppler = min(paths, key=lambda p: p.delay).doppler
        largest = max(abs(math.remainder(p.doppler - doppler, 1)) for p in paths)
    if max_delay is None:
        max_delay = math.ceil(max(p.delay for p in paths) - first_sample(paths) - 1e-9)
    if max_bins is None:
        max_bins = math.ceil(100 * largest * wave.n - 1e-6) / 100
    pilots = named_pilots(given, wave, max_delay, max_bins) if isinstance(given, str) else given
    check_pilots(pilots, wave)
    return PilotPlan(pilots, max_delay, max_bins, doppler)


def blind_spot(wave: Waveform, plan: PilotPlan) -> tuple[int, int] | None:
    """Return a step in delay and bins, within the limits, that hardly changes the pilots' echo."""
    x = wave.modulate(plan.pilots.values)
    reach = min(math.floor(2 * plan.max_bins + 0.5), wave.n // 2)
    bins = np.arange(-reach, reach + 1)
    for delay in range(math.floor(plan.max_delay) + 1):
        overlaps = abs(np.fft.fft(x * np.roll(x, delay).conj()))[bins]
        alike = (overlaps > ALIKE * np.vdot(x, x).real) & ((bins != 0) | (delay > 0))
        if alike.any():
            return delay, int(abs(bins[alike]).min())
    return None
